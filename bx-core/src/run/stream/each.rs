//! Parsing input that is all at hand an item at a time.

use super::spine::Progress;
use crate::context::Context;
use crate::program::uses::{WARN, has};
use crate::program::{Collect, Leaf, Node, NodeId, Program, Shape, Tables};
use crate::run::parse::Parser;
use crate::stack::deeper;
use crate::value::cell::Cell;
use crate::value::store::{Store, Values};
use crate::{Error, ErrorKind, Space, Workspace};

impl<'p> Tables<'p> {
    /// If the format can be parsed so, where the items go: to the named last field of the record
    /// that is the value, or with an empty name to the list that is the value.
    pub(super) fn final_list(&self) -> Option<&'p str> {
        self.streaming.refusal.is_empty().then(|| self.list_within(self.entry))?
    }

    fn list_within(&self, id: NodeId) -> Option<&'p str> {
        deeper(|| match *self.node(id) {
            Node::Repeat(index) => (self.repeat(index)?.collect == Collect::List).then_some(""),
            Node::Deeper(inner) | Node::Call { body: inner, .. } => self.list_within(inner),
            Node::Match { .. } => {
                let nodes = self
                    .branches(id)
                    .filter(|&node| !matches!(self.node(node), Node::Leaf(Leaf::Fail(_))));
                nodes.map(|node| self.list_within(node)).reduce(|a, b| a.filter(|_| a == b))?
            }
            Node::Block { items, shape } => {
                let list = self.split_at_last_field(items)?.1;
                let within = self.list_within(list.node)?;
                match shape {
                    Shape::Return => Some(within),
                    _ => core::str::from_utf8(self.name(list.name))
                        .ok()
                        .filter(|_| within.is_empty()),
                }
            }
            _ => None,
        })
    }
}

impl<const USES: u64> Program<'_, USES> {
    /// Parses a format that has a `final_list` in the memory of one item. `each` is given the
    /// header, or none if there is none, and then the items.
    pub(super) fn parse_items(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        mut each: impl FnMut(&Store<'_>, Option<Cell>) -> Result<(), ErrorKind>,
    ) -> Result<(), Error> {
        if input.len() >= u32::MAX as usize {
            return Err(ErrorKind::Full(Space::Input).into());
        }
        workspace.clear();
        let mut cx = Context::new(self, workspace, input);
        let (mut parser, mut progress) = (Parser::of_input(&mut cx), Progress::default());
        let header = parser.attempt(|parser| parser.parse_step(&mut Progress::default()))?;
        progress.start_list(parser.cx);
        let (mut value, mut warnings) = (header, 0);
        loop {
            warnings |= parser.cx.ws.warnings;
            if has(USES, WARN) && warnings > 0 && parser.cx.ws.options.strict {
                return self.parse(input, workspace).map(drop);
            }
            each(&parser.cx.store(false), value)?;
            progress.rewind(parser.cx);
            #[cfg(feature = "alloc")]
            parser.parse_plain_items(&mut progress, &mut each)?;
            parser.cx.tick().map_err(|kind| parser.cx.error(&parser.at, kind))?;
            let (mark, before) = (parser.mark(), progress);
            value = match parser.parse_step(&mut progress) {
                Ok(Some(item)) => Some(item),
                Ok(None) => break,
                Err(kind) if kind.is_exhaustion() => return Err(parser.cx.error(&parser.at, kind)),
                Err(_) => {
                    parser.cx.undo(mark);
                    parser.at.pos = mark.pos;
                    return parser.attempt(|parser| parser.parse_step(&mut { before }).map(drop));
                }
            };
        }
        workspace.warnings |= warnings;
        if has(USES, WARN) && workspace.warned() && workspace.options.strict {
            return self.parse(input, workspace).map(drop);
        }
        Ok(())
    }
}

#[cfg(feature = "alloc")]
impl<const USES: u64> Parser<'_, '_, '_, USES> {
    /// Has the bytecode give `each` as many of the next items as it can.
    #[inline(always)]
    fn parse_plain_items(
        &mut self,
        progress: &mut Progress,
        each: &mut impl FnMut(&Store<'_>, Option<Cell>) -> Result<(), ErrorKind>,
    ) -> Result<(), Error> {
        let list = self.cx.bytecode.and_then(|_| self.streamed_list());
        let Some(list) = list.filter(|list| super::spine::bounds(list).1.is_none()) else {
            return Ok(());
        };
        let mut taken = Ok(());
        let parsed = crate::bytecode::parse::parse_each(self, &list, &mut |store, index| {
            progress.count += 1;
            taken = each(store, store.cells.get(index).map(|cell| cell.lift(index).0));
            taken.is_ok()
        });
        taken?;
        parsed.map_err(|kind| self.cx.error(&self.at, kind))
    }
}

#[cfg(feature = "std")]
impl<'p> Program<'p> {
    /// If [`parse_each`](Self::parse_each) applies, the field that the items go to, or else "".
    #[doc(hidden)]
    pub fn final_list(&self) -> Option<&'p str> {
        self.tables.final_list()
    }

    /// Parses a format that has a [`final_list`](Self::final_list), in the memory of one item.
    /// `each` is given the header, if there is one, and the items.
    #[doc(hidden)]
    pub fn parse_each(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        mut each: impl FnMut(crate::Event<'_>) -> Result<(), ErrorKind>,
    ) -> Result<(), ErrorKind> {
        let mut started = false;
        let parsed = self.parse_items(input, workspace, |&store, value| {
            let event = if core::mem::replace(&mut started, true) {
                crate::Event::Item
            } else {
                crate::Event::Header
            };
            value.map_or(Ok(()), |cell| each(event(crate::Value { store, cell })))
        });
        parsed.map_err(|error| error.kind())
    }
}
