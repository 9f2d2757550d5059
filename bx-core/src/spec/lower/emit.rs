//! Adding rows to the tables.

use super::{Lowerer, MAX_EXPANSION, Map};
use crate::program::expr::Expr;
use crate::program::node::{Class, ExprId, NONE, Node, NodeId, Rows};
use crate::program::sources::Span;
use crate::spec::analyse::walk::Part;
use crate::spec::error::{Checked, problem};
use crate::value::cell::{Cell, KEY, Kind, Name, OTHER_BITS, POOL, TAG, VALUE};
use alloc::{format, vec::Vec};

/// The code points that are characters.
const CHARACTERS: [(u32, u32); 2] = [(0, 0xd7ff), (0xe000, 0x10_ffff)];

pub(super) fn common_names<'s>() -> Map<&'s str, Name> {
    [("key", KEY), ("value", VALUE), ("tag", TAG), ("_", OTHER_BITS)].into_iter().collect()
}

/// Appends rows to a table, whose indices have 16 bits.
pub(super) fn append<T>(
    table: &mut Vec<T>,
    rows: impl IntoIterator<Item = T>,
    span: Span,
) -> Checked<Rows> {
    let start = table.len();
    table.extend(rows);
    if table.len() >= usize::from(NONE) {
        let message = format!(
            "the description passes the limit of {} parts of one kind, or bytes of names and literals",
            NONE - 1
        );
        return problem(
            span,
            message,
            "a rule is compiled again for each different format that is passed to it",
        );
    }
    Ok(Rows { start: start as u16, len: (table.len() - start) as u16 })
}

impl<'s> Lowerer<'s> {
    pub(super) fn node(&mut self, node: Node, span: Span) -> Checked<NodeId> {
        self.out.sources.nodes.push(span);
        append(&mut self.out.nodes, [node], span).map(|rows| rows.start)
    }

    pub(super) fn add_expr(&mut self, expr: Expr, span: Span) -> Checked<ExprId> {
        self.out.sources.exprs.push(span);
        let (id, mut size) = (append(&mut self.out.exprs, [expr], span)?.start, 1u32);
        self.out.view().for_each_part(Part::Expr(id), &mut |part| {
            if let Part::Expr(part) = part {
                size = size.saturating_add(self.expr_sizes[usize::from(part)]);
            }
        });
        if size > MAX_EXPANSION {
            let message = format!("the expression expands past the limit of {MAX_EXPANSION} terms");
            return problem(span, message, "name the subject of each `match` with `let`");
        }
        self.expr_sizes.push(size);
        Ok(id)
    }

    pub(super) fn pool(&mut self, bytes: &[u8], span: Span) -> Checked<Rows> {
        if let Some(&rows) = self.pooled.get(bytes) {
            return Ok(rows);
        }
        let rows = append(&mut self.out.pool, bytes.iter().copied(), span)?;
        self.pooled.insert(bytes.into(), rows);
        Ok(rows)
    }

    pub(super) fn string(&mut self, kind: Kind, bytes: &[u8], span: Span) -> Checked<Cell> {
        self.pool(bytes, span).map(|rows| Cell::new(kind, POOL, rows.start.into(), rows.len.into()))
    }

    /// The text or bytes of a constant.
    pub(super) fn bytes_of(&self, constant: Cell) -> &[u8] {
        &self.out.pool[constant.a as usize..][..constant.b as usize]
    }

    pub(super) fn name(&mut self, name: &'s str, span: Span) -> Checked<Name> {
        if let Some(&known) = self.names.get(name) {
            return Ok(known);
        }
        let Ok(len) = u8::try_from(name.len()) else {
            return problem(span, "the name passes the limit of 255 bytes", "");
        };
        let start = append(&mut self.out.pool, [len].into_iter().chain(name.bytes()), span)?.start;
        self.names.insert(name, start);
        Ok(start)
    }

    /// The class that `pattern` spells, as in `a-z_` or `^"`. With `any_line_end`, CR goes with LF.
    pub(super) fn class(&mut self, pattern: &str, any_line_end: bool, span: Span) -> Checked<u16> {
        let negated = pattern.strip_prefix('^').filter(|rest| !rest.is_empty());
        let characters: Vec<char> = negated.unwrap_or(pattern).chars().collect();
        let (mut listed, mut rest) = (Vec::new(), &characters[..]);
        while let [lo, ..] = *rest {
            let (hi, taken) = if let [_, '-', hi, ..] = *rest { (hi, 3) } else { (lo, 1) };
            if lo > hi {
                return problem(
                    span,
                    format!("the range {lo:?} to {hi:?} runs backwards"),
                    "a `-` that stands for itself goes last",
                );
            }
            listed.push((u32::from(lo), u32::from(hi)));
            rest = &rest[taken..];
        }
        if any_line_end && listed.iter().any(|&(lo, hi)| (lo..=hi).contains(&10)) {
            listed.push((13, 13));
        }
        listed.sort_unstable();
        let (mut ranges, mut next) = (Vec::new(), 0);
        for (lo, hi) in listed {
            match negated {
                Some(_) if next < lo => ranges.push((next, lo - 1)),
                None if next <= hi => ranges.push((next.max(lo), hi)),
                _ => {}
            }
            next = next.max(hi + 1);
        }
        ranges.extend(negated.map(|_| (next, u32::MAX)));
        self.class_of(&ranges, span)
    }

    /// The class of the characters in sorted `ranges`.
    pub(super) fn class_of(&mut self, ranges: &[(u32, u32)], span: Span) -> Checked<u16> {
        let clipped = ranges
            .iter()
            .flat_map(|&(lo, hi)| CHARACTERS.map(|(least, most)| (lo.max(least), hi.min(most))));
        let ranges: Vec<_> = clipped.filter(|(lo, hi)| lo <= hi).collect();
        if let Some(known) =
            self.out.classes.iter().position(|class| class.ranges.of(&self.out.ranges) == ranges)
        {
            return Ok(known as u16);
        }
        let ranges = append(&mut self.out.ranges, ranges, span)?;
        append(&mut self.out.classes, [Class { ranges, table: NONE }], span).map(|rows| rows.start)
    }
}
