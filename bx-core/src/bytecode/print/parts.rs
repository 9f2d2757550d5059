//! Seeing that a `map` only packs the fields of a record into the bits of a number.
//!
//! `map(u16, { year: 1980 + (it >> 9), day: it & 511 }, (it.year - 1980) << 9 | it.day)` is then
//! printed as bit fields are, with no need to check that it maps forward again.

use crate::bytecode::expr::Term;
use crate::bytecode::fixed::{Meaning, Number};
use crate::bytecode::lookup::Enums;
use crate::program::{Binary, Expr, ExprId, Node, NodeId, SlotId, Tables};
use crate::value::cell::{Kind, Name};
use alloc::{vec, vec::Vec};

/// The number of such a `map`, and the bit field of each name.
pub(super) fn bit_fields(
    p: &Tables<'_>,
    enums: &Enums,
    id: NodeId,
) -> Option<(Number, Vec<(Name, Number)>)> {
    let Node::Map { inner, it, forward, backward } = *p.node(id) else { return None };
    let Expr::Build(Kind::Record, members) = *p.expr(forward) else { return None };
    let number = Number::integer(p, enums, inner)
        .filter(|it| !it.behind && !it.narrowed && it.bits.sign == 0)?;
    let (mut packed, mut taken) = (summands(p, backward, it)?, 0);
    let field = |&(name, member): &(Name, ExprId)| {
        let (shift, count, least) = number.term(p, member, it)?.as_bits(number.width * 8)?;
        let (_, back) = packed.swap_remove(packed.iter().position(|it| it.0 == name)?);
        let (mask, (from, to)) = ((u64::MAX >> (64 - count)) << shift, Term::adding(least)?);
        (back.is_packing(least, shift) && taken & mask == 0).then_some(())?;
        taken |= mask;
        let meaning = if least == 0 { Meaning::Int } else { Meaning::Mapped(from, to) };
        Some((name, number.part(shift, count).meaning(meaning)))
    };
    let fields: Vec<_> = members.of(p.members).iter().map(field).collect::<Option<_>>()?;
    packed.is_empty().then_some((number, fields))
}

/// The terms, each of a field of `it`, that an expression joins with `|` or `+`.
fn summands(p: &Tables<'_>, id: ExprId, it: SlotId) -> Option<Vec<(Name, Term)>> {
    let (mut waiting, mut terms) = (vec![id], Vec::new());
    while let Some(id) = waiting.pop() {
        let (term, operand) = Term::around(p, id);
        match *p.expr(operand) {
            Expr::Member(parent, name) if *p.expr(parent) == Expr::Slot(it) => {
                terms.push((name, term))
            }
            Expr::Binary(Binary::Or | Binary::Add, left, right) if operand == id => {
                waiting.extend([left, right])
            }
            _ => return None,
        }
        (terms.len() + waiting.len() <= 64).then_some(())?;
    }
    Some(terms)
}
