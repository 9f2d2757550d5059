//! Which fields share bytes.
//!
//! Kaitai keeps the unread bits of a byte across fields, types and repetitions, until something
//! reads whole bytes. In bx, bits lie in a container or in a `bitstream`. So a type's fields are cut
//! into *runs* wherever no bits can carry over. A run of plain bit fields becomes a container, and a
//! run of one field a `bitstream`. A type with any other run is a `bitstream` as a whole.

use super::Model;
use crate::spec::{Kind, MemberId, Repeat, TypeId};

/// How many bits of a byte have been read; none if that depends on the data.
pub type Phase = Option<u8>;

/// What reading something does to the bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Flow {
    pub after: Phase,
    /// It may read bits before any bytes.
    takes_bits: bool,
    /// It may read nothing.
    passes: bool,
    /// The order of its bits, if it has any.
    little: Option<bool>,
}

impl Flow {
    const BYTES: Self = Self { after: Some(0), takes_bits: false, passes: false, little: None };

    const fn nothing(phase: Phase) -> Self {
        Self { after: phase, passes: true, ..Self::BYTES }
    }

    fn or(self, other: Self) -> Self {
        Self {
            after: self.after.filter(|_| self.after == other.after),
            takes_bits: self.takes_bits || other.takes_bits,
            passes: self.passes || other.passes,
            little: self.little.or(other.little),
        }
    }

    fn then(self, next: Self) -> Self {
        Self {
            after: next.after,
            takes_bits: self.takes_bits || self.passes && next.takes_bits,
            passes: self.passes && next.passes,
            little: self.little.or(next.little),
        }
    }
}

pub enum Run {
    Bytes(MemberId),
    /// Bit fields, and how many bits they take.
    Container(Vec<MemberId>, u32),
    Stream(MemberId),
}

impl Model<'_> {
    fn type_flow(&self, id: TypeId, phase: Phase) -> Flow {
        if let Some(&known) = self.flows.borrow().get(&(id, phase)) {
            return known;
        }
        let Ok(_level) = self.budget.enter(self.spec.types[id].place) else { return Flow::BYTES };
        // A recursion is taken to end as the type's own fields do, which a second round finds.
        let mut flow = Flow::BYTES;
        for _ in 0..2 {
            self.flows.borrow_mut().insert((id, phase), flow);
            let step = |flow: Flow, (field, _)| flow.then(self.flow(field, flow.after));
            flow = self.spec.fields(id).fold(Flow::nothing(phase), step);
        }
        self.flows.borrow_mut().insert((id, phase), flow);
        flow
    }

    fn item_flow(&self, id: MemberId, phase: Phase) -> Flow {
        let member = self.spec.member(id);
        let arms = member.arms.iter().map(|arm| match arm.kind {
            _ if member.window.exists() => Flow::BYTES,
            Kind::User(inner, _) => self.type_flow(inner, phase),
            Kind::Bits { count, little, .. } => {
                let after = phase.map(|phase| (phase + count as u8) % 8);
                Flow { after, takes_bits: true, passes: false, little: Some(little) }
            }
            _ => Flow::BYTES,
        });
        let may_miss = member.arms.last().is_none_or(|arm| arm.case.is_some());
        arms.chain(may_miss.then_some(Flow::nothing(phase))).reduce(Flow::or).unwrap_or(Flow::BYTES)
    }

    fn flow(&self, id: MemberId, phase: Phase) -> Flow {
        let (member, once) = (self.spec.member(id), self.item_flow(id, phase));
        let again = |flow: Flow| flow.then(self.item_flow(id, flow.after));
        let flow =
            match (&member.repeat, member.repeat.as_ref().and_then(|_| self.constant_count(id))) {
                (None, _) => once,
                // The phases come round after eight items at most.
                (_, Some(count @ 1..)) => (0..(count - 1) % 8).fold(once, |flow, _| again(flow)),
                (Some(Repeat::ToEnd), _) => Flow { after: Some(0), passes: true, ..once },
                (Some(Repeat::Until(_)), _) => once.or(again(once)),
                (Some(Repeat::Count(_)), _) => once.or(again(once)).or(Flow::nothing(phase)),
            };
        if member.condition.is_some() { flow.or(Flow::nothing(phase)) } else { flow }
    }

    pub fn starts_with_bits(&self, id: MemberId) -> bool {
        self.item_flow(id, Some(0)).takes_bits
    }

    /// Whether a member needs a `bitstream` around it, when it starts at a byte.
    pub fn needs_stream(&self, id: MemberId) -> bool {
        let (member, once) = (self.spec.member(id), self.item_flow(id, Some(0)));
        member.arms.iter().any(|arm| matches!(arm.kind, Kind::Bits { .. }))
            || member.repeat.is_some() && once.takes_bits && once.after != Some(0)
    }

    pub fn is_little(&self, id: MemberId) -> bool {
        self.item_flow(id, Some(0)).little == Some(true)
    }

    pub fn has_little_bits(&self, id: TypeId) -> bool {
        self.type_flow(id, Some(0)).little == Some(true)
    }

    /// The runs of a type; none if it is a `bitstream` as a whole.
    pub fn runs(&self, id: TypeId) -> Option<Vec<Run>> {
        let (mut groups, mut phase, mut last_bits) = (Vec::<Vec<MemberId>>::new(), Some(0), 0);
        for (field, _) in self.spec.fields(id) {
            let flow = self.flow(field, phase);
            if flow.takes_bits && phase != Some(0) {
                let joined = groups.split_off(last_bits).concat();
                groups.push(joined.into_iter().chain([field]).collect());
            } else {
                groups.push(vec![field]);
            }
            if flow.little.is_some() {
                last_bits = groups.len() - 1;
            }
            phase = flow.after;
        }
        groups.into_iter().map(|group| self.run(group)).collect()
    }

    fn run(&self, fields: Vec<MemberId>) -> Option<Run> {
        let width = |&id: &MemberId| match self.spec.member(id).kind() {
            Some(&Kind::Bits { count, little, .. }) if little == self.is_little(fields[0]) => {
                self.spec.member(id).is_single().then_some(count)
            }
            _ => None,
        };
        match (fields.iter().map(width).sum::<Option<u32>>(), &fields[..]) {
            (Some(bits @ ..=64), _) => Some(Run::Container(fields, bits)),
            (_, &[only]) if self.needs_stream(only) => Some(Run::Stream(only)),
            (_, &[only]) => Some(Run::Bytes(only)),
            _ => None,
        }
    }

    pub fn is_in_bits(&self, id: TypeId) -> bool {
        self.runs(id).is_none()
    }
}
