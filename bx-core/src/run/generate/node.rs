//! Generating any node: trying, undoing and retrying.

use super::Generator;
use super::goal::Goal;
use crate::ErrorKind;
use crate::choice::draw;
use crate::context::Outcome;
use crate::program::{ExprId, Node, NodeId, SlotId};
use crate::run::print::Like;
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};

/// How often a part whose pieces do not fit together is made again.
pub(super) const RETRIES: u32 = 16;

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    pub(super) fn make_value(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        let index = self.printer.cx.ws.cells.len();
        self.make(id, goal).map(|()| self.printer.cx.value_at(index))
    }

    /// Makes a scalar, and takes it off the tape.
    pub(super) fn make_scalar(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        let index = self.printer.cx.ws.cells.len();
        self.make_value(id, goal).inspect(|_| self.printer.cx.ws.cells.truncate(index))
    }

    /// Writes `value` as the node `id`, and puts it on the tape.
    pub(super) fn put(&mut self, id: NodeId, value: Cell) -> Outcome {
        let warnings = self.printer.cx.ws.warnings;
        self.printer.print(id, value, Like::NONE)?;
        if self.avoids_warnings && self.printer.cx.ws.warnings > warnings {
            return Err(ErrorKind::Constraint);
        }
        self.printer.cx.push(value.named(0))
    }

    /// What groups of choices are known by: the place in the description, if that is at hand,
    /// since one rule may be compiled more than once.
    pub(super) fn label(&self, id: NodeId) -> u32 {
        #[cfg(feature = "alloc")]
        if let Some(span) =
            self.printer.cx.sources.and_then(|sources| sources.nodes.get(id.index()))
        {
            return (span.start << 14 ^ span.end ^ u32::from(span.file) << 26) & i32::MAX as u32;
        }
        id.index() as u32
    }

    /// Runs `step`. If it fails and that leaves alternatives, it is undone and its error given.
    pub(super) fn undoable(&mut self, step: impl FnOnce(&mut Self) -> Outcome) -> Outcome<Outcome> {
        let (mark, choices, before) =
            (self.printer.mark(), self.choices.mark(), (self.budget, self.ended));
        #[cfg(feature = "alloc")]
        let looked = self.look_aheads.len();
        let outcome = step(self);
        if !self.printer.recover(outcome, mark)? {
            #[cfg(feature = "alloc")]
            self.look_aheads.truncate(looked);
            self.choices.rewind(choices);
            (self.budget, self.ended) = before;
        }
        Ok(outcome)
    }

    /// Runs `step` until it succeeds, up to `times`. After the first, `condition` suggests values.
    pub(super) fn retry(
        &mut self,
        times: u32,
        condition: Option<ExprId>,
        goal: Goal,
        mut step: impl FnMut(&mut Self) -> Outcome,
    ) -> Outcome {
        let (fuel, outer, had_warned) = (self.fuel, self.condition, self.has_warned);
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
            self.condition = condition.or(outer);
        };
        self.condition = outer;
        outcome.inspect(|()| (self.fuel, self.has_warned) = (fuel, had_warned))
    }

    /// Leaves a node's value on the tape, if it carries one, and its bytes in the output.
    pub(super) fn make(&mut self, id: NodeId, goal: Goal) -> Outcome {
        let (p, start) = (self.p, self.printer.at.pos);
        if self.condition.is_some() && goal.wanted.is_none() && self.suggest(id, goal)? {
            return Ok(());
        }
        match *p.node(id) {
            Node::Leaf(ref leaf) => self.make_leaf(id, leaf, goal),
            Node::Block { items, shape } => self.make_block(id, items, shape, goal),
            Node::Repeat(repeat) => {
                p.repeat(repeat).map_or(Ok(()), |repeat| self.make_repeat(id, repeat, goal))
            }
            Node::Window { window, inner } => {
                self.retry(RETRIES, None, goal, |this| this.make_window(id, window, inner, goal))
            }
            Node::Choice { alternatives, simplest } => {
                self.make_choice(id, alternatives.of(p.alternatives), Some(simplest as usize), goal)
            }
            Node::Match { .. } => match self.printer.known_arm(id)? {
                arm if arm != id => self.make(arm, goal),
                _ => {
                    self.tell(super::Sighting::Guess);
                    self.make_choice(id, &[], None, goal)
                }
            },
            Node::Call { recursive, .. } => self.make_call(id, recursive, goal),
            Node::Deeper(inner) | Node::Anchor(inner) => deeper(|| self.make(inner, goal)),
            Node::Const { inner, value } => {
                goal.wanted
                    .map_or(Ok(()), |wanted| self.printer.expect_constant(id, value, wanted))?;
                self.make(inner, goal.for_unit())
                    .and_then(|()| self.printer.evaluator().build(value))
            }
            Node::Bool(inner) => self.make_bool(id, inner, goal),
            Node::Enum { inner, labels, open } => self.make_enum(id, inner, labels, open, goal),
            Node::Flags { inner, flags } => {
                let wanted = goal
                    .wanted
                    .map(|wanted| self.printer.flag_bits(id, flags, wanted))
                    .transpose()?;
                let bits = self.make_scalar(inner, goal.for_part(wanted))?.bits();
                self.printer.cx.push_flags(bits, flags.of(p.flags))
            }
            Node::Range { inner, lo, hi } => {
                let (lo, hi) = self.printer.evaluator().eval_range(lo, hi)?;
                let narrowed = Goal { range: (goal.range.0.max(lo), goal.range.1.min(hi)), ..goal };
                self.retry(if lo > hi { 1 } else { RETRIES }, None, goal, |this| {
                    let value = this.make_value(inner, narrowed)?;
                    this.printer.evaluator().check_range(value, (lo, hi), start)
                })
            }
            Node::Where { inner, it, condition } => self.make_where(inner, it, condition, goal),
            Node::Map { inner, it, forward, backward } => self.retry(RETRIES, None, goal, |this| {
                this.make_map(id, inner, it, [forward, backward], goal)
            }),
            Node::Scaled { inner, step, offset, decimals } => {
                let (scale, exact) = (
                    p.scale(step, offset, decimals),
                    core::mem::replace(&mut self.printer.exact, true),
                );
                let wanted =
                    goal.wanted.map(|wanted| self.printer.nearest_step(id, inner, scale, wanted));
                self.printer.exact = exact;
                let [a, b] = [goal.range.0, goal.range.1]
                    .map(|end| scale.nearest(end as f64).unwrap_or(end * scale.step.signum()));
                let stored = self.make_scalar(
                    inner,
                    Goal { range: (a.min(b), a.max(b)), ..goal.wanting(wanted.transpose()?) },
                )?;
                self.printer.evaluator().push_scaled(scale, stored)
            }
            Node::Skip { inner, named, .. } if self.noisy => self.make_layout(id, inner, named),
            Node::Skip { inner, .. } if matches!(p.node(inner), Node::Peek { .. }) => {
                self.make_look_ahead(id)
            }
            Node::Skip { .. } => self.printer.print(id, Cell::NULL, Like::NONE),
            Node::Peek { .. } => self.make_look_ahead(id),
            Node::OrEnd(inner) => self.make(inner, goal),
        }
    }

    /// Makes a node that has a window to itself.
    pub(super) fn make_whole(&mut self, id: NodeId, goal: Goal) -> Outcome {
        #[cfg(feature = "alloc")]
        let first = self.look_aheads.len();
        self.make(id, goal)?;
        #[cfg(feature = "alloc")]
        self.try_look_aheads(first)?;
        Ok(())
    }

    /// A draft does not meet a condition on the bytes that follow by construction.
    pub(super) fn make_look_ahead(&mut self, id: NodeId) -> Outcome {
        let index = self.printer.cx.ws.cells.len();
        self.printer.print(id, Cell::NULL, Like::NONE)?;
        #[cfg(feature = "alloc")]
        self.put_aside(id, index);
        Ok(())
    }

    fn make_bool(&mut self, id: NodeId, inner: NodeId, goal: Goal) -> Outcome {
        if let Some(wanted) = goal.wanted.filter(|wanted| wanted.kind != Kind::Bool) {
            return self.printer.unsuited(id, wanted);
        }
        let set = draw::number(self.choices, 1, goal.wanted.map(Cell::bits), |dice| dice.up_to(1));
        let stored = if self.noisy && set == 1 {
            self.draw_int(inner, Goal { range: (1, 1 << 64), ..Goal::ANY })?
        } else {
            Cell::word(set, false)
        };
        self.printer.print(inner, stored, Like::NONE)?;
        self.printer.cx.push(Cell::bool(set == 1))
    }

    fn make_map(
        &mut self,
        id: NodeId,
        inner: NodeId,
        it: SlotId,
        [forward, backward]: [ExprId; 2],
        goal: Goal,
    ) -> Outcome {
        let index = self.printer.cx.ws.cells.len();
        // The choices must give the value itself, not one that it rounds to.
        let exact = core::mem::replace(&mut self.printer.exact, true);
        let wanted =
            goal.wanted.map(|wanted| self.printer.map_backward(id, it, forward, backward, wanted));
        self.printer.exact = exact;
        let (wanted, made) = (wanted.transpose()?, self.printer.cx.ws.cells.len());
        self.make(inner, goal.for_part(wanted))?;
        self.printer.evaluator().replace_value(made, it, forward)?;
        self.printer.cx.ws.cells.remove(index, made);
        Ok(())
    }

    fn make_call(&mut self, id: NodeId, recursive: bool, goal: Goal) -> Outcome {
        // Where a number and not a choice decides to recurse, only failing brings other numbers.
        let is_spent = self.budget < -64 - 4 * self.size as i64 || self.printer.cx.depth_left == 0;
        if recursive && self.random && goal.wanted.is_none() && is_spent {
            return Err(ErrorKind::NoValue);
        }
        self.budget -= i64::from(recursive);
        let (mark, call) = (self.printer.mark(), self.printer.enter_call(id, goal.wanted)?);
        let outcome = deeper(|| self.make(call.body, goal));
        self.printer.leave_call(&call);
        outcome?;
        if self.printer.out.len() == mark.out {
            self.printer.cx.charge_empty_call(mark.cells)
        } else {
            self.printer.cx.tick()
        }
    }

    pub(super) fn tell(&mut self, sighting: super::Sighting) {
        self.watcher.iter_mut().for_each(|watcher| watcher(sighting));
    }

    /// Whether to go on recursing at this depth.
    pub(super) fn may_recurse(&self) -> bool {
        let depth = u64::from(self.printer.cx.ws.options.max_depth - self.printer.cx.depth_left);
        self.budget > 0 && depth < self.size.min(64) && self.printer.cx.depth_left > 4
    }

    /// Noise for a `skip`: half the time its default, and else a little of whatever it matches.
    fn make_layout(&mut self, id: NodeId, inner: NodeId, named: bool) -> Outcome {
        // What a named look-ahead would see is made up and taken back, and only its value stays.
        let (inner, looks_ahead) = match *self.p.node(inner) {
            Node::Peek { inner, keep: true, .. } => (inner, true),
            Node::Peek { .. } => return self.printer.print(id, Cell::NULL, Like::NONE),
            _ => (inner, false),
        };
        if draw::number(self.choices, 1, None, |dice| dice.up_to(1)) == 1 {
            let (mark, size) = (self.printer.mark(), self.size);
            self.size = size.min(3);
            let noise = self.undoable(|this| {
                this.make(inner, Goal::ANY)?;
                this.printer.cx.release(mark);
                let in_bits = this.printer.out.len() == mark.out && !named;
                if in_bits
                    || this.printer.read_back(mark.out, |parser| parser.parse_skip(inner, named))?
                {
                    Ok(())
                } else {
                    Err(ErrorKind::Mismatch)
                }
            });
            self.size = size;
            if noise?.is_ok() {
                if looks_ahead {
                    self.printer.out.truncate(mark.out);
                }
                return Ok(());
            }
        }
        self.printer.print(id, Cell::NULL, Like::NONE)
    }
}
