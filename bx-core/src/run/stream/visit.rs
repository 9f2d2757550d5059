//! Parsing input that is all at hand for a visitor.

use super::spine::{Progress, bounds};
use crate::program::Program;
use crate::program::node::{NONE, Node, Repeat};
use crate::run::machine::{Machine, Outcome};
use crate::value::store::Values;
use crate::value::visitor::{tell, tell_parts};
use crate::{Buffer, Container, Error, ErrorKind, Space, Visitor, Workspace};

impl<const USES: u64> Program<'_, USES> {
    /// Parses `input`, all of which must be used, and tells `visitor` of its value.
    ///
    /// A binary format that ends in a list is told an item at a time, in the memory of one, and
    /// only of valid items. On an error, those before it have been told and the list stays open.
    /// For lists of plain records this is the fastest way to read, since no value is built.
    ///
    /// ```
    /// use bx_core::{Format, Visitor, Workspace};
    ///
    /// struct Hottest(i128);
    ///
    /// impl Visitor for Hottest {
    ///     fn int(&mut self, name: &str, value: i128) {
    ///         if name == "celsius" {
    ///             self.0 = self.0.max(value);
    ///         }
    ///     }
    /// }
    ///
    /// let format = Format::new("main = many({ sensor: u8, celsius: i8 })")?;
    /// let mut hottest = Hottest(i128::MIN);
    /// format.program().visit(&[40, 21, 41, 35], &mut Workspace::growing(), &mut hottest)?;
    /// assert_eq!(hottest.0, 35);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn visit(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        visitor: &mut impl Visitor,
    ) -> Result<(), Error> {
        let Some(name) = self.tables.final_list() else {
            let value = self.parse(input, workspace)?;
            tell(&value.store, "", value.cell, visitor);
            return Ok(());
        };
        if input.len() >= u32::MAX as usize {
            return Err(ErrorKind::Full(Space::Input).into());
        }
        workspace.clear();
        let (mut no_output, mut progress) = (Buffer::default(), Progress::default());
        let mut machine = Machine::<USES, false>::new(self, workspace, input, &mut no_output);
        let header = machine.attempt(Machine::parse_header)?;
        machine.start_list(&mut progress);
        if !name.is_empty() {
            visitor.open("", Container::Record);
            header.into_iter().for_each(|cell| tell_parts(&machine.store(false), cell, visitor));
        }
        visitor.open(name, Container::List);
        machine.visit_items(progress, visitor)?;
        visitor.close();
        if !name.is_empty() {
            visitor.close();
        }
        Ok(())
    }
}

impl<'a, const USES: u64> Machine<'a, '_, '_, USES, false> {
    fn visit_items(
        &mut self,
        mut progress: Progress,
        visitor: &mut impl Visitor,
    ) -> Result<(), Error> {
        let list = self.streamed_list().map_err(|kind| self.error(kind))?;
        let (template, most) =
            list.map_or((None, None), |list| (self.template_of(list), bounds(list).1));
        self.explaining = false;
        loop {
            if let Some(template) = template {
                let left = most.map_or(usize::MAX, |most| most - progress.count);
                progress.count +=
                    self.tell_records(template, left, visitor).map_err(|kind| self.error(kind))?;
            }
            self.rewind(&mut progress);
            let (mark, before) = (self.mark(), progress);
            let item = match self.parse_list_item(&mut progress) {
                Ok(item) => item,
                Err(kind) if kind.is_fatal() => return Err(self.error(kind)),
                Err(_) => {
                    self.release(mark);
                    self.pos = mark.pos;
                    return self
                        .attempt(|machine| machine.parse_list_item(&mut { before }).map(drop));
                }
            };
            let Some(item) = item else { return Ok(()) };
            tell(&self.store(false), "", item, visitor);
        }
    }

    /// The list that the header has led to.
    fn streamed_list(&mut self) -> Outcome<Option<&'a Repeat>> {
        let (p, mut id, mut top) = (self.p, self.p.entry, self.p.slots.into());
        self.frame = 0;
        loop {
            id = match *p.node(self.descend(id, &mut top, true)?) {
                Node::Block { items, .. } => {
                    p.split_at_last_field(items).map_or(NONE, |split| split.1.node)
                }
                Node::Repeat(index) => return Ok(p.repeats.get(usize::from(index))),
                _ => return Ok(None),
            };
        }
    }
}
