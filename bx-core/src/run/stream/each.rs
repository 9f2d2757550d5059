//! Parsing input that is all at hand an item at a time, for language bindings.

use super::Event;
use super::spine::Progress;
use crate::program::Program;
use crate::program::node::{Collect, Node, NodeId, Shape};
use crate::run::machine::Machine;
use crate::run::parse::EMPTY_ITEM_STEPS;
use crate::stack::deeper;
use crate::value::store::Values;
use crate::{Buffer, ErrorKind, Space, Value, Workspace, program::uses::ALL};

impl<'p> Program<'p> {
    /// If [`parse_each`](Self::parse_each) applies, where the items go: to the named last field of
    /// the record that is the value, or with an empty name to the list that is the value.
    #[doc(hidden)]
    pub fn final_list(&self) -> Option<&'p str> {
        self.check_streams().ok().and_then(|()| self.list_within(self.tables.entry))
    }

    fn list_within(&self, id: NodeId) -> Option<&'p str> {
        deeper(|| match *self.tables.node(id) {
            Node::Repeat(index) => (self.tables.repeats.get(usize::from(index))?.collect
                == Collect::List)
                .then_some(""),
            Node::Deeper(inner) | Node::Call { body: inner, .. } => self.list_within(inner),
            Node::Match { arms, .. } => {
                let nodes = arms.of(self.tables.arms).iter().map(|arm| arm.node);
                let nodes = nodes.filter(|&node| !matches!(self.tables.node(node), Node::Fail(_)));
                nodes.map(|node| self.list_within(node)).reduce(|a, b| a.filter(|_| a == b))?
            }
            Node::Block { items, shape } => {
                let list = self.tables.split_at_last_field(items)?.1;
                let within = self.list_within(list.node)?;
                match shape {
                    Shape::Return => Some(within),
                    _ => within.is_empty().then(|| self.field_name(list.name)),
                }
            }
            _ => None,
        })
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
        let (entry, slots) = (self.tables.entry, self.tables.slots.into());
        machine.refuel();
        machine.enter_program()?;
        if let Some(cell) = machine.parse_spine(entry, slots, &mut progress)? {
            each(Event::Header(Value { store: machine.store(false), cell }))?;
        }
        machine.start_list(&mut progress);
        loop {
            machine.pulse.beat()?;
            machine.rewind(&mut progress);
            machine.frame = 0;
            let start = machine.pos;
            let Some(cell) = machine.parse_spine(entry, slots, &mut progress)? else {
                return machine.expect_end();
            };
            if machine.pos == start {
                machine
                    .charge(EMPTY_ITEM_STEPS * (1 + machine.ws.cells.len() - progress.kept.0))?;
            }
            each(Event::Item(Value { store: machine.store(false), cell }))?;
        }
    }
}
