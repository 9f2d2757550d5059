//! Values to bytes, canonically or like an original.

mod block;
mod choice;
mod fast;
pub(crate) mod lanes;
mod layout;
mod leaf;
mod pieces;
mod repeat;
pub(crate) mod verify;
pub(crate) mod window;

use super::edit::{Like, Nest};
use super::failure::Cause;
use super::machine::{Machine, Outcome};
use crate::program::node::{ExprId, NONE, Node, NodeId, Rows, SlotId};
use crate::program::{Program, uses::*};
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN, Kind, OTHER_BITS};
use crate::value::store::Values;
use crate::{Buffer, Error, ErrorKind, Value, Workspace};

/// The machine's state that only printing uses.
#[derive(Clone, Copy, Default)]
pub(crate) struct Printing {
    /// A choice is looking for an exact encoding, so rounding is a failure.
    pub exact: bool,
    /// How often a number was, or would have been, rounded or turned into a float.
    pub inexact: u32,
    /// The width that noisy generation asks of the next number.
    pub min_width: u8,
    /// The line end of the file being edited: bit 0 for CR, bit 1 for LF. 0 if there is none.
    pub line_end: u8,
    /// The original's window left out its last `or_end`, so this one does too.
    pub drops_last: bool,
    /// The bytes of the last `or_end`.
    pub droppable: (usize, usize),
    /// The original's indentation and look-ahead are not kept, since they changed the value.
    pub wary: bool,
    pub nest: Nest,
    /// How many of the original's bytes were parsed again in search of an item to take style from.
    pub searched: usize,
    /// Where the last `align` was, and whether a field before it has changed width since.
    pub aligned_at: usize,
    pub misaligned: bool,
    /// The width that the next derived field had when its block was printed before.
    pub reserved: usize,
    /// How many folded entries are unfolded around this point.
    pub unfolded: u8,
    /// The most slots that any rule has, or 0 until that is needed.
    pub widest_frame: u16,
    /// The recursive rules that are printing `entered` already, a bit for each.
    pub entered: Cell,
    pub cycles: u64,
    /// The last rule that refused a value, which need not be tried on it again.
    pub dead_end: (NodeId, Cell),
}

impl<const USES: u64> Program<'_, USES> {
    /// The canonical bytes of `value`, which replace what `out` holds.
    ///
    /// They parse back to `value`; where they would not, the error names the field.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn print<'b>(
        &self,
        value: &Value<'_>,
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        workspace.clear();
        out.truncate(0);
        let mut machine = Machine::<USES, false>::new(self, workspace, &[], out);
        machine.given = &value.store;
        // Made here, the error goes straight to the caller, with no copy on the stack.
        let rounded = match machine.print_root(value.cell.with(GIVEN), Like::NONE) {
            Ok(rounded) => rounded,
            Err(kind) => return Err(machine.error(kind)),
        };
        drop(machine);
        if USES & VERIFY != 0 && !self.tables.proved
            || cfg!(feature = "alloc") && workspace.warned && workspace.options.strict
        {
            workspace.clear();
            self.verify(out, workspace, rounded, |_| *value)?;
        }
        Ok(out)
    }

    /// Whether `input` is what its value prints as. The error says why it does not parse.
    ///
    /// The canonical bytes are printed into `out`.
    pub fn is_canonical(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<bool, Error> {
        workspace.clear();
        out.truncate(0);
        let value = self.parse_onto(input, workspace, true)?.0;
        let printed =
            Machine::<USES, false>::new(self, workspace, input, out).print_entry(value, Like::NONE);
        match printed {
            Err(error) if error.kind().is_fatal() => Err(error),
            printed => Ok(printed.is_ok() && **out == *input),
        }
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// Prints the program's entry, and says whether a number was rounded.
    pub fn print_entry(&mut self, value: Cell, like: Like) -> Result<bool, Error> {
        self.print_root(value, like).map_err(|kind| self.error(kind))
    }

    #[inline(always)]
    fn print_root(&mut self, value: Cell, like: Like) -> Outcome<bool> {
        (self.writing, self.pos) = (true, 0);
        self.attempt_for_kind(|machine| {
            // Only the fast paths and edits print twice on one machine.
            if EDIT || Self::uses(FAST) {
                (machine.printing, machine.origin) =
                    (Printing { wary: EDIT && machine.printing.wary, ..Printing::default() }, 0);
            }
            machine.enter_program()?;
            machine.print(machine.p.entry, value, like)?;
            machine.drop_last();
            Ok(machine.printing.inexact > 0)
        })
    }

    /// Prints `value` as the node `id`. A node that carries no value is given null.
    #[inline(always)]
    pub fn print(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        if EDIT && like.is_some() {
            self.reprint(id, value, like)
        } else if self.is_fast() {
            self.print_fast(id, value)
        } else if Self::uses(FAST) {
            self.print_node(id, value, Like::NONE)
        } else {
            self.print_lean(id, value)
        }
    }

    /// Prints any node, without the fast paths at this level.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn print_node(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        match *self.p.node(id) {
            Node::Block { items, shape } => self.print_block(id, items, shape, value, like),
            Node::Repeat(repeat) => self
                .p
                .repeats
                .get(usize::from(repeat))
                .map_or(Ok(()), |r| self.print_repeat(id, r, value, like)),
            Node::Window { .. } => self.print_window(id, value, like),
            Node::Choice { arms, .. } if Self::uses(CHOICE) => {
                self.print_choice(id, arms, value, like)
            }
            Node::Match { on, arms, .. } if Self::uses(MATCH) => match self.eval(on)? {
                // The bytes decide, as with a size: any arm that suits the value will do.
                subject if Self::uses(CHOICE) && subject.is_unknown() => {
                    self.print_choice(id, arms, value, like)
                }
                subject => self
                    .arm_for(on, subject, arms)
                    .and_then(|node| self.print_part(node, value, like)),
            },
            Node::Call { body, args, slots, cycle } if Self::uses(CALL) => {
                self.print_call(body, args, slots, cycle, value, like)
            }
            Node::Deeper(inner) if Self::uses(CALL) => {
                deeper(|| self.print_part(inner, value, like))
            }
            Node::Const { inner, value: constant } if Self::uses(CONST) => {
                self.expect_constant(id, constant, value)?;
                self.print_part(inner, Cell::NULL, like)
            }
            Node::Bool(inner) if Self::uses(BOOL) => match value.kind {
                Kind::Bool => self.print_part(inner, Cell::count(value.a as usize), like),
                _ => self.unsuited(id, value),
            },
            Node::Enum { inner, names, open } if Self::uses(ENUM) => {
                let number = self.enum_number(id, names, open, value)?;
                self.print_part(inner, number, like)
            }
            Node::Flags { inner, names } if Self::uses(FLAGS) => {
                let number = self.flag_bits(id, names, value)?;
                self.print_part(inner, number, like)
            }
            Node::Range { inner, lo, hi } if Self::uses(RANGE) => {
                if matches!(value.kind, Kind::Int | Kind::Big | Kind::Float) {
                    let range = self.eval_range(lo, hi)?;
                    self.check_range(value, range, self.pos)?;
                }
                self.print_part(inner, value, like)
            }
            Node::Where { inner, it, condition } if Self::uses(WHERE) => {
                self.print_part(inner, value, like)?;
                self.check_where(value, it, condition, self.pos)
            }
            Node::Map { inner, it, forward, backward } if Self::uses(MAP) => {
                let cells = self.ws.cells.len();
                let mapped = self.map_backward(id, it, forward, backward, value)?;
                let seen = self.failure.count;
                let outcome = self.print_part(inner, mapped, like);
                #[cfg(feature = "alloc")]
                self.mention_mapping(seen, value);
                outcome.inspect(|()| self.ws.cells.truncate(cells))
            }
            Node::Skip { inner, default, named } if Self::uses(SKIP) => {
                self.print_skip(id, inner, default, named, like)
            }
            Node::OrEnd(inner) if Self::uses(PEEK | NEWLINE) => self.print_or_end(id, inner, like),
            _ => self.print_leaf(id, value, like),
        }
    }

    /// `print` for the rarer forms, which share one copy of it where flash is scarce.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn print_part(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        self.print(id, value, like)
    }

    pub fn unsuited<T>(&mut self, id: NodeId, value: Cell) -> Outcome<T> {
        self.fail(ErrorKind::Type, Cause::Unsuited(id, value))
    }

    #[inline]
    fn print_call(
        &mut self,
        body: NodeId,
        args: Rows,
        slots: u16,
        cycle: u16,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let Printing { entered, cycles, inexact, .. } = self.printing;
        let depends_on_value_alone = cycle != NONE && args.len == 0 && !(EDIT && like.is_some());
        if depends_on_value_alone {
            self.enter_cycle(body, cycle, value)?;
        }
        let (outer, start) = (self.enter(args, slots, cycle)?, self.out.len());
        let outcome = deeper(|| self.print(body, value, like));
        self.leave(outer, cycle);
        (self.printing.entered, self.printing.cycles) = (entered, cycles);
        if outcome.is_err()
            && depends_on_value_alone
            && entered != value
            && inexact == self.printing.inexact
            && value.has(GIVEN)
        {
            self.printing.dead_end = (body, value);
        }
        // Neither the bytes nor the value bound the number of such calls.
        outcome.and_then(|()| {
            self.charge(usize::from(self.out.len() == start || value.kind == Kind::Null))
        })
    }

    /// Refuses to enter a rule that has this value already, as through parentheses, or refused it.
    #[inline]
    pub fn enter_cycle(&mut self, body: NodeId, cycle: u16, value: Cell) -> Outcome {
        let Printing { entered, cycles, dead_end, .. } = self.printing;
        let (bit, before) = (1 << (cycle % 64), if entered == value { cycles } else { 0 });
        if before & bit != 0 || dead_end == (body, value) {
            return Err(ErrorKind::Type);
        }
        (self.printing.entered, self.printing.cycles) = (value, before | bit);
        Ok(())
    }

    /// Checks that `value` is that of `constant`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn expect_constant(&mut self, id: NodeId, constant: ExprId, value: Cell) -> Outcome {
        let index = self.ws.cells.len();
        self.build(constant)?;
        let constant = self.value_at(index);
        let same = if Self::uses(FUNCTIONS) {
            self.equal(constant, value)
        } else {
            self.equal_scalars(constant, value)
        };
        self.ws.cells.truncate(index);
        if same || constant.is_unknown() { Ok(()) } else { self.unsuited(id, value) }
    }

    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn enum_number(
        &mut self,
        id: NodeId,
        names: Rows,
        open: bool,
        value: Cell,
    ) -> Outcome<Cell> {
        let arms = names.of(self.p.arms);
        if let Some(arm) = arms.iter().find(|arm| self.equal_scalars(arm.hi, value)) {
            return Ok(arm.lo);
        }
        match value.kind {
            Kind::Int if open && !arms.iter().any(|arm| self.equal_scalars(arm.lo, value)) => {
                Ok(value)
            }
            Kind::Int | Kind::Text => {
                self.fail(ErrorKind::Mismatch, Cause::NoArm(NONE, value, names))
            }
            _ => self.unsuited(id, value),
        }
    }

    pub fn flag_bits(&mut self, id: NodeId, names: Rows, value: Cell) -> Outcome<Cell> {
        if !matches!(value.kind, Kind::Record | Kind::Dict) {
            return self.unsuited(id, value);
        }
        let mut bits = self.member(value, self.p.name(OTHER_BITS)).map_or(0, Cell::bits);
        for flag in names.of(self.p.arms) {
            match self.member(value, self.p.name(flag.node)) {
                Some(set) => bits |= flag.lo.bits() * u64::from(set.a == 1),
                None => return self.fail(ErrorKind::MissingField, Cause::MissingField(flag.node)),
            }
        }
        let index = self.ws.cells.len();
        self.push_flags(bits, names.of(self.p.arms))?;
        let same = self.equal(self.value_at(index), value);
        self.ws.cells.truncate(index);
        let words =
            "flags are true or false, and `_`, if it is there, holds bits that have no name";
        if same {
            Ok(Cell::word(bits, false))
        } else {
            self.fail(ErrorKind::Type, Cause::Plain(words))
        }
    }

    /// Puts on the tape what `map`'s inner format prints for `value`, if that maps forward to it.
    pub fn map_backward(
        &mut self,
        id: NodeId,
        it: SlotId,
        forward: ExprId,
        backward: ExprId,
        value: Cell,
    ) -> Outcome<Cell> {
        let index = self.ws.cells.len();
        self.bind(it, value);
        if let Err(kind) = self.quietly(|machine| machine.build(backward)) {
            return if kind.is_fatal() { Err(kind) } else { self.unsuited(id, value) };
        }
        let (mapped, mark) = (self.value_at(index), self.mark());
        self.bind(it, mapped);
        self.build(forward)?;
        let back = self.value_at(mark.cells);
        if !self.equal(back, value) {
            if !Self::uses(ARITHMETIC) || !self.equal_by(back, value, verify::is_rounded) {
                return self.fail(
                    ErrorKind::Ambiguous,
                    Cause::Derived { found: value, wanted: back, expr: forward },
                );
            }
            self.note_inexact(id, value)?;
        }
        self.release(mark);
        Ok(mapped)
    }
}
