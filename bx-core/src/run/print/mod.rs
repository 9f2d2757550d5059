//! Values to bytes.
//!
//! A printer writes front to back. Where a field depends on later bytes it leaves room, and fills
//! that in afterwards (`derived.rs`). Where the description allows several spellings of a value,
//! its [`Layout`] picks one: the canonical, or that of an original.

mod block;
#[cfg(feature = "alloc")]
mod bytecode;
mod choice;
mod derived;
pub(crate) mod entry;
mod layout;
mod leaf;
mod mapping;
pub(crate) mod pieces;
#[cfg(feature = "alloc")]
mod placement;
#[cfg(feature = "alloc")]
mod region;
mod repeat;
pub(crate) mod transform;
pub(crate) mod verify;
pub(crate) mod window;

pub(crate) use layout::{Canonical, Layout, Like, LineEnd};

use super::parse::Parser;
use crate::context::{Cause, Context, Mark, Outcome, Place, Recursion, Source, Span};
use crate::eval::Evaluator;
use crate::program::uses::*;
use crate::program::{ExprId, Node, NodeId};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::{Buffer, ErrorKind};
use derived::Settling;

/// Appends values to the output.
pub(crate) struct Printer<'c, 'a, 'm, 'o, const USES: u64, L = Canonical> {
    pub cx: &'c mut Context<'a, 'm, USES>,
    pub out: &'c mut Buffer<'o>,
    pub at: Place,
    pub layout: L,
    /// A choice is looking for an exact encoding, so rounding is a failure.
    pub exact: bool,
    /// How often a number was, or would have been, rounded or turned into a float.
    pub inexact: u32,
    /// The least width of a varint or of digits.
    pub min_width: u8,
    /// The line end to write, in place of the description's.
    pub line_end: Option<LineEnd>,
    pub settling: Settling,
    pub recursion: Recursion,
    #[cfg(feature = "alloc")]
    pub region: Option<alloc::boxed::Box<region::Region>>,
    /// How many bytes the generator wants before each target.
    #[cfg(feature = "alloc")]
    pub noise: u8,
    /// An alternative was printed whose bytes may be read as another.
    #[cfg(feature = "alloc")]
    doubted: bool,
}

impl<'c, 'a, 'm, 'o, const USES: u64, L: Layout> Printer<'c, 'a, 'm, 'o, USES, L> {
    #[inline(always)]
    pub fn new(cx: &'c mut Context<'a, 'm, USES>, out: &'c mut Buffer<'o>, layout: L) -> Self {
        let at = Place { source: Source::Output, open: out.grows(), ..Place::default() };
        let (settling, recursion) = Default::default();
        Self {
            cx,
            out,
            at,
            layout,
            exact: false,
            inexact: 0,
            min_width: 0,
            line_end: None,
            settling,
            recursion,
            #[cfg(feature = "alloc")]
            region: None,
            #[cfg(feature = "alloc")]
            noise: 0,
            #[cfg(feature = "alloc")]
            doubted: false,
        }
    }

    #[inline(always)]
    pub fn evaluator(&mut self) -> Evaluator<'_, 'a, 'm, USES> {
        Evaluator::new(self.cx, &self.at, self.out)
    }

    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn eval(&mut self, id: ExprId) -> Outcome<Cell> {
        self.evaluator().eval(id)
    }

    #[inline(always)]
    pub fn fail<T>(&mut self, kind: ErrorKind, cause: Cause) -> Outcome<T> {
        self.cx.fail(&self.at, kind, self.at.pos, cause)
    }

    pub fn unsuited<T>(&mut self, id: NodeId, value: Cell) -> Outcome<T> {
        #[cfg(feature = "alloc")]
        if L::EDITS && value.is_unread() {
            return self
                .fail(ErrorKind::Ambiguous, Cause::Plain("what is unread cannot be encoded anew"));
        }
        self.fail(ErrorKind::Type, Cause::Unsuited(id, value))
    }

    /// The output from `start` on.
    #[inline(always)]
    pub fn written(&self, start: usize) -> Span {
        Span::new(Source::Output, start, self.out.len())
    }

    #[inline(always)]
    pub fn mark(&self) -> Mark {
        self.cx.mark(self.at.pos, self.out.len())
    }

    /// Undoes everything since `mark`, and charges for the work lost.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn backtrack(&mut self, mark: Mark) -> Outcome {
        let lost =
            self.at.pos.saturating_sub(mark.pos) + self.out.len().saturating_sub(mark.out) / 16;
        self.cx.undo(mark);
        self.at.pos = mark.pos;
        self.out.truncate(mark.out);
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

    /// Runs `step` without noting its failures.
    #[inline]
    pub fn quietly<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let explaining = core::mem::take(&mut self.cx.notes.explaining);
        let result = step(self);
        self.cx.notes.explaining = explaining;
        result
    }

    /// A copy of the output from `start` on, in the scratch buffer.
    pub fn copy_output(&mut self, kind: Kind, start: usize) -> Outcome<Cell> {
        let index = self.cx.ws.scratch.len();
        self.cx.ws.scratch.extend(self.out.since(start)).map(|()| self.cx.kept_since(kind, index))
    }

    /// Whether `step` parses exactly the output from `start` on. What it puts on the tape stays.
    pub fn read_back(
        &mut self,
        start: usize,
        step: impl FnOnce(&mut Parser<'_, 'a, 'm, USES>) -> Outcome,
    ) -> Outcome<bool> {
        let mark = self.mark();
        let window = Span::of(self.copy_output(Kind::Bytes, start)?);
        let outcome = self.quietly(|printer| {
            let mut parser = Parser::new(printer.cx, window);
            step(&mut parser).and_then(|()| parser.expect_end())
        });
        self.cx.ws.fix_ups.truncate(mark.fix_ups);
        if self.cx.ws.cells.len() == mark.cells {
            self.cx.release(mark);
        }
        self.recover(outcome, mark)
    }

    /// Prints `value` as the node `id`. A node that carries no value is given null.
    #[inline(always)]
    pub fn print(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        #[cfg(feature = "alloc")]
        if self.cx.notes.explaining {
            return self.print_explaining(id, value, like);
        }
        L::print(self, id, value, like)
    }

    /// Prints a node, and gives a failure within it its line.
    #[cfg(feature = "alloc")]
    #[cold]
    #[inline(never)]
    fn print_explaining(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        let (seen, start) = (self.cx.notes.count, self.at.pos);
        let outcome = L::print(self, id, value, like);
        self.cx.blame_node(seen, id, start);
        outcome
    }

    /// `print` in the canonical layout.
    #[inline(always)]
    fn print_canonical(&mut self, id: NodeId, value: Cell) -> Outcome {
        if has(USES, HOSTED) {
            #[cfg(feature = "alloc")]
            if let Some(entry) = self.bytecode_for(id) {
                return crate::bytecode::print::print(self, id, entry, value);
            }
            return self.print_node(id, value, Like::NONE);
        }
        // Called from here, the common forms cost the stack one frame a level and not two.
        let id = if has(USES, MATCH) { self.known_arm(id)? } else { id };
        match *self.cx.p.node(id) {
            Node::Block { items, shape } => self.print_block(id, items, shape, value, Like::NONE),
            Node::Window { .. } => self.print_window(id, value),
            Node::Repeat(repeat) => self.print_repeat(id, repeat, value),
            Node::Leaf(ref leaf) => self.print_leaf(id, leaf, value),
            _ => self.print_node(id, value, Like::NONE),
        }
    }

    /// `print` for the rarer forms, which share one copy of it where flash is scarce.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn print_part(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        self.print(id, value, like)
    }

    /// Prints any node by walking it.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn print_node(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        match *self.cx.p.node(id) {
            Node::Leaf(ref leaf) => self.print_leaf(id, leaf, value),
            Node::Block { items, shape } => self.print_block(id, items, shape, value, like),
            Node::Repeat(repeat) => self.print_repeat(id, repeat, value),
            Node::Window { .. } => self.print_window(id, value),
            Node::Choice { .. } => linked!(CHOICE, self.print_choice(id, None, value, like)),
            Node::Match { on, arms } => match linked!(MATCH, self.known_arm(id)?) {
                arm if arm != id => self.print_part(arm, value, like),
                _ => linked!(CHOICE, self.print_unknown_match(id, on, arms, value, like)),
            },
            Node::Call { .. } => linked!(CALL, self.print_call(id, value, like)),
            Node::Deeper(inner) => linked!(CALL, deeper(|| self.print_part(inner, value, like))),
            Node::Anchor(inner) => linked!(REGION, self.print_part(inner, value, like)),
            Node::Const { inner, value: constant } => {
                linked!(CONST, self.expect_constant(id, constant, value)?);
                self.print_part(inner, Cell::NULL, like)
            }
            Node::Bool(inner) => match linked!(BOOL, value.kind) {
                Kind::Bool => self.print_part(inner, Cell::count(value.a as usize), like),
                _ => self.unsuited(id, value),
            },
            Node::Enum { inner, labels, open } => {
                let stored = linked!(ENUM, self.stored_for(id, labels, open, value)?);
                self.print_part(inner, stored, like)
            }
            Node::Flags { inner, flags } => {
                let number = linked!(FLAGS, self.flag_bits(id, flags, value)?);
                self.print_part(inner, number, like)
            }
            Node::Range { inner, lo, hi } => {
                if linked!(RANGE, matches!(value.kind, Kind::Int | Kind::Big | Kind::Float)) {
                    let (range, pos) = (self.evaluator().eval_range(lo, hi)?, self.at.pos);
                    self.evaluator().check_range(value, range, pos)?;
                }
                self.print_part(inner, value, like)
            }
            Node::Where { inner, it, condition } => {
                linked!(WHERE, self.print_part(inner, value, like)?);
                let pos = self.at.pos;
                self.evaluator().check_where(value, it, condition, pos)
            }
            Node::Map { inner, it, forward, backward } => {
                let cells = self.cx.ws.cells.len();
                let mapped = linked!(MAP, self.map_backward(id, it, forward, backward, value)?);
                let seen = self.cx.notes.count;
                let outcome = self.print_part(inner, mapped, like);
                self.cx.notes.hide_paths(seen);
                #[cfg(feature = "alloc")]
                self.cx.mention_mapping(seen, value);
                outcome.inspect(|()| self.cx.ws.cells.truncate(cells))
            }
            Node::Scaled { inner, step, offset, decimals } => {
                let stored = linked!(
                    SCALED,
                    self.nearest_step(id, inner, self.cx.p.scale(step, offset, decimals), value)?
                );
                self.print_part(inner, stored, like)
            }
            Node::Skip { inner, default, named } => {
                linked!(SKIP, self.print_skip(inner, default, named).map(drop))
            }
            // Whether a look-ahead holds shows when the output is parsed back.
            Node::Peek { .. } => Ok(()),
            Node::OrEnd(inner) => linked!(PEEK | NEWLINE, self.print_part(inner, Cell::NULL, like)),
        }
    }
}
