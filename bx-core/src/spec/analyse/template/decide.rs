//! Taking one way at each choice, and requiring the data to agree with it.

use super::draft::Subject;
use super::follow::Follower;
use super::symbol::Symbol;
use crate::program::node::{Arm, ExprId, NodeId, Rows};
use crate::spec::analyse::starts::Bytes;
use crate::value::cell::{Cell, Kind};
use crate::value::store::{Store, Values};
use alloc::vec::Vec;

/// The way taken at each choice, with how many there are. It counts through all paths.
#[derive(Default)]
pub(super) struct Decisions {
    ways: Vec<(usize, usize)>,
    made: usize,
}

impl Decisions {
    fn decide(&mut self, count: usize) -> usize {
        if self.made == self.ways.len() {
            self.ways.push((0, count));
        }
        self.made += 1;
        self.ways[self.made - 1].0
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
    pub fn arm_of_match(&mut self, on: ExprId, arms: Rows) -> Option<NodeId> {
        let (subject, arms) = (self.symbol(on)?, arms.of(self.p.arms));
        let taken = self.decide_by(subject, arms.len());
        let arm = arms.get(taken)?;
        self.require(subject, Pattern::of_arm(arm), true)?;
        self.spend(taken / 8)?;
        arms[..taken]
            .iter()
            .try_for_each(|earlier| self.require(subject, Pattern::of_arm(earlier), false))?;
        Some(arm.node)
    }

    /// The first alternative, or one that starts unlike all before it.
    pub fn arm_of_choice(&mut self, arms: Rows) -> Option<NodeId> {
        let arms = arms.of(self.p.arms);
        let taken = self.decisions.decide(arms.len());
        self.spend(taken / 8)?;
        let viable = |arm: &Arm| self.starts[usize::from(arm.node)].viable();
        let (arm, earlier) =
            (arms.get(taken)?, arms[..taken].iter().map(viable).fold(Bytes::NONE, Bytes::or));
        (taken == 0
            || self.p.facts(arm.node).min_size > 0 && earlier.and(viable(arm)) == Bytes::NONE)
            .then_some(())?;
        if let Some(Ok(offset @ ..128)) = self.draft.position.as_constant().map(u8::try_from) {
            self.draft.subject.get_or_insert(Subject::Byte(offset, viable(arm)));
        }
        // Which alternative prints a value depends on more than whether this one can.
        self.draft.prints = false;
        Some(arm.node)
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
                let word = || bytes.iter().rfold(0, |word, &byte| word << 8 | i128::from(byte));
                if bytes.len() == width { only(number, word()) } else { Err(false) }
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
