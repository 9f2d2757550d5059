//! The fields that a query can read although they are not in the value: lengths, checksums, views.

use super::place::{Place, Turn};
use crate::context::{Context, Outcome};
use crate::program::{Item, Node, Shape};
use crate::run::parse::Parser;
use crate::stack::deeper;
use crate::value::cell::{Cell, VALUE};
use crate::value::store::Values;
use crate::{Error, Value};
use alloc::vec::Vec;

/// Each such field, sorted by the value that its block gave.
#[derive(Default)]
pub(super) struct Hidden<'a>(Vec<(Owner, &'a str, Cell)>);

/// What tells a value from all others: where a container's children lie, and for a scalar those of
/// its parent and its position there. The default is that of a scalar that is the whole value.
type Owner = (u64, u32, Option<usize>);

const fn owner(container: Cell, position: Option<usize>) -> Owner {
    (container.bits(), container.named(0).head(), position)
}

impl<'a> Hidden<'a> {
    pub fn find(&self, place: &Place<'a>, name: &str) -> Option<(&'a str, Value<'a>)> {
        let value = place.value?;
        let wanted = match (&place.turn, place.parent.as_ref().and_then(|parent| parent.value)) {
            _ if value.cell.is_container() => owner(value.cell, None),
            (&Turn::Child(position), Some(parent)) => owner(parent.cell, Some(position)),
            (Turn::Root, _) => Owner::default(),
            _ => return None,
        };
        let first = self.0.partition_point(|field| field.0 < wanted);
        let mut fields = self.0[first..].iter().take_while(|field| field.0 == wanted);
        fields.find(|field| field.1 == name).map(|&(_, name, cell)| (name, value.with(cell)))
    }

    /// Adds the fields that have a `name` within the trace's entry `at`, which gave `value` at `place`.
    fn gather<const USES: u64>(
        &mut self,
        cx: &mut Context<'a, '_, USES>,
        at: u32,
        value: Cell,
        place: Owner,
        name: &dyn Fn(&Item) -> Option<&'a str>,
    ) -> Outcome {
        let carriers: Vec<_> = cx.carriers_of(at).collect();
        let blocks = carriers.iter().filter(|&&at| matches!(cx.node_at(at), Node::Block { .. }));
        let items = blocks.flat_map(|&block| cx.within(block));
        let named = items.filter_map(|at| cx.item_at(at).and_then(|it| Some((at, it, name(it)?))));
        let (own, mut parts) =
            (if value.is_container() { owner(value, None) } else { place }, Vec::new());
        for (at, item, name) in named.collect::<Vec<_>>() {
            let cell = cx.revealed(at, false)?;
            self.0.push((own, name, cell));
            parts.extend((item.expr().is_none() && cell.is_container()).then_some((at, cell, own)));
        }
        let core = carriers.last().copied().unwrap_or(at);
        let is_pair = matches!(cx.node_at(core), Node::Block { shape: Shape::Pair, .. });
        let children = cx.children_of(core).into_iter().flatten().zip(cx.children(value));
        for (position, (at, cell)) in children.enumerate() {
            // A dict's value has the place of its entry, and its key has none.
            if !is_pair || cell.name == VALUE {
                parts.push((at, cell, if is_pair { place } else { owner(value, Some(position)) }));
            }
        }
        parts
            .into_iter()
            .try_for_each(|(at, cell, place)| deeper(|| self.gather(cx, at, cell, place, name)))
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
        root = cx.trace_with_views(whole)?;
        hidden.gather(cx, 0, root, Owner::default(), &name)?;
        hidden.0.sort_by_key(|field| field.0);
    }
    Ok((root, used, hidden))
}
