//! Generating blocks, so that tags suit their arms and sizes their bodies.

use super::Generator;
use super::goal::Goal;
use super::node::RETRIES;
use crate::choice::{Dice, draw};
use crate::program::expr::Expr;
use crate::program::node::{
    Count, Item, NONE, Node, NodeId, Role, Rows, Shape, SlotId, Timing, Window,
};
use crate::run::edit::Like;
use crate::run::machine::Outcome;
use crate::value::cell::{Cell, Kind};
use crate::value::store::{Cursor, Values};
use crate::wire::text::char_count;

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    pub(super) fn make_block(
        &mut self,
        id: NodeId,
        rows: Rows,
        shape: Shape,
        goal: Goal,
    ) -> Outcome {
        goal.wanted.map_or(Ok(()), |wanted| self.m.expect_shape(id, shape, wanted))?;
        if let Some(wanted) =
            goal.wanted.filter(|wanted| shape.header().is_some_and(|header| header.a != wanted.a))
        {
            return self.m.unsuited(id, wanted);
        }
        let depends = rows.of(self.m.p.items).iter().any(|item| item.slot != NONE);
        self.retry(if depends { RETRIES } else { 1 }, NONE, goal, |this| {
            this.choices.open(this.label(id));
            let (mark, outer) = (this.m.mark(), this.m.swap_misaligned(false));
            let made = this.make_items(rows, shape, goal);
            let misaligned = this.m.swap_misaligned(outer);
            made?;
            this.choices.close();
            if misaligned {
                this.m.out.truncate(mark.out);
                this.m.print(id, this.m.value_at(mark.cells), Like::NONE)?;
            }
            Ok(())
        })
    }

    fn make_items(&mut self, rows: Rows, shape: Shape, goal: Goal) -> Outcome {
        let (tables, header) = (self.m.p, self.m.open_block(shape)?);
        let items = rows.of(tables.items);
        let mut later_bytes = items
            .iter()
            .fold(0usize, |sum, item| sum.wrapping_add(tables.facts(item.node).min_size as usize));
        let last_varying = items.iter().rposition(|item| !tables.facts(item.node).fixed);
        let mut cursor = Cursor::new(goal.wanted.unwrap_or_default());
        for (place, (id, item)) in rows.indices().zip(items).enumerate() {
            later_bytes = later_bytes.wrapping_sub(tables.facts(item.node).min_size as usize);
            let room = goal.followed_by(later_bytes, last_varying.is_none_or(|last| place >= last));
            let goal = match (item.role, goal.wanted) {
                (Role::Field, _) if shape == Shape::Return => room,
                (Role::Field, Some(wanted)) => room.for_part(Some(self.m.field(
                    rows,
                    shape,
                    wanted,
                    &mut cursor,
                    item.name,
                )?)),
                (Role::Derived, Some(wanted)) if item.measures => {
                    self.m.bind_ahead(rows, shape, wanted)?;
                    room.for_part(Some(self.m.eval(item.expr)?))
                }
                _ => room.for_unit(),
            };
            let seen = self.m.failure.count;
            self.make_item(id, item, &items[place + 1..], shape, goal)
                .inspect_err(|_| self.m.blame_item(seen, shape, item, Cell::UNKNOWN))?;
            if item.settles.len > 0 {
                self.widely(|this| this.m.settle(item.settles, true))?;
            }
        }
        self.m.close_block(header, shape);
        Ok(())
    }

    fn make_item(
        &mut self,
        id: usize,
        item: &Item,
        later: &[Item],
        shape: Shape,
        goal: Goal,
    ) -> Outcome {
        let (start, index) = (self.m.out.len(), self.m.ws.cells.len());
        match item.role {
            Role::Derived if item.measures => self.make(item.node, Goal { small: true, ..goal })?,
            Role::Derived | Role::Lenient if item.timing != Timing::Early => {
                return self.m.reserve(id, item);
            }
            Role::Derived | Role::Lenient | Role::Let => {
                return self.m.print_item(id, item, Cell::NULL, Like::NONE);
            }
            Role::Field if self.is_plain_size(item, later) => {
                self.m.update_slot(item.slot, |slot| slot.entry = index as u32);
                return self
                    .m
                    .reserve(id, item)
                    .and_then(|()| self.m.push(Cell::NULL.named(item.name)));
            }
            Role::Field if item.hints.len > 0 => self.make_tag(item, goal)?,
            _ => self.make(item.node, Goal { small: goal.small || item.measures, ..goal })?,
        }
        let made = self.m.value_at(index);
        self.m.finish_item(item, shape, index, start, self.m.out.len())?;
        self.fill_size(item.node, start, made)
    }

    /// The slot that is all of a node's size or count.
    fn sized_by(&self, id: NodeId) -> Option<SlotId> {
        let size = match *self.m.p.node(id) {
            Node::Window { window: Window::Sized(size), .. } => size,
            Node::Repeat(repeat) => match self.m.p.repeats.get(usize::from(repeat))? {
                repeat
                    if repeat.collect.kind() == Kind::Null
                        || repeat.collect.joins() && !self.is_character(repeat.item) =>
                {
                    return None;
                }
                repeat => {
                    if let Count::Exactly(count) = repeat.count {
                        count
                    } else {
                        return None;
                    }
                }
            },
            _ => return None,
        };
        if let Expr::Slot(slot) = *self.m.p.expr(size) { Some(slot) } else { None }
    }

    fn is_character(&self, id: NodeId) -> bool {
        matches!(self.m.p.node(id), Node::Chars { min: 1, max: 1, .. })
    }

    /// Whether a field just says how large a later one is, with nothing between that could need
    /// it. It is then filled in afterwards, like a derived field.
    fn is_plain_size(&self, item: &Item, later: &[Item]) -> bool {
        let is_inert = |other: &&Item| {
            other.settles.len == 0 && other.role != Role::Let && self.m.p.facts(other.node).closed
        };
        let is_inert_or_bits =
            |other: &&Item| is_inert(other) || other.container > 0 && other.role == Role::Field;
        item.measures
            && item.hints.len == 0
            && item.settles.len == 0
            && later
                .iter()
                .find(|other| !is_inert_or_bits(other))
                .is_some_and(|body| self.sized_by(body.node) == Some(item.slot))
    }

    /// If the node just made was measured by such a field, fills that in.
    fn fill_size(&mut self, id: NodeId, start: usize, made: Cell) -> Outcome {
        let Some(slot_id) = self.sized_by(id) else { return Ok(()) };
        let slot = self.m.slot(slot_id);
        let field = self.m.p.items.get((slot.cell.a as usize).wrapping_sub(1));
        let Some(field) = field.filter(|field| slot.cell.is_unknown() && field.role == Role::Field)
        else {
            return Ok(());
        };
        let size = Cell::count(match self.m.p.node(id) {
            Node::Window { .. } => self.m.out.len() - start,
            _ if made.kind == Kind::Text => char_count(self.m.bytes(made)),
            _ => made.a as usize,
        });
        self.m.bind(slot_id, size);
        self.m.ws.cells.update(slot.entry as usize, |cell| *cell = size.named(field.name));
        self.m
            .patch(
                field.node,
                size,
                slot.start + usize::from(field.container),
                slot.end,
                Like::NONE,
            )
            .map(drop)
    }

    /// A field that later choices look at. The first choice is the pattern that it meets, or one
    /// more for any value.
    fn make_tag(&mut self, item: &Item, goal: Goal) -> Outcome {
        let (tables, hints) = (self.m.p, item.hints.of(self.m.p.arms));
        let free = hints.len() as u64;
        let specific = |wanted| {
            hints.iter().position(|hint| !hint.lo.is_unknown() && self.m.takes(hint, wanted))
        };
        let wanted = goal.wanted.map(|wanted| specific(wanted).map_or(free, |place| place as u64));
        let height = |place: usize| tables.facts(hints[place].node).height;
        let last = if self.may_recurse() {
            hints.len()
        } else {
            (0..hints.len()).take_while(|&place| height(place) == height(0)).count()
        };
        let suggested = (0..4).find_map(|_| {
            self.suggestion().and_then(|constant| hints.iter().position(|hint| hint.lo == constant))
        });
        let sample = |dice: &mut Dice<'_>| match suggested {
            Some(place) if dice.chance(3, 4) => place as u64,
            _ if dice.chance(1, 32) => free,
            _ => dice.up_to(last as u64 - 1),
        };
        let goal = Goal { small: item.measures, ..goal };
        let hinted = self.undoable(|this| {
            let hint = hints
                .get(draw::number(this.choices, free, wanted, sample) as usize)
                .filter(|hint| !hint.lo.is_unknown());
            match hint.map(|hint| (hint.lo, hint.lo.as_int().zip(hint.hi.as_int()))) {
                Some((_, Some(range))) if range.0 < range.1 => {
                    this.make(item.node, Goal { range, ..goal })
                }
                Some((only, _)) => this.put(item.node, only),
                None => this.make(item.node, goal),
            }
        })?;
        // The field's own format may rule the pattern out.
        hinted.or_else(|_| {
            self.choices.force(free);
            self.make(item.node, goal)
        })
    }
}
