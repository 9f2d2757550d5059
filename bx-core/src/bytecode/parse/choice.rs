//! Parsing alternatives, arms and look-aheads.

use super::compile::{Compiler, Target};
use super::{Code, Reader, code};
use crate::Encoding;
use crate::bytecode::expr::{Condition, Expression};
use crate::bytecode::lookup::{Lookup, Switch, as_condition, distinct_arms};
use crate::bytecode::memory::Machine;
use crate::bytecode::routines::alternatives;
use crate::bytecode::{Step, Stop, require};
use crate::compile::facts::opening::{Opening, Piece};
use crate::compile::facts::starts::Bytes;
use crate::program::{Arm, ExprId, NodeId, Rows};
use crate::value::cell::{Cell, Kind, Name};
use crate::value::store::Values;
use alloc::vec::Vec;

/// Marks the only alternative that can have a byte.
const ONLY: u8 = 128;

/// A choice whose alternatives are told apart by one byte, the *key*.
///
/// That is the first byte, unless a later one does better: in `{ varint, "A" } | { varint, "B" }` it
/// is the one after the varint.
struct Choice {
    before_key: Vec<Piece>,
    /// For each key, an alternative before which none can have it.
    first: [u8; 256],
    alternatives: Vec<(Bytes, Code)>,
}

impl Choice {
    #[inline(always)]
    fn key(&self, r: &Reader<'_, '_, '_>) -> Step<Option<u8>> {
        if self.before_key.is_empty() {
            return r.next_byte();
        }
        let rest =
            self.before_key.iter().try_fold(r.rest().bytes(), |rest, piece| piece.after(rest));
        match rest.and_then(<[u8]>::first) {
            Some(&key) => Ok(Some(key)),
            None => r.rely_on_end().map(|()| None),
        }
    }

    #[inline(always)]
    fn parse(&self, r: &mut Reader<'_, '_, '_>) -> Step {
        let key = self.key(r)?;
        let first = key.map_or(0, |key| self.first[usize::from(key)]);
        match self.alternatives.get(usize::from(first ^ ONLY)) {
            Some((_, only)) if first >= ONLY => only(r),
            _ => self.try_each(r, key, first.into()),
        }
    }

    #[inline(never)]
    fn try_each(&self, r: &mut Reader<'_, '_, '_>, key: Option<u8>, first: usize) -> Step {
        for (keys, code) in self.alternatives.get(first..).unwrap_or_default() {
            if key.is_none_or(|key| keys.contains(key)) && r.tries(code)? {
                return Ok(());
            }
        }
        Err(Stop::Failed)
    }
}

impl Switch<Code> {
    #[inline(never)]
    fn parse(&self, r: &mut Reader<'_, '_, '_>) -> Step {
        let subject = r.value(&self.subject)?.cell();
        self.arm(self.lookup.of(&r.m, subject)).ok_or(Stop::Failed)?(r)
    }
}

/// How many keys each alternative shares with later ones, in all.
fn overlap(keys: &[Bytes]) -> u32 {
    let add =
        |(sum, later): (u32, Bytes), own: &Bytes| (sum + own.and(later).len(), later.or(*own));
    keys.iter().rev().fold((0, Bytes::NONE), add).0
}

fn first_alternatives(keys: &[Bytes]) -> [u8; 256] {
    let (mut first, mut seen, mut shared) =
        ([keys.len().min(127) as u8; 256], Bytes::NONE, Bytes::NONE);
    for &own in keys {
        (shared, seen) = (shared.or(own.and(seen)), seen.or(own));
    }
    for (index, &own) in (0..127).zip(keys) {
        let new = own.and(seen);
        new.and(shared).for_each(|key| first[usize::from(key)] = index);
        new.without(shared).for_each(|key| first[usize::from(key)] = index | ONLY);
        seen = seen.without(own);
    }
    first
}

impl Compiler<'_> {
    pub fn choice(&mut self, id: NodeId, target: Target) -> Code {
        let nodes: Vec<_> = alternatives(self.p, id).into_iter().map(|(node, _)| node).collect();
        let (before_key, keys) = self.keys(&nodes);
        let first = first_alternatives(&keys);
        let alternatives =
            keys.into_iter().zip(nodes).map(|(keys, it)| (keys, self.code(it, target)));
        let choice = Choice { before_key, first, alternatives: alternatives.collect() };
        code(move |r| choice.parse(r))
    }

    /// What comes before the best key, and the keys that each alternative can have.
    fn keys(&self, nodes: &[NodeId]) -> (Vec<Piece>, Vec<Bytes>) {
        let mut best =
            (Vec::new(), nodes.iter().map(|&node| self.viable(node)).collect::<Vec<_>>());
        if nodes.len() < 3 || overlap(&best.1) < 3 {
            return best;
        }
        let openings: Vec<_> =
            nodes.iter().map(|&it| Opening::of(self.p, self.starts, it)).collect();
        let longest =
            openings.iter().map(Opening::pieces).max_by_key(|it| it.len()).unwrap_or_default();
        for before in (1..longest.len()).map(|len| &longest[..len]) {
            let keys: Vec<_> = openings.iter().map(|opening| opening.after(before)).collect();
            if overlap(&keys) * 2 <= overlap(&best.1).saturating_sub(1) {
                best = (before.into(), keys);
            }
        }
        best
    }

    pub fn switch(&mut self, on: ExprId, arms: Rows<Arm>, target: Target) -> Code {
        let arms = arms.of(self.p.arms);
        if let Some([yes, no]) = as_condition(arms) {
            let (condition, yes, no) =
                (Condition::new(self.p, on), self.code(yes, target), self.code(no, target));
            return code(move |r| match r.holds(&condition)? {
                Some(true) => yes(r),
                Some(false) => no(r),
                None => Err(Stop::GiveUp),
            });
        }
        let (subject, lookup) =
            (Expression::new(self.p, on), Lookup::new(self.p, arms.iter().map(|arm| arm.pattern)));
        let (numbers, codes) = distinct_arms(arms, |arm| self.code(arm, target));
        let (slot, switch) = (subject.as_slot(), Switch { subject, lookup, numbers, codes });
        let Some(slot) = slot else { return code(move |r| switch.parse(r)) };
        code(move |r| {
            match r
                .m
                .slot(slot)
                .and_then(|slot| switch.arm(switch.lookup.quickly(&r.m, slot.cell)? as usize))
            {
                Some(arm) => arm(r),
                None => switch.parse(r),
            }
        })
    }

    /// With a name it leaves its scalar, or else the text that it matched.
    pub fn skip(&mut self, inner: NodeId, name: Option<Name>) -> Code {
        let inner = self.code(inner, name.map(|_| 0));
        code(move |r| {
            let (start, point) = (r.m.at.pos, r.m.point());
            inner(r)?;
            let Some(name) = name else {
                r.m.drop_values(&point);
                return Ok(());
            };
            let has_value = r.m.cells.len() > point.cells;
            let mut value = if has_value { r.m.value_at(point.cells) } else { Cell::NULL };
            if value.is_container() || value.kind == Kind::Null && r.m.at.pos > start {
                value = r.m.at.since(start).cell(Kind::Bytes);
                value.kind =
                    if Encoding::Utf8.borrows(r.m.bytes(value)) { Kind::Text } else { Kind::Bytes };
            }
            r.m.cells.truncate(point.cells);
            r.m.push(value.named(name))
        })
    }

    /// With a name it leaves what a `skip` would.
    pub fn peek(&mut self, inner: NodeId, not: bool, name: Option<Name>) -> Code {
        let viable = self.viable(inner);
        let inner = if name.is_some() { self.skip(inner, name) } else { self.code(inner, None) };
        code(move |r| {
            if r.next_byte()?.is_some_and(|next| !viable.contains(next)) {
                return require(not);
            }
            let (start, point, missing) = (r.m.at.pos, r.m.point(), r.state.missing);
            let step = inner(r);
            r.state.missing = missing;
            match step {
                Ok(()) if name.is_some() => {
                    let read = core::mem::replace(&mut r.m.at.pos, start) - start;
                    r.m.charge(read)
                }
                Ok(()) | Err(Stop::Failed) => {
                    r.backtrack(start, &point).and(require(step.is_ok() != not))
                }
                stop => stop,
            }
        })
    }
}
