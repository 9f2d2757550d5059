//! Printing the first alternative that suits a value, or the arm of a `match`.

use super::compile::Compiler;
use super::suits::{KINDS, Suits, measure};
use super::{Code, Rounding, Writer, code};
use crate::bytecode::expr::{Condition, Expression};
use crate::bytecode::lookup::{Lookup, Switch, as_condition, distinct_arms};
use crate::bytecode::memory::{Machine, Point};
use crate::bytecode::routines::alternatives;
use crate::bytecode::word::Word;
use crate::bytecode::{Step, Stop};
use crate::program::{Arm, ExprId, NodeId, Rows};
use alloc::{boxed::Box, vec::Vec};

/// An alternative for the values of one kind whose measure lies in a range.
#[derive(Clone, Copy)]
struct Candidate {
    lo: i64,
    hi: i64,
    alternative: u32,
    /// No later one takes any of those.
    is_last: bool,
}

struct Choice {
    alternatives: Vec<Code>,
    /// Those for each kind of value, one kind after another, and where each kind's start and end.
    candidates: Vec<Candidate>,
    by_kind: [(u32, u32); KINDS],
}

impl Choice {
    fn new(alternatives: Vec<Code>, suits: &[Suits]) -> Self {
        let (mut candidates, mut by_kind) = (Vec::new(), [(0, 0); KINDS]);
        for (kind, rows) in by_kind.iter_mut().enumerate() {
            let start = candidates.len();
            let suited = (0..)
                .zip(suits)
                .filter_map(|(alternative, suits)| Some((alternative, suits.of_kind(kind)?)));
            candidates.extend(suited.map(|(alternative, (lo, hi))| Candidate {
                lo,
                hi,
                alternative,
                is_last: false,
            }));
            let mut later = (i64::MAX, i64::MIN);
            for it in candidates[start..].iter_mut().rev() {
                it.is_last = later.0 > later.1 || it.hi < later.0 || later.1 < it.lo;
                later = (later.0.min(it.lo), later.1.max(it.hi));
            }
            *rows = (start as u32, candidates.len() as u32);
        }
        Self { alternatives, candidates, by_kind }
    }

    #[inline(always)]
    fn print(&self, w: &mut Writer<'_, '_, '_, '_>, value: Word) -> Step {
        let ((start, end), measure) =
            (self.by_kind[value.cell().kind as usize], measure(value.cell()));
        for index in start..end {
            let Some(first) = self.candidates.get(index as usize) else { break };
            match self.alternatives.get(first.alternative as usize) {
                _ if measure < first.lo || first.hi < measure => {}
                Some(only) if first.is_last => return only.0(w, value),
                _ => return self.try_first(w, value, index),
            }
        }
        Err(Stop::Failed)
    }

    /// As in the walker, it first looks for an exact encoding. That is usually the first candidate's.
    #[inline(never)]
    fn try_first(&self, w: &mut Writer<'_, '_, '_, '_>, value: Word, first: u32) -> Step {
        let attempt = Attempt {
            len: w.out.len(),
            printed: w.m.at.pos,
            targets: w.targets.count(),
            point: w.m.point(),
            rounding: w.state.rounding,
        };
        w.state.rounding.exact = true;
        let step = self.code(first).ok_or(Stop::GiveUp)?.0(w, value);
        if step.is_err() {
            return self.try_others(w, value, first, &attempt, step);
        }
        w.state.rounding = attempt.rounding;
        Ok(())
    }

    /// If none is exact, they are all tried again with rounding.
    #[inline(never)]
    fn try_others(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        value: Word,
        first: u32,
        attempt: &Attempt,
        mut step: Step,
    ) -> Step {
        let (end, measure, before) =
            (self.by_kind[value.cell().kind as usize].1, measure(value.cell()), attempt.rounding);
        let suits = |&index: &u32| {
            self.candidates
                .get(index as usize)
                .is_some_and(|it| it.lo <= measure && measure <= it.hi)
        };
        let go_through = |w: &mut Writer<'_, '_, '_, '_>, from: u32| {
            for code in (from..end).filter(suits).filter_map(|index| self.code(index)) {
                attempt.undo(w)?;
                match code.0(w, value) {
                    Err(Stop::Failed) => {}
                    done => return done,
                }
            }
            attempt.undo(w).and(Err(Stop::Failed))
        };
        if step == Err(Stop::Failed) {
            step = go_through(w, first + 1);
        }
        w.state.rounding.exact = before.exact;
        match step {
            Ok(()) => w.state.rounding.inexact = before.inexact,
            Err(Stop::Failed) if !before.exact && w.state.rounding.inexact != before.inexact => {
                return go_through(w, first);
            }
            Err(_) => {}
        }
        step
    }

    #[inline(always)]
    fn code(&self, candidate: u32) -> Option<&Code> {
        self.alternatives.get(self.candidates.get(candidate as usize)?.alternative as usize)
    }
}

/// How things were before a choice.
struct Attempt {
    len: usize,
    printed: usize,
    targets: usize,
    point: Point,
    rounding: Rounding,
}

impl Attempt {
    fn undo(&self, w: &mut Writer<'_, '_, '_, '_>) -> Step {
        let lost =
            w.m.at.pos.saturating_sub(self.printed) + w.out.len().saturating_sub(self.len) / 16;
        w.out.truncate(self.len);
        w.targets.truncate(self.targets);
        w.m.at.pos = self.printed;
        w.m.backtrack(&self.point, lost)
    }
}

impl Compiler<'_> {
    pub fn choice(&mut self, id: NodeId) -> Code {
        let all = alternatives(self.p, id);
        let suits: Vec<_> = all.iter().map(|&(node, _)| self.suiting.of(self.p, node)).collect();
        let choice = Choice::new(
            all.into_iter().map(|(node, way)| self.alternative(node, way)).collect(),
            &suits,
        );
        Code(Box::new(move |w, value| choice.print(w, value)))
    }

    /// It notes whether its bytes could be read as another, of any of the choices on the `way` to it.
    fn alternative(&mut self, id: NodeId, mut way: Vec<NodeId>) -> Code {
        let inner = self.code(id);
        way.retain(|&id| self.proof.is_some_and(|proof| proof.doubts(id, &[])));
        if way.is_empty() {
            return inner;
        }
        code(move |w, value| {
            let (start, proof) = (w.out.len(), w.m.bytecode.proof.as_ref());
            inner.run(w, value)?;
            w.state.doubted = w.state.doubted
                || proof
                    .is_none_or(|proof| way.iter().any(|&id| proof.doubts(id, w.out.since(start))));
            Ok(())
        })
    }

    /// While its subject is unknown, the walker tries the arms.
    pub fn switch(&mut self, id: NodeId, on: ExprId, arms: Rows<Arm>) -> Code {
        let arms = arms.of(self.p.arms);
        if let Some([yes, no]) = as_condition(arms) {
            let (condition, yes, no) = (Condition::new(self.p, on), self.code(yes), self.code(no));
            return code(move |w, value| match w.holds(&condition)? {
                Some(true) => yes.run(w, value),
                Some(false) => no.run(w, value),
                None => w.walk(id, value),
            });
        }
        let (subject, lookup) =
            (Expression::new(self.p, on), Lookup::new(self.p, arms.iter().map(|arm| arm.pattern)));
        let (numbers, codes) = distinct_arms(arms, |arm| self.code(arm));
        let (slot, switch) = (subject.as_slot(), Switch { subject, lookup, numbers, codes });
        Code(Box::new(move |w, value| {
            let subject = slot.and_then(|slot| w.m.slot(slot));
            match subject
                .and_then(|subject| switch.arm(switch.lookup.quickly(&w.m, subject.cell)? as usize))
            {
                Some(arm) => arm.0(w, value),
                None => switch.print(w, id, value),
            }
        }))
    }
}

impl Switch<Code> {
    #[inline(never)]
    fn print(&self, w: &mut Writer<'_, '_, '_, '_>, id: NodeId, value: Word) -> Step {
        match w.value(&self.subject)?.cell() {
            unknown if unknown.is_unknown() => w.walk(id, value.cell()),
            subject => self.arm(self.lookup.of(&w.m, subject)).ok_or(Stop::Failed)?.0(w, value),
        }
    }
}
