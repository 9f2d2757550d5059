//! Generating any node: choices, constraints and retries.

use super::Generator;
use super::goal::Goal;
use super::{Sighting, WARY_BYTES};
use crate::ErrorKind;
use crate::choice::{Dice, draw};
use crate::program::expr::Expr;
use crate::program::node::{Arm, ExprId, NONE, Node, NodeId, Rows};
use crate::run::edit::Like;
use crate::run::machine::Outcome;
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;

/// How often a part whose pieces do not fit together is made again.
pub(super) const RETRIES: u32 = 16;
/// Likewise one that a condition refuses.
pub(super) const CONDITION_RETRIES: u32 = 200;

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    pub(super) fn make_value(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        let index = self.m.ws.cells.len();
        self.make(id, goal).map(|()| self.m.value_at(index))
    }

    /// Makes a scalar, and takes it off the tape.
    fn make_scalar(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        let index = self.m.ws.cells.len();
        self.make_value(id, goal).inspect(|_| self.m.ws.cells.truncate(index))
    }

    /// Writes `value` as the node `id`, and puts it on the tape.
    pub(super) fn put(&mut self, id: NodeId, value: Cell) -> Outcome {
        self.m.print(id, value, Like::NONE).and_then(|()| self.m.push(value.named(0)))
    }

    /// What groups of choices are known by: the place in the description, if that is at hand,
    /// since one rule may be compiled more than once.
    pub(super) fn label(&self, id: NodeId) -> u32 {
        #[cfg(feature = "alloc")]
        if let Some(span) = self.m.sources.and_then(|sources| sources.nodes.get(usize::from(id))) {
            return (span.start << 14 ^ span.end ^ u32::from(span.file) << 26) & i32::MAX as u32;
        }
        id.into()
    }

    /// Runs `step`. If it fails and that leaves alternatives, it is undone and its error given.
    pub(super) fn undoable(&mut self, step: impl FnOnce(&mut Self) -> Outcome) -> Outcome<Outcome> {
        let (mark, choices, before) =
            (self.m.mark(), self.choices.mark(), (self.budget, self.ended));
        let outcome = step(self);
        if !self.m.recover(outcome, mark)? {
            self.choices.rewind(choices);
            (self.budget, self.ended) = before;
        }
        Ok(outcome)
    }

    /// Runs `step` until it succeeds, up to `times`. After the first, `condition` suggests values.
    pub(super) fn retry(
        &mut self,
        times: u32,
        condition: ExprId,
        goal: Goal,
        mut step: impl FnMut(&mut Self) -> Outcome,
    ) -> Outcome {
        let (fuel, outer) = (self.fuel, self.condition);
        let mut left = if goal.wanted.is_some() {
            1
        } else if self.random {
            times
        } else {
            times.min(3)
        };
        let outcome = loop {
            let outcome = self.undoable(&mut step)?;
            left -= 1;
            if outcome.is_ok() || left == 0 || self.fuel == 0 {
                break outcome;
            }
            self.fuel -= 1;
            self.condition = if condition == NONE { outer } else { condition };
        };
        self.condition = outer;
        outcome.inspect(|()| self.fuel = fuel)
    }

    /// Leaves a node's value on the tape, if it carries one, and its bytes in the output.
    pub(super) fn make(&mut self, id: NodeId, goal: Goal) -> Outcome {
        let (start, index) = (self.m.pos, self.m.ws.cells.len());
        let node = *self.m.p.node(id);
        if self.condition != NONE && goal.wanted.is_none() && self.suggest(id, node, goal)? {
            return Ok(());
        }
        match node {
            Node::Block { items, shape } => self.make_block(id, items, shape, goal),
            Node::Repeat(repeat) => self
                .m
                .p
                .repeats
                .get(usize::from(repeat))
                .map_or(Ok(()), |r| self.make_repeat(id, r, goal)),
            Node::Window { window, inner } => {
                self.retry(RETRIES, NONE, goal, |this| this.make_window(id, window, inner, goal))
            }
            Node::Choice { arms, simplest, .. } => {
                self.make_choice(id, arms, Some(simplest.into()), goal)
            }
            Node::Match { on, arms, .. } => match self.m.eval(on)? {
                subject if subject.is_unknown() => {
                    self.tell(Sighting::Guess);
                    self.make_choice(id, arms, None, goal)
                }
                subject => {
                    let node = self.m.arm_for(on, subject, arms)?;
                    self.make(node, goal).inspect(|()| self.note_arm(arms, node))
                }
            },
            Node::Call { body, args, slots, cycle } => {
                self.make_call(body, args, slots, cycle, goal)
            }
            Node::Deeper(inner) => deeper(|| self.make(inner, goal)),
            Node::Const { inner, value } => {
                goal.wanted.map_or(Ok(()), |wanted| self.m.expect_constant(id, value, wanted))?;
                self.make(inner, goal.for_unit()).and_then(|()| self.m.build(value))
            }
            Node::Bool(inner) => {
                if let Some(wanted) = goal.wanted.filter(|wanted| wanted.kind != Kind::Bool) {
                    return self.m.unsuited(id, wanted);
                }
                let set = draw::number(self.choices, 1, goal.wanted.map(Cell::bits), |dice| {
                    dice.up_to(1)
                });
                let range =
                    (set.into(), if self.noisy { i128::from(set) << 64 } else { set.into() });
                let stored = if range.0 == range.1 {
                    Cell::word(set, false)
                } else {
                    self.draw_int(inner, Goal { range, ..Goal::ANY })?
                };
                self.m
                    .print(inner, stored, Like::NONE)
                    .and_then(|()| self.m.push(Cell::bool(set == 1)))
            }
            Node::Enum { inner, names, open } => self.make_enum(id, inner, names, open, goal),
            Node::Flags { inner, names } => {
                let wanted =
                    goal.wanted.map(|wanted| self.m.flag_bits(id, names, wanted)).transpose()?;
                let bits = self.make_scalar(inner, goal.for_part(wanted))?.bits();
                self.m.push_flags(bits, names.of(self.m.p.arms))
            }
            Node::Range { inner, lo, hi } => {
                let (lo, hi) = self.m.eval_range(lo, hi)?;
                let narrowed = Goal { range: (goal.range.0.max(lo), goal.range.1.min(hi)), ..goal };
                self.retry(if lo > hi { 1 } else { RETRIES }, NONE, goal, |this| {
                    let value = this.make_value(inner, narrowed)?;
                    this.m.check_range(value, (lo, hi), start)
                })
            }
            Node::Where { inner, it, condition } => {
                self.retry(CONDITION_RETRIES, condition, goal, |this| {
                    let value = this.make_value(inner, goal)?;
                    this.m.check_where(value, it, condition, start)
                })
            }
            Node::Map { inner, it, forward, backward } => self.retry(RETRIES, NONE, goal, |this| {
                // The choices must give the value itself, not one that it rounds to.
                let exact = core::mem::replace(&mut this.m.printing.exact, true);
                let wanted = goal
                    .wanted
                    .map(|wanted| this.m.map_backward(id, it, forward, backward, wanted))
                    .transpose();
                this.m.printing.exact = exact;
                let wanted = wanted?;
                let value =
                    this.make_value(inner, Goal { small: goal.small, ..goal.for_part(wanted) })?;
                this.m.bind(it, value);
                this.m.replace_value(index, forward)
            }),
            Node::Skip { inner, named, .. } if self.noisy => self.make_layout(id, inner, named),
            Node::Warn(words) if self.random && goal.wanted.is_none() => {
                self.m.fail(ErrorKind::Constraint, crate::run::failure::Cause::Said(words))
            }
            Node::OrEnd(inner) => self.make(inner, goal),
            Node::Peek { .. } | Node::End => {
                self.tell(Sighting::LookAhead);
                self.ended = if node == Node::End { self.m.out.len() } else { self.ended };
                self.make_leaf(id, node, goal)
            }
            Node::Bytes | Node::Text(_) if self.wary => {
                self.make_leaf(id, node, goal).map(|()| self.ended = self.m.out.len())
            }
            _ => self.make_leaf(id, node, goal),
        }
    }

    /// One of the constants in the condition being retried, if the source is random.
    pub(super) fn suggestion(&mut self) -> Option<Cell> {
        let mut expr = Some(self.condition).filter(|&condition| condition != NONE)?;
        loop {
            expr = match (*self.m.p.expr(expr), self.choices.roll(3)?) {
                (Expr::Const(constant), _) => return Some(constant),
                (Expr::Binary(_, next, _), 0)
                | (Expr::If(next, ..), 0 | 1)
                | (Expr::If(_, next, _), 2) => next,
                (
                    Expr::Binary(.., next)
                    | Expr::If(.., next)
                    | Expr::Unary(_, next)
                    | Expr::Count { condition: next, .. },
                    _,
                ) => next,
                _ => return None,
            };
        }
    }

    /// Sometimes tries a constant of the condition being retried as a leaf's value.
    fn suggest(&mut self, id: NodeId, node: Node, goal: Goal) -> Outcome<bool> {
        let is_leaf = matches!(
            node,
            Node::Int(_) | Node::Bits { .. } | Node::Varint(_) | Node::Digits(_) | Node::Float(_)
        ) || matches!(
            node,
            Node::FloatText { .. }
                | Node::Bytes
                | Node::Text(_)
                | Node::Chars { .. }
                | Node::Enum { .. }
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
            (core::mem::take(&mut self.m.explaining), nearby.unwrap_or(constant));
        let outcome =
            self.undoable(|this| this.make_value(id, goal.wanting(Some(wanted))).map(drop));
        self.m.explaining = explaining;
        Ok(outcome?.is_ok())
    }

    fn tell(&mut self, sighting: Sighting) {
        self.watcher.iter_mut().for_each(|watcher| watcher(sighting));
    }

    fn note_arm(&mut self, arms: Rows, node: NodeId) {
        if self.watcher.is_some()
            && let Some(place) = arms.of(self.m.p.arms).iter().position(|arm| arm.node == node)
        {
            self.tell(Sighting::Taken(usize::from(arms.start) + place));
        }
    }

    /// Looks whether an alternative before the one at `index` reads its bytes, from `start` on.
    fn check_capture(&mut self, rows: Rows, index: usize, start: usize) -> Outcome {
        let tables = self.m.p;
        if tables.proved
            || self.watcher.is_none() && (!self.wary || self.m.out.len() - start > WARY_BYTES)
        {
            return Ok(());
        }
        for earlier in &rows.of(tables.arms)[..index] {
            let mark = self.m.mark();
            if self.m.read_back(start, |machine| machine.parse(earlier.node))? {
                self.m.release(mark);
                self.tell(Sighting::Captured(usize::from(rows.start) + index));
                return if self.wary { Err(ErrorKind::Ambiguous) } else { Ok(()) };
            }
        }
        Ok(())
    }

    /// Whether to go on recursing at this depth.
    pub(super) fn may_recurse(&self) -> bool {
        let depth = u64::from(self.m.ws.options.max_depth - self.m.depth_left);
        self.budget > 0 && depth < self.size.min(64) && self.m.depth_left > 4
    }

    fn make_call(
        &mut self,
        body: NodeId,
        args: Rows,
        slots: u16,
        cycle: u16,
        goal: Goal,
    ) -> Outcome {
        let printing = self.m.printing;
        if cycle != NONE {
            // Where a number and not a choice decides to recurse, only failing brings other numbers.
            if self.random
                && goal.wanted.is_none()
                && (self.budget < -64 - 4 * self.size as i64 || self.m.depth_left == 0)
            {
                return Err(ErrorKind::NoValue);
            }
            goal.wanted
                .filter(|_| args.len == 0)
                .map_or(Ok(()), |wanted| self.m.enter_cycle(body, cycle, wanted))?;
            self.budget -= 1;
        }
        let (outer, start) = (self.m.enter(args, slots, cycle)?, self.m.mark());
        let outcome = deeper(|| self.make(body, goal));
        self.m.leave(outer, cycle);
        (self.m.printing.entered, self.m.printing.cycles) = (printing.entered, printing.cycles);
        outcome.and_then(|()| {
            if self.m.out.len() == start.out {
                self.m.charge_empty_call(start.cells)
            } else {
                self.m.pulse.beat()
            }
        })
    }

    /// The first choice picks the arm: 0 for the `simplest`, then the others in order.
    /// Without that, the arms are those of a `match` and have no weights.
    fn make_choice(
        &mut self,
        id: NodeId,
        rows: Rows,
        simplest: Option<usize>,
        goal: Goal,
    ) -> Outcome {
        let (tables, arms) = (self.m.p, rows.of(self.m.p.arms));
        let height = |arm: &Arm| tables.facts(arm.node).height;
        let (ordered, start) = (simplest.is_some(), self.m.out.len());
        let heaviest = if self.unweighted { 1 } else { u64::MAX };
        let simplest = simplest
            .or_else(|| (0..arms.len()).min_by_key(|&index| height(&arms[index])))
            .unwrap_or(0);
        let code = |index: usize| if index == simplest { 0 } else { index + usize::from(index < simplest) } as u64;
        let lowest = arms.get(simplest).map_or(0, height);
        let lift = match self.m.ws.options.max_depth - self.m.depth_left {
            _ if !self.may_recurse() => 0,
            _ if self.deep => 24,
            0 | 1 => 3,
            _ => 1,
        };
        let weight = |arm: &Arm| {
            let given = if ordered { arm.lo.bits().min(heaviest) } else { 1 };
            given * if height(arm) == lowest { 1 } else { lift * u64::from(height(arm) != NONE) }
        };
        let sample = |dice: &mut Dice<'_>| {
            let mut point = dice.up_to(arms.iter().map(weight).sum::<u64>().saturating_sub(1));
            arms.iter()
                .position(|arm| point.checked_sub(weight(arm)).map(|rest| point = rest).is_none())
                .map_or(0, code)
        };
        let (mark, fuel) = (self.choices.mark(), self.fuel);
        let drawn = goal
            .wanted
            .is_none()
            .then(|| draw::number(self.choices, arms.len().saturating_sub(1) as u64, None, sample));
        self.choices.rewind(mark);
        let drawn = drawn.and_then(|drawn| (0..arms.len()).find(|&index| code(index) == drawn));
        let fallback = Some(simplest).filter(|_| drawn.is_some_and(|drawn| drawn != simplest));
        let others =
            (0..arms.len()).filter(|&index| Some(index) != drawn && Some(index) != fallback);
        let mut outcome = Err(ErrorKind::NoValue);
        for index in drawn.into_iter().chain(fallback).chain(others) {
            let Some(arm) = arms.get(index).filter(|arm| height(arm) != NONE) else { continue };
            outcome = self.undoable(|this| {
                this.choices.open(this.label(id));
                this.choices.force(code(index));
                if ordered && !arm.hi.is_unknown() && goal.wanted.is_none() {
                    this.make_otherwise(id, arm.node, goal)?;
                } else {
                    this.make(arm.node, goal)?;
                    this.check_capture(rows, if ordered { index } else { 0 }, start)?;
                }
                this.choices.close();
                Ok(())
            })?;
            if outcome.is_ok() {
                self.note_arm(rows, arm.node);
                self.fuel = fuel;
                break;
            }
        }
        outcome
    }

    /// Makes what the arm `node` has and no earlier arm of the choice `id` would read differently.
    fn make_otherwise(&mut self, id: NodeId, node: NodeId, goal: Goal) -> Outcome {
        self.retry(RETRIES, NONE, goal, |this| {
            let (start, index) = (this.m.out.len(), this.m.ws.cells.len());
            let made = this.make_value(node, goal)?;
            if this.m.ws.cells.len() == index || this.parses_back(id, made, start)? {
                Ok(())
            } else {
                Err(ErrorKind::Ambiguous)
            }
        })
    }

    /// The choice is a name's place, or one more for any other number.
    fn make_enum(
        &mut self,
        id: NodeId,
        inner: NodeId,
        names: Rows,
        open: bool,
        goal: Goal,
    ) -> Outcome {
        let arms = names.of(self.m.p.arms);
        let wanted =
            goal.wanted.map(|wanted| self.m.enum_number(id, names, open, wanted)).transpose()?;
        let place = wanted.map(|number| {
            arms.iter().position(|arm| self.m.equal(arm.lo, number)).unwrap_or(arms.len()) as u64
        });
        let last = (arms.len() + usize::from(open)).saturating_sub(1) as u64;
        let number = match arms
            .get(draw::number(self.choices, last, place, |dice| dice.up_to(last)) as usize)
        {
            Some(arm) => self.m.print(inner, arm.lo, Like::NONE).map(|()| arm.lo)?,
            None => self.make_scalar(inner, goal.for_part(wanted))?,
        };
        self.m.push_name(number, names, open, 0)
    }

    /// Noise for a `skip`: half the time its default, and else a little of whatever it matches.
    fn make_layout(&mut self, id: NodeId, inner: NodeId, named: bool) -> Outcome {
        // What a named look-ahead would see is made up and taken back, and only its value stays.
        let (inner, looks_ahead) = match *self.m.p.node(inner) {
            Node::Peek { inner, keep: true, .. } => (inner, true),
            Node::Peek { .. } => return self.m.print(id, Cell::NULL, Like::NONE),
            _ => (inner, false),
        };
        if draw::number(self.choices, 1, None, |dice| dice.up_to(1)) == 1 {
            let (mark, size) = (self.m.mark(), self.size);
            self.size = size.min(3);
            let noise = self.undoable(|this| {
                this.make(inner, Goal::ANY)?;
                this.m.release(mark);
                let in_bits = this.m.out.len() == mark.out && !named;
                if in_bits || this.m.read_back(mark.out, |m| m.parse_skip(inner, named))? {
                    Ok(())
                } else {
                    Err(ErrorKind::Mismatch)
                }
            });
            self.size = size;
            if noise?.is_ok() {
                if looks_ahead {
                    self.m.out.truncate(mark.out);
                }
                return Ok(());
            }
        }
        self.m.print(id, Cell::NULL, Like::NONE)
    }
}
