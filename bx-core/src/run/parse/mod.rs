//! Bytes to values. Each node that carries a value leaves exactly one on the tape.

#[cfg(feature = "alloc")]
mod attempts;
mod block;
#[cfg(feature = "alloc")]
mod bytecode;
#[cfg(feature = "alloc")]
mod cut;
mod entry;
#[cfg(feature = "alloc")]
pub(crate) mod fold;
#[cfg(feature = "alloc")]
mod go_on;
mod leaf;
mod repeat;
#[cfg(feature = "alloc")]
pub(crate) mod runs;
pub(crate) mod target;
pub(crate) mod trace;
mod transform;
#[cfg(feature = "alloc")]
mod unread;
mod view;
pub(crate) mod window;

use crate::context::{Cause, Context, Mark, Outcome, Place, Span};
use crate::eval::Evaluator;
use crate::program::uses::*;
use crate::program::{Alternative, ClassId, ExprId, Index, Node, NodeId, Rows};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::{Encoding, ErrorKind, Space};
use trace::{Tracer, Untraced};

/// What a parse of an unfinished stream waits for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Need {
    /// The least length of input.
    pub len: usize,
    pub wake: Wake,
}

impl Need {
    /// The end of the stream.
    pub const ALL: Self = Self { len: usize::MAX, wake: Wake::Any };
}

/// The new bytes that could change the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Wake {
    #[default]
    Any,
    Byte(u8),
    /// Any that is not an ASCII character of this class.
    Outside(ClassId),
}

/// Reads a window of the input or of the scratch buffer.
pub(crate) struct Parser<'c, 'a, 'm, const USES: u64, T = Untraced> {
    pub cx: &'c mut Context<'a, 'm, USES>,
    pub at: Place,
    /// What it waits for, if it has stopped at the end of an open window.
    pub need: Need,
    /// What the last `or_end` of this window left out.
    pub missing: Option<NodeId>,
    tracer: T,
}

impl<'c, 'a, 'm, const USES: u64> Parser<'c, 'a, 'm, USES> {
    #[inline(always)]
    pub const fn new(cx: &'c mut Context<'a, 'm, USES>, window: Span) -> Self {
        Self { cx, at: Place::at_start(window), need: Need::ALL, missing: None, tracer: Untraced }
    }
}

impl<'a, 'm, const USES: u64, T: Tracer> Parser<'_, 'a, 'm, USES, T> {
    #[inline(always)]
    pub fn evaluator(&mut self) -> Evaluator<'_, 'a, 'm, USES> {
        Evaluator::new(self.cx, &self.at, &[])
    }

    /// Fails over the bytes from `at`.
    #[inline(always)]
    pub fn fail_at<R>(&mut self, kind: ErrorKind, at: usize, cause: Cause) -> Outcome<R> {
        self.cx.fail(&self.at, kind, at, cause)
    }

    #[inline(always)]
    pub fn fail<R>(&mut self, kind: ErrorKind, cause: Cause) -> Outcome<R> {
        self.fail_at(kind, self.at.pos, cause)
    }

    #[inline(always)]
    pub fn mark(&self) -> Mark {
        self.cx.mark(self.at.pos, 0)
    }

    /// Undoes everything since `mark`, and charges for the work lost.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn backtrack(&mut self, mark: Mark) -> Outcome {
        self.cx.undo(mark);
        let lost = core::mem::replace(&mut self.at.pos, mark.pos).saturating_sub(mark.pos);
        self.cx.charge(lost + 1)
    }

    /// Whether a step succeeded. If it failed in a way that leaves alternatives, it is undone.
    #[inline]
    pub fn recover(&mut self, outcome: Outcome, mark: Mark) -> Outcome<bool> {
        match outcome {
            Ok(()) => Ok(true),
            Err(kind) if kind.is_fatal() => Err(kind),
            Err(_) => self.backtrack(mark).map(|()| false),
        }
    }

    /// The rest of the window.
    #[inline(always)]
    pub fn rest(&self) -> &[u8] {
        self.cx.read(self.at.rest())
    }

    /// Stops if the result depends on bytes of a stream that have not arrived.
    #[inline]
    fn starve(&mut self, need: Need) -> Outcome {
        if !self.at.open {
            return Ok(());
        }
        self.need = need;
        Err(ErrorKind::Full(Space::Input))
    }

    /// Likewise, if it depends on the next byte that `wake` names.
    #[inline]
    fn starve_for(&mut self, wake: Wake) -> Outcome {
        self.starve(Need { len: self.at.end + 1, wake })
    }

    pub fn at_end(&mut self) -> Outcome<bool> {
        if self.at.pos < self.at.end {
            Ok(false)
        } else {
            self.starve_for(Wake::Any).map(|()| true)
        }
    }

    #[inline]
    pub fn expect_end(&mut self) -> Outcome {
        match self.at.end - self.at.pos {
            0 => Ok(()),
            left => self.fail(ErrorKind::LeftOver, Cause::LeftOver(left)),
        }
    }

    #[inline(always)]
    pub fn parse(&mut self, id: NodeId) -> Outcome {
        #[cfg(feature = "alloc")]
        if self.cx.notes.explaining {
            return self.parse_explaining(id);
        }
        if self.tracer.tracing().is_some() {
            return self.parse_traced(id);
        }
        if has(USES, HOSTED) {
            #[cfg(feature = "alloc")]
            if let Some(entry) = crate::bytecode::parse::entry(self.cx, id)
                && !self.cx.ws.selection.as_ref().is_some_and(|it| it.concerns(self.cx.p, id))
            {
                return crate::bytecode::parse::parse(self, id, entry);
            }
            return self.parse_node(id);
        }
        // Called from here, the common forms cost the stack one frame a level and not two.
        let id = if has(USES, MATCH) { self.arm_taken(id)? } else { id };
        match *self.cx.p.node(id) {
            Node::Block { items, shape } => self.parse_block(items, shape),
            Node::Window { window, inner } => self.parse_window(id, window, inner),
            Node::Leaf(ref leaf) => self.parse_leaf(id, leaf),
            _ => self.parse_node(id),
        }
    }

    /// Parses a node, and gives a failure within it its line.
    #[cfg(feature = "alloc")]
    #[cold]
    #[inline(never)]
    fn parse_explaining(&mut self, id: NodeId) -> Outcome {
        let (seen, start, traces) = (self.cx.notes.count, self.at.pos, self.tracer.tracing());
        let outcome = if traces.is_some() { self.parse_traced(id) } else { self.parse_node(id) };
        self.cx.blame_node(seen, id, start);
        outcome
    }

    /// Parses a node that carries a value, which stays on the tape.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse_value(&mut self, id: NodeId) -> Outcome<Cell> {
        let index = self.cx.ws.cells.len();
        self.parse(id).map(|()| self.cx.value_at(index))
    }

    /// Parses a node that carries a scalar, and takes that off the tape.
    fn parse_scalar(&mut self, id: NodeId) -> Outcome<Cell> {
        let index = self.cx.ws.cells.len();
        self.parse_value(id).inspect(|_| self.cx.ws.cells.truncate(index))
    }

    /// The arm that `id` takes if it is a `match`, and else `id`.
    #[inline(never)]
    fn arm_taken(&mut self, id: NodeId) -> Outcome<NodeId> {
        let Node::Match { on, arms } = *self.cx.p.node(id) else { return Ok(id) };
        let mut evaluator = self.evaluator();
        evaluator.eval(on).and_then(|subject| evaluator.arm_for(on, subject, arms))
    }

    /// Parses any node by walking it.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse_node(&mut self, id: NodeId) -> Outcome {
        let (p, start) = (self.cx.p, self.at.pos);
        match *p.node(id) {
            Node::Leaf(ref leaf) => self.parse_leaf(id, leaf),
            Node::Block { items, shape } => self.parse_block(items, shape),
            Node::Repeat(repeat) => {
                p.repeat(repeat).map_or(Ok(()), |repeat| self.parse_repeat(repeat))
            }
            Node::Window { window, inner } => self.parse_window(id, window, inner),
            Node::Choice { alternatives, .. } => {
                linked!(CHOICE, self.parse_choice(alternatives))
            }
            Node::Match { .. } => {
                linked!(MATCH, self.arm_taken(id).and_then(|arm| self.parse_value(arm).map(drop)))
            }
            Node::Call { body, args, slots, recursive } => {
                linked!(CALL, self.parse_call(body, args, slots, recursive))
            }
            Node::Deeper(inner) => linked!(CALL, deeper(|| self.parse(inner))),
            Node::Anchor(inner) => linked!(REGION, self.parse(inner)),
            Node::Const { inner, value } => {
                linked!(CONST, self.parse(inner).and_then(|()| self.evaluator().build(value)))
            }
            Node::Bool(inner) => {
                let number = linked!(BOOL, self.parse_scalar(inner)?);
                self.cx.push(Cell::bool(number.bits() != 0))
            }
            Node::Enum { inner, labels, open } => {
                let stored = linked!(ENUM, self.parse_scalar(inner)?);
                self.evaluator().push_name(stored, labels, open, start)
            }
            Node::Flags { inner, flags } => {
                let number = linked!(FLAGS, self.parse_scalar(inner)?);
                self.cx.push_flags(number.bits(), flags.of(p.flags))
            }
            Node::Range { inner, lo, hi } => {
                let value = linked!(RANGE, self.parse_value(inner)?);
                let range = self.evaluator().eval_range(lo, hi)?;
                self.evaluator().check_range(value, range, start)
            }
            Node::Where { inner, it, condition } => {
                let value = linked!(WHERE, self.parse_value(inner)?);
                self.evaluator().check_where(value, it, condition, start)
            }
            Node::Map { inner, it, forward, .. } => {
                let (mark, seen) = (self.mark(), self.cx.notes.count);
                let outcome = linked!(MAP, self.parse(inner));
                self.cx.notes.hide_paths(seen);
                self.forget_containers(mark);
                outcome.and_then(|()| self.evaluator().replace_value(mark.cells, it, forward))
            }
            Node::Scaled { inner, step, offset, decimals } => {
                let stored = linked!(SCALED, self.parse_scalar(inner)?);
                self.evaluator().push_scaled(p.scale(step, offset, decimals), stored)
            }
            Node::Skip { inner, named, .. } => linked!(SKIP, self.parse_skip(inner, named)),
            Node::Peek { inner, not, keep } => linked!(PEEK, self.parse_peek(id, inner, not, keep)),
            Node::OrEnd(inner) if linked!(PEEK | NEWLINE, self.at_end()?) => {
                self.missing = Some(inner);
                Ok(())
            }
            Node::OrEnd(inner) => self.parse(inner),
        }
    }

    #[inline]
    fn parse_call(
        &mut self,
        body: NodeId,
        args: Rows<ExprId>,
        slots: Index,
        recursive: bool,
    ) -> Outcome {
        let (start, index) = (self.at.pos, self.cx.ws.cells.len());
        let outer = self.evaluator().enter(args, slots, recursive)?;
        let outcome = deeper(|| self.parse(body));
        self.cx.leave(outer, recursive);
        outcome?;
        if self.at.pos == start { self.cx.charge_empty_call(index) } else { self.cx.tick() }
    }

    fn parse_choice(&mut self, alternatives: Rows<Alternative>) -> Outcome {
        let mark = self.mark();
        for alternative in alternatives.of(self.cx.p.alternatives) {
            let outcome = match alternative.node {
                #[cfg(feature = "alloc")]
                node if self.notes_attempts() => {
                    self.note_attempt(node, false, |it| it.parse(node))
                }
                node => self.parse(node),
            };
            if self.recover(outcome, mark)? {
                return Ok(());
            }
        }
        // The constant that one alternative wanted in its first byte would only mislead.
        let failure = &self.cx.notes.failure;
        if failure.kind == Some(ErrorKind::Derived)
            && (failure.at, failure.reach) == (mark.pos, mark.pos + 1)
            && let Some(&byte) = self.rest().first()
        {
            self.cx.notes.failure.kind = None;
            self.at.pos += 1;
            return self.fail_at(ErrorKind::Mismatch, mark.pos, Cause::NoAlternative(byte));
        }
        Err(ErrorKind::Mismatch)
    }

    /// A named `skip` leaves its scalar, or else the text that it matched.
    pub fn parse_skip(&mut self, inner: NodeId, named: bool) -> Outcome {
        let (mark, seen) = (self.mark(), self.cx.notes.count);
        let outcome = self.parse_hidden(inner);
        self.cx.notes.hide_paths(seen);
        outcome?;
        self.forget_containers(mark);
        if !named {
            self.cx.drop_values(mark);
            return Ok(());
        }
        let (mut value, matched) = (self.cx.value_at(mark.cells), self.at.since(mark.pos));
        if value.is_container() || value.kind == Kind::Null && !matched.is_empty() {
            let is_text = Encoding::Utf8.borrows(self.cx.read(matched));
            value = matched.cell(if is_text { Kind::Text } else { Kind::Bytes });
        }
        self.cx.ws.cells.truncate(mark.cells);
        self.cx.push(value)
    }

    fn parse_peek(&mut self, id: NodeId, inner: NodeId, not: bool, keep: bool) -> Outcome {
        let (mark, missing) = (self.mark(), self.missing);
        let explaining = core::mem::take(&mut self.cx.notes.explaining);
        let outcome = self.parse_skip(inner, keep);
        (self.cx.notes.explaining, self.missing) = (explaining, missing);
        if keep && outcome.is_ok() {
            let read = core::mem::replace(&mut self.at.pos, mark.pos) - mark.pos;
            return self.cx.charge(read);
        }
        let matched = self.recover(outcome, mark)?;
        self.backtrack(mark)?;
        if matched == not { self.fail(ErrorKind::Mismatch, Cause::Expected(id)) } else { Ok(()) }
    }
}
