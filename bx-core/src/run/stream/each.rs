//! Parsing input that is all at hand an item at a time.

use super::spine::Progress;
use crate::program::Tables;
use crate::program::node::{Collect, Node, NodeId, Shape};
use crate::run::machine::{Machine, Outcome};
use crate::run::parse::EMPTY_ITEM_STEPS;
use crate::stack::deeper;
use crate::value::cell::Cell;

impl<'p> Tables<'p> {
    /// If the format can be parsed so, where the items go: to the named last field of the record
    /// that is the value, or with an empty name to the list that is the value.
    pub(super) fn final_list(&self) -> Option<&'p str> {
        self.streaming.refusal.is_empty().then(|| self.list_within(self.entry))?
    }

    fn list_within(&self, id: NodeId) -> Option<&'p str> {
        deeper(|| match *self.node(id) {
            Node::Repeat(index) => {
                (self.repeats.get(usize::from(index))?.collect == Collect::List).then_some("")
            }
            Node::Deeper(inner) | Node::Call { body: inner, .. } => self.list_within(inner),
            Node::Match { arms, .. } => {
                let nodes = arms.of(self.arms).iter().map(|arm| arm.node);
                let nodes = nodes.filter(|&node| !matches!(self.node(node), Node::Fail(_)));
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

impl<const USES: u64> Machine<'_, '_, '_, USES, false> {
    /// The record of the fields before the list, if there are any.
    pub(super) fn parse_header(&mut self) -> Outcome<Option<Cell>> {
        self.enter_program()?;
        self.parse_spine(self.p.entry, self.p.slots.into(), &mut Progress::default())
    }

    /// The next item; or none, if the list and the input have ended.
    pub(super) fn parse_list_item(&mut self, progress: &mut Progress) -> Outcome<Option<Cell>> {
        self.pulse.beat()?;
        let start = self.pos;
        self.frame = 0;
        let Some(item) = self.parse_spine(self.p.entry, self.p.slots.into(), progress)? else {
            return self.expect_end().map(|()| None);
        };
        if self.pos == start {
            self.charge(EMPTY_ITEM_STEPS * (1 + self.ws.cells.len() - progress.kept.0))?;
        }
        Ok(Some(item))
    }
}

#[cfg(feature = "std")]
mod bindings {
    use super::{Machine, Progress};
    use crate::program::{Program, uses::ALL};
    use crate::value::store::Values;
    use crate::{Buffer, ErrorKind, Event, Space, Value, Workspace};

    impl<'p> Program<'p> {
        /// If [`parse_each`](Self::parse_each) applies, the field that the items go to, or else "".
        #[doc(hidden)]
        pub fn final_list(&self) -> Option<&'p str> {
            self.tables.final_list()
        }

        /// Parses a format that has a [`final_list`](Self::final_list), in the memory of one item.
        ///
        /// `each` is given the header, if there is one, and the items. Failures are not explained:
        /// [`parse`](Self::parse) does that.
        #[doc(hidden)]
        pub fn parse_each(
            &self,
            input: &[u8],
            workspace: &mut Workspace<'_>,
            mut each: impl FnMut(Event<'_>) -> Result<(), ErrorKind>,
        ) -> Result<(), ErrorKind> {
            if input.len() >= u32::MAX as usize {
                return Err(ErrorKind::Full(Space::Input));
            }
            workspace.clear();
            let (mut no_output, mut progress) = (Buffer::default(), Progress::default());
            let mut machine = Machine::<ALL, false>::new(self, workspace, input, &mut no_output);
            machine.refuel();
            if let Some(cell) = machine.parse_header()? {
                each(Event::Header(Value { store: machine.store(false), cell }))?;
            }
            machine.start_list(&mut progress);
            while let Some(cell) = machine.parse_list_item(&mut progress)? {
                each(Event::Item(Value { store: machine.store(false), cell }))?;
                machine.rewind(&mut progress);
            }
            Ok(())
        }
    }
}
