//! The fields that a query can read although they are not in the value: lengths, checksums, views.

use crate::context::{Context, Outcome};
use crate::program::{Item, Node};
use crate::run::parse::{Parser, trace::Detail};
use crate::stack::deeper;
use crate::value::cell::Cell;
use crate::value::store::Values;
use crate::{Error, Value};
use alloc::vec::Vec;

/// Each such field, sorted by the container that its block gave.
#[derive(Default)]
pub(super) struct Hidden<'a>(Vec<(Identity, &'a str, Cell)>);

type Identity = (u64, u32);

/// What tells a container from all others: where its children lie.
const fn identity(container: Cell) -> Identity {
    (container.bits(), container.named(0).head())
}

impl<'a> Hidden<'a> {
    pub fn find(&self, parent: &Value<'a>, name: &str) -> Option<(&'a str, Value<'a>)> {
        let first = self.0.partition_point(|field| field.0 < identity(parent.cell));
        let mut fields =
            self.0[first..].iter().take_while(|field| field.0 == identity(parent.cell));
        fields.find(|field| field.1 == name).map(|&(_, name, cell)| (name, parent.with(cell)))
    }

    /// Adds the fields that have a `name` within the trace's entry `at`, which gave `value`.
    fn gather<const USES: u64>(
        &mut self,
        cx: &mut Context<'a, '_, USES>,
        at: u32,
        value: Cell,
        name: &dyn Fn(&Item) -> Option<&'a str>,
    ) -> Outcome {
        let carriers: Vec<_> = cx.carriers_of(at).collect();
        let blocks = carriers.iter().filter(|&&at| matches!(cx.node_at(at), Node::Block { .. }));
        let items = blocks.flat_map(|&block| cx.within(block));
        let named = items.filter_map(|at| cx.item_at(at).and_then(|it| Some((at, it, name(it)?))));
        let mut parts = Vec::new();
        for (at, item, name) in named.collect::<Vec<_>>() {
            let cell = cx.revealed(at, false)?;
            self.0.push((identity(value), name, cell));
            parts.extend(item.expr().is_none().then_some((at, cell)));
        }
        let children = carriers.last().and_then(|&core| cx.children_of(core));
        parts.extend(children.into_iter().flatten().zip(cx.children(value)));
        parts.retain(|part| part.1.is_container());
        parts.into_iter().try_for_each(|(at, cell)| deeper(|| self.gather(cx, at, cell, name)))
    }
}

/// Parses the input: its value, the bytes used, and the hidden fields with a name that `is_wanted`.
pub(super) fn parse<'a, const USES: u64>(
    cx: &mut Context<'a, '_, USES>,
    whole: bool,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<(Cell, usize, Hidden<'a>), Error> {
    let (p, mut hidden) = (cx.p, Hidden::default());
    let name = |item: &Item| {
        let name = core::str::from_utf8(p.name(item.name)).ok();
        name.filter(|&name| !item.is_field() && item.name != 0 && is_wanted(name))
    };
    cx.ws.clear();
    let (mut root, used) = Parser::of_input(cx).parse_input(whole)?;
    if p.items.iter().any(|item| name(item).is_some()) {
        cx.ws.clear();
        cx.refuel();
        (cx.reads_views, cx.view_steps) = (true, Some(cx.fuel.steps_left));
        let mut parser = Parser::of_input(cx).traced(Detail::Parts);
        root = parser.attempt(|parser| parser.parse_entry(whole))?;
        cx.refuel();
        if root.is_container() {
            hidden.gather(cx, 0, root, &name)?;
        }
        hidden.0.sort_by_key(|field| field.0);
    }
    Ok((root, used, hidden))
}
