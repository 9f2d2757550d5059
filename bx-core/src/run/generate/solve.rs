//! Meeting a `where` condition that chance would not meet.
//!
//! First the condition's constants are tried. Then a value that was refused is mended: a comparison
//! that is false is picked, with one of the value's integers, and bisection finds where the two
//! sides cross. For `it * 2 == 1000000` that is 500000. It works wherever their difference only
//! rises or only falls. The mended value is then reflected into choices.

use super::Generator;
use super::goal::Goal;
use crate::context::Outcome;
use crate::program::{Binary, Expr, ExprId, Leaf, Node, NodeId, SlotId, Unary};
use crate::value::cell::{Cell, Kind};

/// How often a value that a condition refuses is made again.
pub(super) const CONDITION_RETRIES: u32 = 200;
/// How many of those tries are left to chance, which spreads values better.
const BY_CHANCE: u32 = 8;
/// How many comparisons are mended in one value.
const MENDS: u32 = 6;

/// A value on the tape, which a condition sees as `it`.
#[derive(Clone, Copy)]
struct Candidate {
    index: usize,
    it: SlotId,
}

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    pub(super) fn make_where(
        &mut self,
        inner: NodeId,
        it: SlotId,
        condition: ExprId,
        goal: Goal,
    ) -> Outcome {
        // A condition that is false whatever `it` is, is not worth a second try.
        self.printer.cx.bind(it, Cell::UNKNOWN);
        let is_false =
            self.printer.quietly(|printer| printer.eval(condition)) == Ok(Cell::bool(false));
        let mut tries = 0;
        self.retry(if is_false { 1 } else { CONDITION_RETRIES }, Some(condition), goal, |this| {
            let (mark, choices) = (this.printer.mark(), this.choices.mark());
            this.make(inner, goal)?;
            tries += 1;
            if tries > BY_CHANCE && this.mend(Candidate { index: mark.cells, it }, condition) {
                let (mended, end) =
                    (this.printer.cx.value_at(mark.cells), this.printer.cx.ws.cells.len());
                this.choices.rewind(choices);
                this.printer.out.truncate(mark.out);
                this.printer.cx.ws.fix_ups.truncate(mark.fix_ups);
                this.make(inner, goal.wanting(Some(mended)))?;
                this.printer.cx.ws.cells.remove(mark.cells, end);
            }
            let value = this.printer.cx.value_at(mark.cells);
            this.printer.evaluator().check_where(value, it, condition, mark.pos)
        })
    }

    /// Changes integers of a candidate to meet a condition, and says whether it changed any.
    fn mend(&mut self, candidate: Candidate, condition: ExprId) -> bool {
        let mut mend_one = || {
            let (comparison, wanted) = self.wrong_comparison(candidate, condition, true)?;
            let Expr::Binary(_, left, right) = *self.p.expr(comparison) else { return None };
            let cells = &self.printer.cx.ws.cells;
            let mut ints =
                (candidate.index..cells.len()).filter(|&at| cells.at(at).kind == Kind::Int);
            let at =
                ints.nth(self.choices.roll(ints.clone().count().checked_sub(1)? as u64)? as usize)?;
            let old = cells.at(at);
            let mut with = |int: i128, expr| {
                let cell = Cell::int(int)?.named(old.name);
                self.printer.cx.ws.cells.update(at, |place| *place = cell);
                self.probe(candidate, expr)
            };
            let root =
                crossing(|int| Some(with(int, left)?.as_int()? - with(int, right)?.as_int()?));
            let mut near = root.into_iter().flat_map(|root| [root, root + 1, root - 1]);
            let found = near.find(|&int| with(int, comparison) == Some(Cell::bool(wanted)));
            if found.is_none() {
                self.printer.cx.ws.cells.update(at, |place| *place = old);
            }
            found
        };
        (0..MENDS).filter(|_| mend_one().is_some()).count() > 0
    }

    fn probe(&mut self, Candidate { index, it }: Candidate, expr: ExprId) -> Option<Cell> {
        self.printer.cx.bind(it, self.printer.cx.value_at(index));
        self.printer.quietly(|printer| printer.eval(expr)).ok()
    }

    /// A comparison that keeps `expr` from being `wanted`, and what that should give.
    fn wrong_comparison(
        &mut self,
        candidate: Candidate,
        mut expr: ExprId,
        mut wanted: bool,
    ) -> Option<(ExprId, bool)> {
        let is_wrong =
            |this: &mut Self, expr, wanted| this.probe(candidate, expr) != Some(Cell::bool(wanted));
        is_wrong(self, expr, wanted).then_some(())?;
        loop {
            (expr, wanted) = match *self.p.expr(expr) {
                Expr::Unary(Unary::Not, inner) => (inner, !wanted),
                Expr::Binary(Binary::And | Binary::Or, left, right) => {
                    (if is_wrong(self, left, wanted) { left } else { right }, wanted)
                }
                Expr::Binary(..) => return Some((expr, wanted)),
                // `&&` and `||` are an `if` with one constant branch.
                Expr::If(test, yes, no) => {
                    let holds = !is_wrong(self, test, true);
                    let (taken, other) = if holds { (yes, no) } else { (no, yes) };
                    let other_will_do = self.p.constant(other) == Some(Cell::bool(wanted));
                    let turns = self.p.constant(taken).is_some()
                        || other_will_do && self.choices.roll(1)? == 0;
                    if turns { (test, !holds) } else { (taken, wanted) }
                }
                _ => return None,
            };
        }
    }

    /// One of the constants in the condition being retried, if the source is random.
    pub(super) fn suggestion(&mut self) -> Option<Cell> {
        let mut expr = self.condition?;
        loop {
            expr = match (*self.p.expr(expr), self.choices.roll(3)?) {
                (Expr::Const(constant), _) => return Some(constant),
                (Expr::Binary(_, next, _), 0)
                | (Expr::If(next, ..), 0 | 1)
                | (Expr::If(_, next, _), 2) => next,
                (
                    Expr::Binary(.., next)
                    | Expr::If(.., next)
                    | Expr::Unary(_, next)
                    | Expr::Over(crate::program::Over { body: next, .. }),
                    _,
                ) => next,
                (Expr::Build(_, members), _) => {
                    members
                        .of(self.p.members)
                        .get(self.choices.roll(members.len().checked_sub(1)? as u64)? as usize)?
                        .1
                }
                _ => return None,
            };
        }
    }

    /// Sometimes tries a constant of the condition being retried as a leaf's value.
    pub(super) fn suggest(&mut self, id: NodeId, goal: Goal) -> Outcome<bool> {
        let is_leaf = matches!(
            self.p.node(id),
            Node::Enum { .. }
                | Node::Leaf(
                    Leaf::Int(_)
                        | Leaf::Bits { .. }
                        | Leaf::BitRun { .. }
                        | Leaf::BitCode(_)
                        | Leaf::Bcd(_)
                        | Leaf::Varint(_)
                        | Leaf::Digits(_)
                        | Leaf::Float(_)
                        | Leaf::FloatText { .. }
                        | Leaf::Bytes
                        | Leaf::Text(_)
                        | Leaf::Chars { .. }
                )
        );
        if !is_leaf || self.choices.roll(2) != Some(0) {
            return Ok(false);
        }
        let Some(constant) = self.suggestion() else { return Ok(false) };
        // Beside a bound is as likely to be wanted as on it.
        let nearby = constant
            .as_int()
            .and_then(|int| Cell::int(int + [0, 0, 1, -1][self.choices.roll(3)? as usize & 3]));
        let (explaining, wanted) =
            (core::mem::take(&mut self.printer.cx.notes.explaining), nearby.unwrap_or(constant));
        let outcome =
            self.undoable(|this| this.make_value(id, goal.wanting(Some(wanted))).map(drop));
        self.printer.cx.notes.explaining = explaining;
        Ok(outcome?.is_ok())
    }
}

/// The integer nearest 0 at which `difference` is zero or has changed its sign.
fn crossing(mut difference: impl FnMut(i128) -> Option<i128>) -> Option<i128> {
    let (mut near, first) =
        [0, 1].into_iter().find_map(|int| Some((int, difference(int)?.signum())))?;
    let mut is_past = |int| difference(int).map(|gap| gap.signum() != first || gap == 0);
    // An overflow lies beyond the crossing, if there is one.
    let mut powers = (0..=64).flat_map(|power| [1i128 << power, -1 << power]);
    let mut far = powers
        .clone()
        .find(|&int| is_past(int) == Some(true))
        .or_else(|| powers.find(|&int| is_past(int).is_none()))?;
    while (far - near).abs() > 1 {
        let middle = near.midpoint(far);
        *(if is_past(middle) == Some(false) { &mut near } else { &mut far }) = middle;
    }
    Some(far)
}
