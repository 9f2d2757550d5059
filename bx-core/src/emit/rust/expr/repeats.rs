//! The operands that an expression has more than once.
//!
//! A function's argument is written out wherever the function mentions it, so functions that call
//! each other multiply. Two copies differ only in the slots of the `it` and `state` within them.

use crate::compile::Map;
use crate::compile::facts::walk::Part;
use crate::program::{Expr, ExprId, Gives, SlotId, Tables};
use alloc::{format, string::String, vec::Vec};

#[derive(Default)]
struct Shapes {
    /// Of each operand: the number of its shape, and the slots that fill the holes in that.
    known: Map<ExprId, (usize, Vec<SlotId>)>,
    numbers: Map<String, usize>,
    mentions: Map<(usize, Vec<SlotId>), usize>,
}

/// Each such operand, with a number that its copies share.
pub(super) fn find(tables: &Tables<'_>, whole: ExprId) -> Map<ExprId, usize> {
    let mut shapes = Shapes::default();
    shapes.of(tables, whole);
    let repeated = shapes.mentions.iter().filter(|it| *it.1 > 1);
    let numbers: Map<_, _> = repeated.enumerate().map(|(number, it)| (it.0, number)).collect();
    shapes.known.iter().filter_map(|(&id, shape)| Some((id, *numbers.get(shape)?))).collect()
}

impl Shapes {
    fn of(&mut self, tables: &Tables<'_>, id: ExprId) -> (usize, Vec<SlotId>) {
        if !self.known.contains_key(&id) {
            let shape = crate::stack::deeper(|| self.shape(tables, id));
            self.known.insert(id, shape);
        }
        *self.mentions.entry(self.known[&id].clone()).or_default() += 1;
        self.known[&id].clone()
    }

    fn shape(&mut self, tables: &Tables<'_>, id: ExprId) -> (usize, Vec<SlotId>) {
        let (mut text, mut slots) = match *tables.expr(id) {
            Expr::Over(over) => {
                let state =
                    if let Gives::Fold { state, .. } = over.gives { Some(state) } else { None };
                let own = [Some(over.it), over.index, state].into_iter().flatten().collect();
                (format!("{:?}{}", core::mem::discriminant(&over.gives), over.index.is_some()), own)
            }
            Expr::Slot(_) => ("slot".into(), Vec::new()),
            Expr::Member(_, name) => (format!(".{name}"), Vec::new()),
            Expr::Unary(operator, _) => (format!("{operator:?}"), Vec::new()),
            Expr::Binary(operator, ..) => (format!("{operator:?}"), Vec::new()),
            Expr::If(..) => ("if".into(), Vec::new()),
            Expr::Slice { lo, hi, inclusive, .. } => {
                (format!("{:?}", [lo.is_some(), hi.is_some(), inclusive]), Vec::new())
            }
            Expr::Build(kind, members) => (
                format!(
                    "{kind:?}{:?}",
                    Vec::from_iter(members.of(tables.members).iter().map(|it| it.0))
                ),
                Vec::new(),
            ),
            // It is the same as nothing but itself, unless it is a constant.
            other => (format!("{other:?}"), Vec::new()),
        };
        let own = slots.len();
        tables.for_each_part(Part::Expr(id), &mut |part| {
            let (number, holes) = match part {
                Part::Expr(operand) => self.of(tables, operand),
                Part::Slot(slot) => (usize::MAX, [slot].into()),
                Part::Node(_) => return,
            };
            let mut place = |slot| {
                slots
                    .iter()
                    .position(|&it| it == slot)
                    .unwrap_or_else(|| (slots.len(), slots.push(slot)).0)
            };
            text += &format!(" {number}{:?}", Vec::from_iter(holes.into_iter().map(&mut place)));
        });
        let next = self.numbers.len();
        (*self.numbers.entry(text).or_insert(next), slots.split_off(own))
    }
}
