//! Generating blocks, so that tags suit their arms and sizes their bodies.

use super::Generator;
use super::goal::Goal;
use super::node::RETRIES;
use crate::choice::{Dice, draw};
use crate::context::Outcome;
use crate::program::{
    Count, Expr, Item, ItemId, Leaf, Node, NodeId, Role, Rows, Shape, SlotId, Timing, Window,
};
use crate::run::print::Like;
use crate::value::cell::{Cell, Kind};
use crate::value::store::{Cursor, Values};
use crate::wire::text::char_count;

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    pub(super) fn make_block(
        &mut self,
        id: NodeId,
        rows: Rows<Item>,
        shape: Shape,
        goal: Goal,
    ) -> Outcome {
        goal.wanted.map_or(Ok(()), |wanted| self.printer.expect_shape(id, shape, wanted))?;
        if let Some(wanted) =
            goal.wanted.filter(|wanted| shape.header().is_some_and(|header| header.a != wanted.a))
        {
            return self.printer.unsuited(id, wanted);
        }
        let depends = rows.of(self.p.items).iter().any(|item| item.slot.is_some());
        self.retry(if depends { RETRIES } else { 1 }, None, goal, |this| {
            this.choices.open(this.label(id));
            let (mark, outer) = (this.printer.mark(), this.printer.swap_outdated(false));
            let made = this.make_items(rows, shape, goal);
            let outdated = this.printer.swap_outdated(outer);
            made?;
            this.choices.close();
            let value = this.printer.cx.value_at(mark.cells);
            let settles = || rows.of(this.p.items).iter().any(|item| !item.settles.is_empty());
            let guessed = this.printer.settling.has_guessed_since(mark.out) && settles();
            if outdated || guessed && !this.parses_back(id, value, mark.out)? {
                this.printer.out.truncate(mark.out);
                this.printer.cx.drop_pending(mark);
                this.printer.settling.careful = guessed;
                let printed = this.printer.print(id, value, Like::NONE);
                this.printer.settling.careful = false;
                printed?;
            }
            Ok(())
        })
    }

    fn make_items(&mut self, rows: Rows<Item>, shape: Shape, goal: Goal) -> Outcome {
        let (tables, header) = (self.p, self.printer.cx.open_block(shape)?);
        let items = rows.of(tables.items);
        let mut later_bytes = items
            .iter()
            .fold(0usize, |sum, item| sum.wrapping_add(tables.facts(item.node).min_size as usize));
        let last_varying = items.iter().rposition(|item| !tables.facts(item.node).fixed);
        let mut cursor = Cursor::new(goal.wanted.unwrap_or_default());
        for (place, (id, item)) in tables.block(rows).enumerate() {
            later_bytes = later_bytes.wrapping_sub(tables.facts(item.node).min_size as usize);
            let room = goal.followed_by(later_bytes, last_varying.is_none_or(|last| place >= last));
            let goal = match (item.role, goal.wanted) {
                (Role::Field, _) if shape == Shape::Return => room,
                (Role::Field, Some(wanted)) => room.for_part(Some(self.printer.field(
                    rows,
                    shape,
                    wanted,
                    &mut cursor,
                    item.name,
                )?)),
                (Role::Derived(expr) | Role::Lenient(expr), Some(wanted)) if item.measures => {
                    self.printer.bind_ahead(rows, shape, wanted)?;
                    room.for_part(Some(self.printer.eval(expr)?))
                }
                _ => room.for_unit(),
            };
            let seen = self.printer.cx.notes.count;
            self.make_item(id, item, &items[place + 1..], shape, goal)
                .inspect_err(|_| self.printer.cx.blame_item(seen, shape, item, Cell::UNKNOWN))?;
            if !item.settles.is_empty() {
                self.widely(|this| this.printer.settle(item.settles, true))?;
            }
        }
        self.printer.cx.close_block(header, shape);
        Ok(())
    }

    fn make_item(
        &mut self,
        id: ItemId,
        item: &Item,
        later: &[Item],
        shape: Shape,
        goal: Goal,
    ) -> Outcome {
        let (start, index) = (self.printer.out.len(), self.printer.cx.ws.cells.len());
        match item.role {
            Role::Derived(_) | Role::Lenient(_) if item.measures => {
                self.make(item.node, Goal { small: true, ..goal })?
            }
            Role::Derived(_) | Role::Lenient(_) if item.timing != Timing::Early => {
                return self.reserve(id, item);
            }
            Role::Derived(_) | Role::Lenient(_) | Role::Let(_) => {
                return self.printer.print_item(id, item, Cell::NULL, Like::NONE);
            }
            Role::Field if self.is_plain_size(item, later) => {
                self.printer.cx.update_slot(item.slot, |slot| slot.entry = index as u32);
                return self
                    .reserve(id, item)
                    .and_then(|()| self.printer.cx.push(Cell::NULL.named(item.name)));
            }
            Role::Field if !item.hints.is_empty() => self.make_tag(item, goal)?,
            _ => self.make(item.node, Goal { small: goal.small || item.measures, ..goal })?,
        }
        let made = self.printer.cx.value_at(index);
        let span = self.printer.written(start);
        self.printer.evaluator().finish_item(id, item, shape, index, span)?;
        self.fill_size(item.node, start, made)
    }

    /// Leaves room for a field. Its unknown value says which item and slot it is, for sizes that read it.
    fn reserve(&mut self, id: ItemId, item: &Item) -> Outcome {
        let slot = self.printer.cx.frame + item.slot.map_or(0, SlotId::index);
        self.printer.reserve(id, item, Cell::new(Kind::Unknown, 0, id.index() + 1, slot))
    }

    /// The slot that is all of a node's size or count.
    fn sized_by(&self, id: NodeId) -> Option<SlotId> {
        let size = match *self.p.node(id) {
            Node::Window { window: Window::Sized(size), .. } => size,
            Node::Repeat(repeat) => match self.p.repeat(repeat)? {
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
        if let Expr::Slot(slot) = *self.p.expr(size) { Some(slot) } else { None }
    }

    fn is_character(&self, id: NodeId) -> bool {
        matches!(self.p.node(id), Node::Leaf(Leaf::Chars { min: 1, max: 1, .. }))
    }

    /// Whether a field just says how large a later one is, with nothing between that could need
    /// it. It is then filled in afterwards, like a derived field.
    fn is_plain_size(&self, item: &Item, later: &[Item]) -> bool {
        let is_inert = |other: &&Item| {
            other.settles.is_empty()
                && !matches!(other.role, Role::Let(_))
                && self.p.facts(other.node).closed
        };
        let is_inert_or_bits =
            |other: &&Item| is_inert(other) || other.container > 0 && other.is_field();
        item.measures
            && item.hints.is_empty()
            && item.settles.is_empty()
            && later
                .iter()
                .find(|other| !is_inert_or_bits(other))
                .is_some_and(|body| self.sized_by(body.node) == item.slot && item.slot.is_some())
    }

    /// If the node just made was measured by such a field, fills that in.
    fn fill_size(&mut self, id: NodeId, start: usize, made: Cell) -> Outcome {
        let Some(slot_id) = self.sized_by(id) else { return Ok(()) };
        let slot = self.printer.cx.slot(slot_id);
        let field = self.p.items.get((slot.cell.a as usize).wrapping_sub(1));
        let Some(field) = field.filter(|field| slot.cell.is_unknown() && field.is_field()) else {
            return Ok(());
        };
        let size = Cell::count(match self.p.node(id) {
            Node::Window { .. } => self.printer.out.len() - start,
            _ if made.kind == Kind::Text => char_count(self.printer.cx.bytes(made)),
            _ => made.a as usize,
        });
        self.printer.cx.bind(slot_id, size);
        self.printer.cx.ws.cells.update(slot.entry as usize, |cell| *cell = size.named(field.name));
        self.printer
            .patch(
                field.node,
                size,
                slot.span.to(slot.span.start() + usize::from(field.container), slot.span.end()),
                Like::NONE,
            )
            .map(drop)
    }

    /// A field that later choices look at. The first choice is the pattern that it meets, or one
    /// more for any value.
    fn make_tag(&mut self, item: &Item, goal: Goal) -> Outcome {
        let hints = item.hints.of(self.p.hints);
        let free = hints.len() as u64;
        let specific = |wanted| {
            hints.iter().position(|hint| {
                !hint.pattern.lo.is_unknown() && self.printer.cx.takes(&hint.pattern, wanted)
            })
        };
        let wanted = goal.wanted.map(|wanted| specific(wanted).map_or(free, |place| place as u64));
        let height = |place: usize| hints[place].height;
        let may_recurse = self.may_recurse();
        let usual = hints.iter().take_while(|hint| !hint.spare).count();
        let last =
            (0..usual).take_while(|&place| may_recurse || height(place) == height(0)).count();
        let spare = if self.has_warned { hints.len() - usual } else { 0 };
        let suggested = (0..4).find_map(|_| {
            self.suggestion()
                .and_then(|constant| hints.iter().position(|hint| hint.pattern.lo == constant))
        });
        let sample = |dice: &mut Dice<'_>| match suggested {
            Some(place) if dice.chance(3, 4) => place as u64,
            _ if spare > 0 && dice.chance(1, 2) => usual as u64 + dice.up_to(spare as u64 - 1),
            _ if last == 0 || dice.chance(1, 32) => free,
            _ => dice.up_to(last as u64 - 1),
        };
        let goal = Goal { small: item.measures, ..goal };
        let hinted = self.undoable(|this| {
            let hint = hints
                .get(draw::number(this.choices, free, wanted, sample) as usize)
                .filter(|hint| !hint.pattern.lo.is_unknown());
            match hint.map(|hint| {
                (hint.pattern.lo, hint.pattern.lo.as_int().zip(hint.pattern.hi.as_int()))
            }) {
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
