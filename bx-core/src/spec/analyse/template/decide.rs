//! Taking one way at each choice, and requiring the data to agree with it.

use super::draft::Subject;
use super::follow::Follower;
use super::symbol::Symbol;
use crate::program::node::{Arm, ExprId, Rows};
use crate::spec::analyse::{runs, starts::Bytes};
use crate::value::cell::{Cell, Kind, Name};
use crate::value::store::{Store, Values};
use alloc::vec::Vec;

/// The way taken at each choice, with how many there are. It counts through all paths.
#[derive(Default)]
pub(super) struct Decisions {
    ways: Vec<(usize, usize)>,
    made: usize,
    /// How many were made before the innermost arm that is being followed.
    before_arm: usize,
    /// A choice had alternatives that no case can take.
    pub has_left_out: bool,
}

impl Decisions {
    fn decide(&mut self, count: usize) -> usize {
        if self.made == self.ways.len() {
            self.ways.push((0, count));
        }
        self.made += 1;
        self.ways[self.made - 1].0
    }

    /// No template can follow the current arm, whichever ways were taken within it.
    pub const fn give_up_arm<T>(&mut self) -> Option<T> {
        self.made = self.before_arm;
        None
    }

    /// Moves to the next path, if there is one.
    pub fn advance(&mut self) -> bool {
        self.ways.truncate(core::mem::take(&mut self.made));
        while let Some((way, count)) = self.ways.pop() {
            if way + 1 < count {
                self.ways.push((way + 1, count));
                return true;
            }
        }
        false
    }
}

/// What a symbol may be compared with.
#[derive(Clone, Copy)]
pub(super) enum Pattern {
    Any,
    Range(i128, i128),
    Equal(Cell),
}

impl Pattern {
    pub fn only(cell: Cell) -> Self {
        cell.as_int().map_or(Self::Equal(cell), |int| Self::Range(int, int))
    }

    fn of_arm(arm: &Arm) -> Self {
        match arm.lo.as_int().zip(arm.hi.as_int()) {
            Some((lo, hi)) => Self::Range(lo, hi),
            None if arm.lo.is_unknown() => Self::Any,
            None => Self::only(arm.lo),
        }
    }
}

impl Follower<'_> {
    fn arm(&mut self, arm: &Arm, name: Name) -> Option<Symbol> {
        let outer = core::mem::replace(&mut self.decisions.before_arm, self.decisions.made);
        let symbol = self.node(arm.node, name);
        self.decisions.before_arm = outer;
        symbol
    }

    pub fn match_on(&mut self, on: ExprId, arms: Rows, name: Name) -> Option<Symbol> {
        let (subject, arms) = (self.symbol(on)?, arms.of(self.p.arms));
        let taken = self.decide_by(subject, arms.len());
        let arm = arms.get(taken)?;
        self.require(subject, Pattern::of_arm(arm), true)?;
        self.spend(taken / 8)?;
        arms[..taken]
            .iter()
            .try_for_each(|earlier| self.require(subject, Pattern::of_arm(earlier), false))?;
        self.arm(arm, name)
    }

    /// The first alternative, or one that starts unlike all before it.
    pub fn choice(&mut self, arms: Rows, name: Name) -> Option<Symbol> {
        let (p, starts, arms) = (self.p, self.starts, arms.of(self.p.arms));
        self.spend(arms.len() / 8)?;
        let viable = |arm: &Arm| starts[usize::from(arm.node)].viable();
        let distinct = || {
            let mut earlier = Bytes::NONE;
            arms.iter().enumerate().filter(move |&(index, arm)| {
                let is_new = earlier.and(viable(arm)) == Bytes::NONE;
                earlier = earlier.or(viable(arm));
                index == 0 || is_new && p.facts(arm.node).min_size > 0
            })
        };
        let count = distinct().count();
        self.decisions.has_left_out |= count < arms.len();
        let arm = distinct().nth(self.decisions.decide(count))?.1;
        if let Some(Ok(offset @ ..128)) = self.draft.position.as_constant().map(u8::try_from) {
            self.draft.subject.get_or_insert(Subject::Byte(offset, viable(arm)));
        }
        // Which alternative prints a value depends on more than whether this one can.
        self.draft.prints = false;
        self.arm(arm, name)
    }

    /// Decides whether a symbol suits a pattern.
    pub fn test(&mut self, subject: Symbol, pattern: Pattern) -> Option<bool> {
        let holds = self.decide_by(subject, 2) == 0;
        self.require(subject, pattern, holds).map(|()| holds)
    }

    fn decide_by(&mut self, subject: Symbol, ways: usize) -> usize {
        if let Some(number) = subject.number() {
            // What is derived is not known when its bytes are written.
            self.draft.prints &=
                self.draft.numbers[number].lane.source == crate::program::fused::Source::Field;
            self.draft.subject.get_or_insert(Subject::Number(number));
        }
        self.decisions.decide(ways)
    }

    /// Requires a symbol to suit a pattern, or not to.
    pub fn require(&mut self, subject: Symbol, pattern: Pattern, holds: bool) -> Option<()> {
        let pool = Store { pool: self.p.pool, ..Store::default() };
        let only = |number, bits: i128| Ok((number, (bits, bits), holds));
        // A range for a number, or else the answer for all data.
        let test = match (subject, pattern) {
            (_, Pattern::Any) => Err(true),
            (Symbol::Constant(cell), Pattern::Range(lo, hi)) => {
                Err((lo..=hi).contains(&cell.as_int()?))
            }
            (Symbol::Constant(cell), Pattern::Equal(other)) => Err(pool.equal_scalars(cell, other)),
            (Symbol::Int(number), Pattern::Range(lo, hi)) => Ok((number, (lo, hi), holds)),
            (Symbol::Bool(number), Pattern::Equal(Cell { kind: Kind::Bool, a, .. })) => {
                Ok((number, (0, 0), holds == (a == 0)))
            }
            (Symbol::Enum(number, names), Pattern::Equal(name)) if name.kind == Kind::Text => {
                let mut named =
                    names.of(self.p.arms).iter().filter(|arm| pool.equal_scalars(arm.hi, name));
                match (named.next(), named.next()) {
                    (Some(arm), None) => only(number, arm.lo.as_int()?),
                    (None, _) => Err(false),
                    _ => return None,
                }
            }
            (Symbol::String(kind, width, Some(number)), Pattern::Equal(text))
                if text.kind == kind =>
            {
                let bytes = pool.string(text);
                if bytes.len() == width {
                    only(number, runs::literal(bytes).lo.into())
                } else {
                    Err(false)
                }
            }
            _ => return None,
        };
        match test {
            Ok((number, range, inside)) => self.draft.restrict(number, range, inside),
            Err(answer) if answer == holds => Some(()),
            Err(_) => self.draft.impossible(),
        }
    }
}
