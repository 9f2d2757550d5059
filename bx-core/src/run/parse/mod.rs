//! Bytes to values. Each node that carries a value leaves exactly one on the tape.

mod block;
mod fast;
pub(crate) mod lanes;
mod leaf;
mod repeat;
mod scans;
mod trace;
pub(crate) mod window;

pub(crate) use repeat::{Collection, EMPTY_ITEM_STEPS};

use super::failure::Cause;
use super::machine::{Machine, Need, Outcome, Wake};
use crate::program::node::{Arm, ExprId, NONE, Node, NodeId, Rows};
use crate::program::{Program, uses::*};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, OTHER_BITS};
use crate::value::store::{Store, Values};
use crate::{Buffer, Error, ErrorKind, Space, Value, Workspace};

impl<'p, const USES: u64> Program<'p, USES> {
    /// The value of `input`, all of which must be used.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse<'a>(
        &self,
        input: &'a [u8],
        workspace: &'a mut Workspace<'_>,
    ) -> Result<Value<'a>, Error>
    where
        'p: 'a,
    {
        workspace.clear();
        let cell = self.parse_onto(input, workspace, true)?.0;
        Ok(self.value(cell, input, workspace))
    }

    /// The value at the front of `input`, and the bytes after it.
    pub fn parse_prefix<'a>(
        &self,
        input: &'a [u8],
        workspace: &'a mut Workspace<'_>,
    ) -> Result<(Value<'a>, &'a [u8]), Error>
    where
        'p: 'a,
    {
        workspace.clear();
        let (cell, used) = self.parse_onto(input, workspace, false)?;
        Ok((self.value(cell, input, workspace), input.get(used..).unwrap_or_default()))
    }

    /// Parses onto the end of the tape: the value, and the bytes used.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(crate) fn parse_onto(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        whole: bool,
    ) -> Result<(Cell, usize), Error> {
        let mut no_output = Buffer::default();
        let mut machine = Machine::<USES, false>::new(self, workspace, input, &mut no_output);
        let parsed = machine.attempt(|machine| Ok((machine.parse_entry(whole)?, machine.pos)))?;
        drop(machine);
        #[cfg(feature = "alloc")]
        if workspace.warned
            && workspace.options.strict
            && let Some(first) = self
                .warnings(
                    &input[..parsed.1],
                    &mut Workspace::growing().with_options(workspace.options),
                )?
                .into_iter()
                .next()
        {
            return Err(first);
        }
        Ok(parsed)
    }

    /// A cell of `workspace` as a value.
    pub(crate) fn value<'a>(
        &self,
        cell: Cell,
        input: &'a [u8],
        workspace: &'a Workspace<'_>,
    ) -> Value<'a>
    where
        'p: 'a,
    {
        let (cells, scratch) = (&workspace.cells, &workspace.scratch);
        Value { store: Store { cells, input, scratch, pool: self.tables.pool }, cell }
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// Parses the program's entry from the current position.
    pub fn parse_entry(&mut self, whole: bool) -> Outcome<Cell> {
        if self.input.len() >= u32::MAX as usize {
            return Err(ErrorKind::Full(Space::Input));
        }
        self.enter_program()?;
        let value = self.parse_value(self.p.entry)?;
        if whole {
            self.expect_end()?;
        }
        Ok(value)
    }

    #[inline(always)]
    pub fn parse(&mut self, id: NodeId) -> Outcome {
        if EDIT && self.tracing {
            self.parse_traced(id)
        } else if self.is_fast() {
            self.parse_fast(id)
        } else if Self::uses(FAST) {
            self.parse_node(id)
        } else {
            self.parse_lean(id)
        }
    }

    /// Parses a node that carries a value, which stays on the tape.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse_value(&mut self, id: NodeId) -> Outcome<Cell> {
        let index = self.ws.cells.len();
        self.parse(id).map(|()| self.value_at(index))
    }

    /// Parses a node that carries a scalar, and takes that off the tape.
    pub fn parse_scalar(&mut self, id: NodeId) -> Outcome<Cell> {
        let index = self.ws.cells.len();
        self.parse_value(id).inspect(|_| self.ws.cells.truncate(index))
    }

    /// The rest of the window.
    #[inline(always)]
    pub fn rest(&self) -> &[u8] {
        self.source(self.pos, self.end)
    }

    /// Stops if the result depends on bytes of a stream that have not arrived.
    #[inline]
    pub fn starve(&mut self, need: Need) -> Outcome {
        if !self.open {
            return Ok(());
        }
        self.need = need;
        Err(ErrorKind::Full(Space::Input))
    }

    /// Likewise, if it depends on the next byte that `wake` names.
    #[inline]
    pub fn starve_for(&mut self, wake: Wake) -> Outcome {
        self.starve(Need { len: self.end + 1, wake })
    }

    pub fn at_end(&mut self) -> Outcome<bool> {
        if self.pos < self.end { Ok(false) } else { self.starve_for(Wake::Any).map(|()| true) }
    }

    #[inline]
    pub fn expect_end(&mut self) -> Outcome {
        if self.pos == self.end {
            Ok(())
        } else {
            self.fail(ErrorKind::LeftOver, Cause::LeftOver(self.end - self.pos))
        }
    }

    /// Parses any node, without the fast paths at this level.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse_node(&mut self, id: NodeId) -> Outcome {
        let (start, index) = (self.pos, self.ws.cells.len());
        match *self.p.node(id) {
            Node::Block { items, shape } => self.parse_block(items, shape),
            Node::Repeat(repeat) => {
                self.p.repeats.get(usize::from(repeat)).map_or(Ok(()), |r| self.parse_repeat(r))
            }
            Node::Window { window, inner } => self.parse_window(id, window, inner),
            Node::Choice { arms, table, .. } if Self::uses(CHOICE) => {
                self.parse_choice(arms, table)
            }
            Node::Match { on, arms, .. } if Self::uses(MATCH) => {
                let value = self.eval(on)?;
                let node = self.arm_for(on, value, arms)?;
                self.parse(node)
            }
            Node::Call { body, args, slots, cycle } if Self::uses(CALL) => {
                let outer = self.enter(args, slots, cycle)?;
                let outcome = deeper(|| self.parse(body));
                self.leave(outer, cycle);
                outcome.and_then(|()| {
                    if self.pos == start {
                        self.charge_empty_call(index)
                    } else {
                        self.pulse.beat()
                    }
                })
            }
            Node::Deeper(inner) if Self::uses(CALL) => deeper(|| self.parse(inner)),
            Node::Const { inner, value } if Self::uses(CONST) => {
                self.parse(inner).and_then(|()| self.build(value))
            }
            Node::Bool(inner) if Self::uses(BOOL) => {
                let number = self.parse_scalar(inner)?;
                self.push(Cell::bool(number.bits() != 0))
            }
            Node::Enum { inner, names, open } if Self::uses(ENUM) => {
                let number = self.parse_scalar(inner)?;
                self.push_name(number, names, open, start)
            }
            Node::Flags { inner, names } if Self::uses(FLAGS) => {
                let number = self.parse_scalar(inner)?;
                self.push_flags(number.bits(), names.of(self.p.arms))
            }
            Node::Range { inner, lo, hi } if Self::uses(RANGE) => {
                let (value, range) = (self.parse_value(inner)?, self.eval_range(lo, hi)?);
                self.check_range(value, range, start)
            }
            Node::Where { inner, it, condition } if Self::uses(WHERE) => {
                let value = self.parse_value(inner)?;
                self.check_where(value, it, condition, start)
            }
            Node::Map { inner, it, forward, .. } if Self::uses(MAP) => {
                let traced = self.ws.trace.len();
                let value = self.parse_value(inner)?;
                self.forget_containers(traced);
                self.bind(it, value);
                self.replace_value(index, forward)
            }
            Node::Skip { inner, named, .. } if Self::uses(SKIP) => self.parse_skip(inner, named),
            Node::Peek { inner, not, keep } if Self::uses(PEEK) => {
                self.parse_peek(id, inner, not, keep)
            }
            Node::OrEnd(inner) if Self::uses(PEEK | NEWLINE) => {
                if !self.at_end()? {
                    return self.parse(inner);
                }
                self.missing = inner;
                Ok(())
            }
            _ => self.parse_leaf(id),
        }
    }

    /// The arm of a `match` that takes `value`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn arm_for(&mut self, on: ExprId, value: Cell, arms: Rows) -> Outcome<NodeId> {
        match arms.of(self.p.arms).iter().find(|arm| self.takes(arm, value)) {
            Some(arm) => Ok(arm.node),
            None => self.fail(ErrorKind::Mismatch, Cause::NoArm(on, value, arms)),
        }
    }

    /// Replaces the value at `index` of the tape with that of `expr`, which may refer to it.
    pub fn replace_value(&mut self, index: usize, expr: ExprId) -> Outcome {
        let built = self.ws.cells.len();
        self.build(expr)?;
        self.ws.cells.remove(index, built);
        Ok(())
    }

    fn parse_choice(&mut self, arms: Rows, table: u16) -> Outcome {
        let mark = self.mark();
        let arms = arms.of(self.p.arms);
        // If no arm can start here all are tried, so that the message lists them.
        let viable = self
            .rest()
            .first()
            .and_then(|&byte| Some(self.p.tables.get(usize::from(table))?[usize::from(byte)]));
        let first = viable.map(usize::from).filter(|&first| first < arms.len()).unwrap_or(0);
        for arm in arms.iter().skip(first) {
            let outcome = self.parse(arm.node);
            if self.recover(outcome, mark)? {
                return Ok(());
            }
        }
        // Those that could not start here belong in the message if no other got further.
        for arm in arms.iter().take(if self.explaining && self.failure.reach <= mark.pos {
            first
        } else {
            0
        }) {
            let outcome = self.parse(arm.node);
            self.recover(outcome, mark)?;
        }
        // The constant that the last alternative wanted in its first byte would only mislead.
        let failure = &self.failure;
        if self.explaining
            && failure.kind == Some(ErrorKind::Derived)
            && (failure.at, failure.reach) == (mark.pos, mark.pos + 1)
        {
            self.pos += 1;
            let byte = self.borrow(Kind::Bytes, mark.pos, self.pos);
            return self.fail_at(
                ErrorKind::Mismatch,
                mark.pos,
                Cause::About(byte, "starts none of the alternatives"),
            );
        }
        Err(ErrorKind::Mismatch)
    }

    /// Puts an enum's name for `number` on the tape.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn push_name(&mut self, number: Cell, names: Rows, open: bool, at: usize) -> Outcome {
        match names.of(self.p.arms).iter().find(|arm| self.equal_scalars(arm.lo, number)) {
            Some(arm) => self.push(arm.hi),
            None if open => self.push(number),
            None => self.fail_at(ErrorKind::Mismatch, at, Cause::NoArm(NONE, number, names)),
        }
    }

    /// Puts a record of flags on the tape, with the bits that have no name under `_`.
    pub fn push_flags(&mut self, mut bits: u64, names: &[Arm]) -> Outcome {
        let header = self.ws.cells.len();
        self.push(Cell::new(Kind::Record, 0, 0, 0))?;
        for flag in names {
            let set = bits & flag.lo.bits() == flag.lo.bits();
            bits &= !(flag.lo.bits() * u64::from(set));
            self.push(Cell::bool(set).named(flag.node))?;
        }
        if bits != 0 {
            self.push(Cell::word(bits, false).named(OTHER_BITS))?;
        }
        self.close(header, names.len() + usize::from(bits != 0));
        Ok(())
    }

    /// A named `skip` leaves its scalar, or else the text that it matched.
    pub fn parse_skip(&mut self, inner: NodeId, named: bool) -> Outcome {
        let (mark, tracing) = (self.mark(), core::mem::take(&mut self.tracing));
        let outcome = self.parse(inner);
        self.tracing = tracing;
        if outcome.is_err() || !named {
            self.release(mark);
            return outcome;
        }
        let mut value = self.value_at(mark.cells);
        if value.is_container() || value.kind == Kind::Null && self.pos > mark.pos {
            let is_text = crate::Encoding::Utf8.borrows(self.source(mark.pos, self.pos));
            value = self.borrow(if is_text { Kind::Text } else { Kind::Bytes }, mark.pos, self.pos);
        }
        self.ws.cells.truncate(mark.cells);
        self.push(value)
    }

    fn parse_peek(&mut self, id: NodeId, inner: NodeId, not: bool, keep: bool) -> Outcome {
        let (mark, missing) = (self.mark(), self.missing);
        let outcome = self.quietly(|machine| machine.parse_skip(inner, keep));
        self.missing = missing;
        if keep && outcome.is_ok() {
            let read = core::mem::replace(&mut self.pos, mark.pos) - mark.pos;
            return self.charge(read);
        }
        let matched = self.recover(outcome, mark)?;
        self.backtrack(mark)?;
        if matched == not { self.fail(ErrorKind::Mismatch, Cause::Expected(id)) } else { Ok(()) }
    }
}
