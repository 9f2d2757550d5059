//! Without `alloc` nothing is compiled at run time, and so there are no templates.

use crate::Visitor;
use crate::program::node::{NodeId, Repeat};
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::Cell;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    pub const fn template_of(&self, _: &Repeat) -> Option<u16> {
        None
    }

    pub const fn parse_records(&mut self, _: u16, _: usize) -> usize {
        0
    }

    pub const fn trace_records(&mut self, _: u16, _: usize) -> usize {
        0
    }

    pub const fn print_records(&mut self, _: u16, _: bool, _: &mut usize, _: usize) -> usize {
        0
    }

    pub const fn print_dict(&mut self, _: NodeId, _: Cell) -> Option<()> {
        None
    }

    pub fn tell_records(&mut self, _: u16, _: usize, _: &mut impl Visitor) -> Outcome<usize> {
        Ok(0)
    }
}
