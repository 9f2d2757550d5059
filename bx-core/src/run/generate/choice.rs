//! Generating one of several alternatives, arms or names.

use super::goal::Goal;
use super::node::RETRIES;
use super::{Generator, WARY_BYTES};
use crate::ErrorKind;
use crate::choice::{Dice, draw};
use crate::context::Outcome;
use crate::program::{Alternative, Label, NO_VALUE, NodeId, Rows};
use crate::run::print::Like;
use crate::value::store::Values;

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    /// The first choice picks the branch: 0 for the `simplest`, then the others in order.
    /// A `match` has neither that nor `alternatives`, which have the weights.
    pub(super) fn make_choice(
        &mut self,
        id: NodeId,
        alternatives: &[Alternative],
        simplest: Option<usize>,
        goal: Goal,
    ) -> Outcome {
        let (p, start) = (self.p, self.printer.out.len());
        let (branches, height) = (p.branches(id).enumerate(), |node| p.facts(node).height);
        // Where all of them warn, one is tried so that the failure has a reason.
        let avoids = self.avoids_warnings && !p.facts(id).warns;
        let is_open = |node| height(node) != NO_VALUE && !(avoids && p.facts(node).warns);
        let simplest = simplest
            .or_else(|| {
                Some(
                    branches
                        .clone()
                        .min_by_key(|&(_, node)| (height(node), p.facts(node).warns))?
                        .0,
                )
            })
            .unwrap_or(0);
        let code = |index: usize| if index == simplest { 0 } else { index + usize::from(index < simplest) } as u64;
        let lowest = p.branches(id).nth(simplest).map_or(0, height);
        let heaviest = if self.unweighted { 1 } else { u32::MAX };
        let lift = match self.printer.cx.ws.options.max_depth - self.printer.cx.depth_left {
            _ if !self.may_recurse() => 0,
            _ if self.deep => 24,
            0 | 1 => 3,
            _ => 1,
        };
        let weights = branches.clone().map(|(index, node)| {
            let given = u64::from(alternatives.get(index).map_or(1, |it| it.weight.min(heaviest)));
            given * u64::from(is_open(node)) * if height(node) == lowest { 1 } else { lift }
        });
        let sample = |dice: &mut Dice<'_>| {
            let mut point = dice.up_to(weights.clone().sum::<u64>().saturating_sub(1));
            weights
                .clone()
                .position(|weight| point.checked_sub(weight).map(|rest| point = rest).is_none())
                .map_or(0, code)
        };
        let (mark, fuel, last) =
            (self.choices.mark(), self.fuel, branches.clone().count().saturating_sub(1));
        let drawn =
            goal.wanted.is_none().then(|| draw::number(self.choices, last as u64, None, sample));
        self.choices.rewind(mark);
        let rank = |index: usize| match drawn {
            Some(drawn) if code(index) == drawn => 0,
            Some(_) if index == simplest => 1,
            _ => 2,
        };
        let ranked = (0..3)
            .flat_map(|wanted| branches.clone().filter(move |&(index, _)| rank(index) == wanted));
        let mut outcome = Err(ErrorKind::NoValue);
        for (index, node) in ranked.filter(|&(_, node)| is_open(node)) {
            outcome = self.undoable(|this| {
                this.choices.open(this.label(id));
                this.choices.force(code(index));
                if alternatives.get(index).is_some_and(|it| it.otherwise) && goal.wanted.is_none() {
                    this.make_otherwise(id, node, goal)?;
                } else {
                    this.make(node, goal)?;
                    this.check_capture(alternatives.get(..index).unwrap_or_default(), start)?;
                }
                this.choices.close();
                Ok(())
            })?;
            if outcome.is_ok() {
                self.fuel = fuel;
                break;
            }
        }
        outcome
    }

    /// A wary draft fails if one of the `earlier` alternatives reads the bytes from `start` on.
    fn check_capture(&mut self, earlier: &[Alternative], start: usize) -> Outcome {
        if self.p.proved || !self.wary || self.printer.out.len() - start > WARY_BYTES {
            return Ok(());
        }
        for alternative in earlier {
            if self.printer.read_back(start, |parser| parser.parse(alternative.node))? {
                return Err(ErrorKind::Ambiguous);
            }
        }
        Ok(())
    }

    /// Makes what the arm `node` has and no earlier arm of the choice `id` would read differently.
    fn make_otherwise(&mut self, id: NodeId, node: NodeId, goal: Goal) -> Outcome {
        self.retry(RETRIES, None, goal, |this| {
            let (start, index) = (this.printer.out.len(), this.printer.cx.ws.cells.len());
            #[cfg(feature = "alloc")]
            let targets = this.printer.cx.ws.aside.targets.len();
            let made = this.make_value(node, goal)?;
            // Targets have no place yet, so only the whole file can be read back.
            #[cfg(feature = "alloc")]
            if this.printer.cx.ws.aside.targets.len() > targets {
                this.tell(super::Sighting::Guess);
                return Ok(());
            }
            if this.printer.cx.ws.cells.len() == index || this.parses_back(id, made, start)? {
                Ok(())
            } else {
                Err(ErrorKind::Ambiguous)
            }
        })
    }

    /// The choice is a name's place, or one more for any other number.
    pub(super) fn make_enum(
        &mut self,
        id: NodeId,
        inner: NodeId,
        rows: Rows<Label>,
        open: bool,
        goal: Goal,
    ) -> Outcome {
        let labels = rows.of(self.p.labels);
        let wanted = goal
            .wanted
            .map(|wanted| self.printer.stored_for(id, rows, open, wanted))
            .transpose()?;
        let place = wanted.map(|number| {
            labels
                .iter()
                .position(|label| self.printer.cx.equal(label.stored, number))
                .unwrap_or(labels.len()) as u64
        });
        let last = (labels.len() + usize::from(open)).saturating_sub(1) as u64;
        let number = match labels
            .get(draw::number(self.choices, last, place, |dice| dice.up_to(last)) as usize)
        {
            Some(label) => {
                self.printer.print(inner, label.stored, Like::NONE).map(|()| label.stored)?
            }
            None => self.make_scalar(inner, goal.for_part(wanted))?,
        };
        self.printer.evaluator().push_name(number, rows, open, 0)
    }
}
