//! Parsing blocks, and checking their derived fields.

use crate::ErrorKind;
use crate::program::expr::Expr;
use crate::program::node::{ExprId, Item, NONE, Role, Rows, Shape};
use crate::program::uses::{BITS, DICT};
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::{Cell, KEY};
use crate::value::store::Values;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse_block(&mut self, items: Rows, shape: Shape) -> Outcome {
        let header = self.open_block(shape)?;
        for (id, item) in items.indices().zip(items.of(self.p.items)) {
            let (seen, traced) = (self.failure.count, self.ws.trace.len());
            let (start, index) = (self.pos, self.ws.cells.len());
            let has_key =
                Self::uses(DICT) && index > header + 1 && self.ws.cells.at(header + 1).name == KEY;
            #[cfg(feature = "alloc")]
            let met = self.warnings_met();
            let outcome = self.parse(item.node);
            #[cfg(feature = "alloc")]
            self.place_warnings(met, |machine, trail| match shape {
                Shape::Pair if has_key => trail.key(machine, machine.value_at(header + 1)),
                Shape::Return if item.role == Role::Field => false,
                _ if shape != Shape::Pair && item.role == Role::Field => {
                    trail.name(machine.p.name(item.name));
                    false
                }
                _ => false,
            });
            if EDIT && self.tracing {
                self.trace_item(traced, id, item)?;
            }
            if Self::uses(BITS) && self.failure.count != seen && self.failure.at == start {
                self.failure.at -= usize::from(item.container);
            }
            self.blame_item(
                seen,
                shape,
                item,
                if has_key { self.value_at(header + 1) } else { Cell::UNKNOWN },
            );
            outcome?;
            self.finish_item(item, shape, index, start, self.pos)?;
            self.check_derived(item.settles)?;
        }
        self.close_block(header, shape);
        Ok(())
    }

    /// Puts the cell that comes before a block's fields on the tape, and gives its index.
    #[inline(always)]
    pub fn open_block(&mut self, shape: Shape) -> Outcome<usize> {
        let header = self.ws.cells.len();
        shape.header().map_or(Ok(()), |cell| self.push(cell)).map(|()| header)
    }

    #[inline(always)]
    pub fn close_block(&mut self, header: usize, shape: Shape) {
        match shape.header() {
            Some(cell) => self.close(header, cell.a as usize),
            None if shape == Shape::Unit => self.ws.cells.truncate(header),
            None => {}
        }
    }

    /// Names or drops the value that an item left at `index`, and fills the item's slot.
    #[inline(always)]
    pub fn finish_item(
        &mut self,
        item: &Item,
        shape: Shape,
        index: usize,
        start: usize,
        end: usize,
    ) -> Outcome {
        if item.slot != NONE {
            let value = match item.role {
                Role::Let => self.eval(item.expr)?,
                Role::Unit => Cell::NULL,
                _ => self.value_at(index),
            };
            self.place(
                item.slot,
                value,
                if item.container == 0 { start } else { end - usize::from(item.container) },
                end,
            );
        }
        match item.role {
            Role::Field if shape == Shape::Return => {}
            Role::Field => self.ws.cells.update(index, |cell| cell.name = item.name),
            _ => self.ws.cells.truncate(index),
        }
        Ok(())
    }

    /// Adds an item to the path of a failure within it. A dict's entry goes by its `key`.
    #[inline]
    pub fn blame_item(&mut self, seen: u32, shape: Shape, item: &Item, key: Cell) {
        match shape {
            Shape::Pair if Self::uses(DICT) => self.blame_key(seen, key),
            Shape::Return if item.role == Role::Field => {}
            _ => self.blame_name(seen, item.name),
        }
    }

    /// What the derived field `item`, whose bytes are in place, should hold.
    #[inline]
    pub fn derive(&mut self, id: u16, item: &Item) -> Outcome<Cell> {
        let slot = self.slot(item.slot);
        (self.hole, self.hole_item) = ((slot.start, slot.end), id);
        let wanted = self.eval(item.expr);
        self.hole = (0, 0);
        wanted
    }

    /// Checks the derived fields that have just become computable.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(super) fn check_derived(&mut self, settles: Rows) -> Outcome {
        for &id in settles.of(self.p.links) {
            let Some(item) = self.p.items.get(usize::from(id)).filter(|item| item.is_derived())
            else {
                continue;
            };
            let (seen, traced) = (self.failure.count, EDIT && self.tracing);
            if item.role == Role::Lenient && !traced {
                continue;
            }
            let wanted = match item.role {
                Role::Lenient => {
                    self.quietly(|machine| machine.derive(id, item)).unwrap_or(Cell::UNKNOWN)
                }
                _ => self.derive(id, item).inspect_err(|_| self.blame_name(seen, item.name))?,
            };
            let slot = self.slot(item.slot);
            if traced {
                self.ws.trace.update(slot.entry as usize, |entry| entry.cell = wanted);
            }
            if item.role == Role::Derived && !self.equal_scalars(wanted, slot.cell) {
                let kind = if self.has_checksum(item.expr) {
                    ErrorKind::Checksum
                } else {
                    ErrorKind::Derived
                };
                if kind != ErrorKind::Checksum || !self.ws.options.ignore_checksums {
                    // A wrong constant is a tag that does not match, so it got no further than one byte.
                    if self.explaining && matches!(self.p.expr(item.expr), Expr::Const(_)) {
                        self.pos = self.pos.min(slot.start + 1);
                    }
                    let outcome = self.fail_at(
                        kind,
                        slot.start,
                        Cause::Derived { found: slot.cell, wanted, expr: item.expr },
                    );
                    self.blame_name(seen, item.name);
                    return outcome;
                }
            }
        }
        Ok(())
    }

    pub fn has_checksum(&self, id: ExprId) -> bool {
        crate::stack::deeper(|| match *self.p.expr(id) {
            Expr::Checksum(..) => true,
            Expr::Unary(_, operand) => self.has_checksum(operand),
            Expr::Binary(_, left, right) | Expr::If(_, left, right) => {
                self.has_checksum(left) || self.has_checksum(right)
            }
            _ => false,
        })
    }
}
