//! Choices of a number, constant or string by one byte, as formats with type tags have them.

use super::Finder;
use super::finish::Finished;
use super::follow::Goal;
use crate::Encoding;
use crate::program::fused::{Lane, Source};
use crate::program::linear::{Linear, Quotient};
use crate::program::node::{NONE, Node, NodeId};
use crate::program::template::{Content, Form, Stretch};
use crate::spec::analyse::{runs::raw_lane, starts::Bytes};
use alloc::{vec, vec::Vec};

/// What `Op::Scalar` needs for a node.
pub(in crate::spec::analyse) struct Scalars {
    /// For each first byte, the index of its lane, or one past them all.
    pub table: [u8; 256],
    pub lanes: Vec<Lane>,
}

impl Finder<'_> {
    /// Tries each outermost choice, and each call, which then needs no frame for a scalar.
    pub(super) fn find_scalars(&mut self) {
        let p = self.p;
        let mut is_inner = vec![false; p.nodes.len()];
        for node in p.nodes {
            match *node {
                Node::Call { body, .. } => is_inner[usize::from(body)] = true,
                Node::Choice { arms, .. } => {
                    arms.of(p.arms).iter().for_each(|arm| is_inner[usize::from(arm.node)] = true);
                }
                _ => {}
            }
        }
        let mut of_body = vec![None; p.nodes.len()];
        for id in (0..p.nodes.len() as NodeId).filter(|&id| !is_inner[usize::from(id)]) {
            let body = match *p.node(id) {
                Node::Call { body, args, .. } if args.len == 0 => body,
                Node::Choice { .. } => id,
                _ => continue,
            };
            if p.facts(id).closed && p.facts(id).min_size > 0 {
                self.templates.scalars_of_node[usize::from(id)] =
                    *of_body[usize::from(body)].get_or_insert_with(|| self.scalars(id));
            }
        }
    }

    /// The index of a node's new scalars, or `NONE` if it has too few.
    fn scalars(&mut self, id: NodeId) -> u16 {
        let drafts = self.drafts(id, Goal::Scalar).0.into_iter();
        let (firsts, lanes): (Vec<_>, Vec<_>) =
            drafts.filter_map(|draft| draft.finish(self.p, false)?.scalar()).unzip();
        if lanes.len() < 2 {
            return NONE;
        }
        let table = Bytes::first_of(firsts.into_iter(), u8::MAX);
        self.templates.scalars.push(Scalars { table, lanes });
        self.templates.scalars.len() as u16 - 1
    }
}

impl Finished {
    /// Its first bytes and its lane, if nothing else needs a check.
    fn scalar(self) -> Option<(Bytes, Lane)> {
        let Self { case, key, needs_end: false } = self else { return None };
        let Stretch { width, mask: mask @ ..=0xff, constant, checks, next: None, .. } =
            &case.stretch
        else {
            return None;
        };
        let lane = lane_of(&case.stretch)?;
        let is_first_byte = |check: &&Lane| (check.offset, check.width) == (0, 1);
        let is_own = |check: &Lane| Lane { cell: lane.cell, source: lane.source, ..*check } == lane;
        let is_simple = case.zeros.is_empty()
            && case.checksums.is_empty()
            && lane.offset + lane.width == *width
            && checks.iter().all(|check| is_first_byte(&check) || is_own(check));
        let mut allowed = Vec::new();
        let candidates = match (mask, key.offset) {
            (0xff, _) => Bytes::of([*constant as u8]),
            (_, 0) => key.values,
            _ => Bytes::ALL,
        };
        is_simple.then_some(candidates)?.for_each(|byte| {
            let allows = |check: &Lane| check.allows(check.number_at(&[byte; 8]));
            if u64::from(byte) & mask == *constant
                && checks.iter().filter(is_first_byte).all(allows)
            {
                allowed.push(byte);
            }
        });
        Some((Bytes::of(allowed), lane))
    }
}

/// The lane for the only cell of a stretch.
fn lane_of(stretch: &Stretch) -> Option<Lane> {
    match (&stretch.pieces[..], &stretch.tail, &stretch.measures[..]) {
        ([piece], None, _) => match piece.form {
            Form::Little | Form::Big | Form::Single | Form::Number => Some(piece.lane),
            Form::Constant => {
                let cell = piece.lane.cell;
                Some(Lane { cell, source: Source::Fixed, ..raw_lane(1) })
            }
            _ => None,
        },
        ([], Some(tail), &[(measure, length)]) => {
            let is_string = matches!(tail.content, Content::Bytes | Content::Text(Encoding::Utf8));
            matches!(tail.count, Quotient(count, 1) if is_string && count == Linear::measure(measure))
                .then_some(Lane { cell: tail.piece.lane.cell, source: Source::Blank, ..length })
        }
        _ => None,
    }
}
