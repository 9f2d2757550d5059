//! The printer's fast path: a loop over flat steps, which reads the value's cells in order.
//!
//! It runs while no failure needs explaining and there is no original. At anything unusual, such as
//! a value out of range or fields in another order, it gives way to the slow path.

use super::lanes;
use crate::Encoding;
use crate::program::fused::{MAX_STEP_NESTING, RunBytes, Step};
use crate::program::node::{Count, NONE, Node, NodeId};
use crate::run::edit::Like;
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::{Cell, GIVEN, Kind, LINK};
use crate::value::store::Values;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[inline]
    pub(super) fn print_fast(&mut self, id: NodeId, value: Cell) -> Outcome {
        match (self.p.node(id), self.p.facts(id).steps) {
            (Node::Bytes, _) if value.kind == Kind::Bytes => return self.write(value),
            (Node::Text(Encoding::Utf8), _) if value.kind == Kind::Text => {
                return self.write(value);
            }
            (Node::Literal(text), _) => return self.out.extend(text.of(self.p.pool)),
            _ if value.kind == Kind::Dict
                && value.has(GIVEN)
                && self.print_dict(id, value).is_some() =>
            {
                return Ok(());
            }
            (_, NONE) => {}
            (_, first)
                if matches!(value.kind, Kind::Record | Kind::List)
                    && core::ptr::eq(self.store(value.has(GIVEN)).pool, self.p.pool) =>
            {
                let (mark, origin, outer) = (self.mark(), self.origin, self.swap_misaligned(false));
                let finished = self.follow_steps(first.into(), value);
                self.origin = origin;
                let misaligned = self.swap_misaligned(outer);
                if finished? && !misaligned {
                    return Ok(());
                }
                self.backtrack(mark)?;
            }
            _ => {}
        }
        self.print_node(id, value, Like::NONE)
    }

    /// Prints a record or list, and says whether it could.
    #[inline(never)]
    fn follow_steps(&mut self, mut pc: usize, value: Cell) -> Outcome<bool> {
        let (p, given, frame) = (self.p, value.flags & GIVEN, self.frame);
        let Some(
            &(Step::Template { after, .. } | Step::Record { after, .. } | Step::List { after, .. }),
        ) = p.steps.get(pc)
        else {
            return Ok(false);
        };
        let (mut at, mut len) = ((value.b as usize).wrapping_sub(1), self.out.len());
        // For each level: a record's place on the tape, a list's items left, or the outer origin.
        let mut registers = [0; MAX_STEP_NESTING];
        let (mut cells, mut slots, mut out);

        macro_rules! borrow_memory {
            () => {
                let workspace = &mut *self.ws;
                cells = if given == 0 { workspace.cells.memory() } else { self.given.cells };
                (slots, out) = (
                    workspace.slots.memory_mut().get_mut(frame..).unwrap_or_default(),
                    self.out.memory_mut(),
                );
            };
        }
        // Runs code that needs the whole machine.
        macro_rules! slowly {
            ($work:expr) => {{
                self.out.truncate(len);
                let result = $work;
                len = self.out.len();
                borrow_memory!();
                result
            }};
        }
        macro_rules! or_give_way {
            ($option:expr) => {
                match $option {
                    Some(found) => found,
                    None => {
                        self.out.truncate(len);
                        return Ok(false);
                    }
                }
            };
        }
        // The output's next bytes, with room to write past those that are meant.
        macro_rules! room {
            ($count:expr) => {{
                let count: usize = $count;
                if out.len().wrapping_sub(len) < count {
                    or_give_way!(slowly!(self.out.reserve(count)).ok());
                }
                out.get_mut(len..).unwrap_or_default()
            }};
        }
        macro_rules! next_value {
            () => {{
                let value;
                (value, at) = or_give_way!(cells.get(at)).lift(at);
                value.with(given)
            }};
        }
        macro_rules! register {
            ($index:expr) => {
                registers[usize::from($index) % MAX_STEP_NESTING]
            };
        }

        borrow_memory!();
        or_give_way!(
            cells.get(at).filter(|header| (header.kind, header.a) == (value.kind, value.a))
        );
        while pc != usize::from(after) {
            let step = or_give_way!(p.steps.get(pc));
            pc += 1;
            match *step {
                Step::Template { template, after } => {
                    if slowly!(self.print_records(template, given != 0, &mut at, 1)) == 1 {
                        pc = after.into();
                    }
                }
                Step::Items { template, register, after } => {
                    let left = register!(register);
                    // The step at `after` counts the last.
                    let done = slowly!(self.print_records(template, given != 0, &mut at, left));
                    if let Some(others) = done.checked_sub(1) {
                        (register!(register), pc) = (left - others, after.into());
                    }
                }
                Step::Record { fields, register, node, after } => {
                    match *or_give_way!(cells.get(at)) {
                        header
                            if header.kind == Kind::Record
                                && header.a == fields.into()
                                && !header.has(LINK) =>
                        {
                            (register!(register), at) = (at, at + 1);
                        }
                        _ => {
                            let record = next_value!();
                            slowly!(self.print_node(node, record, Like::NONE))?;
                            pc = after.into();
                        }
                    }
                }
                Step::List { count, lane, register, node, after } => {
                    match *or_give_way!(cells.get(at)) {
                        header if header.kind == Kind::List && !header.has(LINK) => {
                            let items = header.a as usize;
                            if count != (Count::Free { min: 0, max: u32::MAX }) {
                                slowly!(self.print_count(count, items, "item", Like::NONE))?;
                            }
                            (register!(register), at) = (items, at + 1);
                            if let Some(lane) = p.lanes.get(usize::from(lane)) {
                                let width = items * usize::from(lane.width);
                                let room = room!(width + 8);
                                or_give_way!(lanes::write_array(
                                    lane,
                                    or_give_way!(cells.get(at..at + items)),
                                    room
                                ));
                                (at, len, pc) = (at + items, len + width, after.into());
                            } else if items == 0 {
                                pc = after.into();
                            }
                        }
                        _ => {
                            let list = next_value!();
                            slowly!(self.print_node(node, list, Like::NONE))?;
                            pc = after.into();
                        }
                    }
                }
                Step::Again { register, top } => {
                    register!(register) -= 1;
                    self.pulse.beat()?;
                    pc = if register!(register) == 0 { pc } else { top.into() };
                }
                Step::Run(ref run) => {
                    let room = or_give_way!(room!(size_of::<RunBytes>()).first_chunk_mut());
                    let fields = or_give_way!(cells.get(at..at + usize::from(run.fields)));
                    or_give_way!(lanes::write(
                        run,
                        run.lanes.of(p.lanes),
                        fields,
                        room,
                        len,
                        slots
                    ));
                    (at, len) = (at + fields.len(), len + usize::from(run.width));
                }
                Step::Field { name, slot } => {
                    let field = or_give_way!(cells.get(at).filter(|field| field.name == name));
                    if let Some(slot) = slots.get_mut(usize::from(slot)).filter(|_| slot != NONE) {
                        (slot.cell, slot.start) = (field.lift(at).0.with(given), len);
                    }
                }
                Step::End { slot, container } => {
                    let slot = or_give_way!(slots.get_mut(usize::from(slot)));
                    (slot.start, slot.end) = (slot.start - usize::from(container), len);
                }
                Step::Size { first, last, field, lane } => {
                    let [first, last, field] = [first, last, field].map(usize::from);
                    let size = or_give_way!(slots.get(last))
                        .end
                        .saturating_sub(or_give_way!(slots.get(first)).start);
                    let (field, lane) = (
                        or_give_way!(slots.get_mut(field)),
                        or_give_way!(p.lanes.get(usize::from(lane))),
                    );
                    field.cell = Cell::count(size);
                    or_give_way!(lanes::write_over(
                        lane,
                        size as u64,
                        or_give_way!(out.get_mut(field.start..))
                    ));
                }
                Step::Enter(register) => {
                    register!(register) = core::mem::replace(&mut self.origin, len)
                }
                Step::Leave { size, register } => {
                    let found = len - core::mem::replace(&mut self.origin, register!(register));
                    if size != NONE {
                        let size = or_give_way!(slowly!(self.eval_size(size)).ok());
                        or_give_way!(size.is_none_or(|size| size == found).then_some(()));
                    }
                }
                Step::Switch { subject, table, targets, node } => {
                    let subject = or_give_way!(slots.get(usize::from(subject)))
                        .cell
                        .as_int()
                        .and_then(|int| u8::try_from(int).ok());
                    let arm = p
                        .tables
                        .get(usize::from(table))
                        .zip(subject)
                        .map(|(table, small)| table[usize::from(small)]);
                    match arm.and_then(|arm| p.links.get(usize::from(targets) + usize::from(arm))) {
                        Some(&to) if to != NONE => pc = to.into(),
                        _ => {
                            let value = next_value!();
                            slowly!(self.print_node(node, value, Like::NONE))?;
                        }
                    }
                }
                Step::Jump(to) => pc = to.into(),
                Step::Ahead { items, register } => {
                    let record = or_give_way!(cells.get(register!(register)))
                        .lift(register!(register))
                        .0
                        .with(given);
                    slowly!(self.bind_ahead(items, crate::program::node::Shape::Pair, record))?;
                }
                Step::Item(index) => {
                    let item = or_give_way!(p.items.get(usize::from(index)));
                    slowly!(self.print_item(index.into(), item, Cell::NULL, Like::NONE))?;
                }
                Step::Settle(settles) => slowly!(self.settle(settles, false))?,
                Step::Slow(node) => {
                    let value = next_value!();
                    slowly!({
                        let mark = self.mark();
                        self.print_fast(node, value).map(|()| self.ws.cells.truncate(mark.cells))
                    })?;
                }
            }
        }
        self.out.truncate(len);
        Ok(true)
    }
}
