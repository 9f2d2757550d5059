//! The sizes of buffers that suffice to parse and print every value of a format.

use super::extent::{Extent, Most, UNBOUNDED, ZERO, evaluate, most};
use crate::program::node::{
    Collect, Count, ExprId, NONE, Node, NodeId, Repeat, Role, Rows, Shape, SlotId, Window,
};
use crate::program::{ANY_INT, Tables};
use crate::stack::deeper;
use crate::wire::{frame::Framing, text::Encoding, varint};
use alloc::{vec, vec::Vec};

/// How many nodes are visited before the analysis gives up. Each call visits its rule anew.
const MAX_VISITS: u32 = 1 << 22;

/// Each is none where the format sets no bound, or one beyond 32 bits.
#[derive(Debug)]
pub(super) struct Sizes {
    pub input: Option<u32>,
    pub output: Option<u32>,
    pub cells: Option<u32>,
    pub scratch: Option<u32>,
    pub slots: Option<u32>,
}

/// The most that a node takes.
#[derive(Clone, Copy)]
struct Cost {
    value: Extent,
    bytes: Most,
    scratch: Most,
    /// What is in use only while it runs: cells beside the value's, output beyond its bytes, and
    /// the frames of the rules that it calls.
    spare_cells: Most,
    spare_bytes: Most,
    slots: Most,
}

impl Cost {
    const FREE: Self = Self {
        value: Extent::NOTHING,
        bytes: ZERO,
        scratch: ZERO,
        spare_cells: ZERO,
        spare_bytes: ZERO,
        slots: ZERO,
    };
    const ANY: Self = Self {
        value: Extent::ANY,
        bytes: UNBOUNDED,
        scratch: UNBOUNDED,
        spare_cells: UNBOUNDED,
        spare_bytes: UNBOUNDED,
        slots: UNBOUNDED,
    };

    fn or(self, other: Self) -> Self {
        Self {
            value: self.value.or(other.value),
            bytes: self.bytes.max(other.bytes),
            scratch: self.scratch.max(other.scratch),
            spare_cells: self.spare_cells.max(other.spare_cells),
            spare_bytes: self.spare_bytes.max(other.spare_bytes),
            slots: self.slots.max(other.slots),
        }
    }

    fn then(self, other: Self) -> Self {
        let (bytes, scratch) = (self.bytes + other.bytes, self.scratch + other.scratch);
        Self { value: self.value.and(other.value), bytes, scratch, ..self.or(other) }
    }

    fn times(self, count: Most) -> Self {
        let value =
            Extent { cells: self.value.cells * count, text: self.value.text * count, ..self.value };
        Self { value, bytes: self.bytes * count, scratch: self.scratch * count, ..self }
    }

    /// The same work, whose value gives way to another. The generator keeps the text of both.
    fn giving(self, value: Extent) -> Self {
        Self {
            value,
            scratch: self.scratch + self.value.text,
            spare_cells: self.spare_cells + self.value.cells,
            ..self
        }
    }
}

struct Sizer<'t> {
    tables: &'t Tables<'t>,
    frame: Vec<Extent>,
    /// The next free repetition is a stream's list, which holds one item at a time.
    streamed: Option<NodeId>,
    /// The bytes here may turn out to be those of something else.
    tentative: bool,
    visits: u32,
}

/// The sizes for a whole value, or with `streamed` for a stream's header and one item.
pub(super) fn sizes(tables: &Tables<'_>, streamed: bool) -> Sizes {
    let measure = |room| {
        let frame = vec![Extent::ANY; tables.slots.into()];
        let streamed = streamed.then_some(tables.entry);
        Sizer { tables, frame, streamed, tentative: false, visits: 0 }.node(tables.entry, room)
    };
    // The longest input bounds all that lies in it.
    let cost = measure(measure(UNBOUNDED).bytes);
    let (copies, known) =
        (most(if tables.proved { 1 } else { 2 }), |bound: Most| u32::try_from(bound.0).ok());
    Sizes {
        // A decoder may have to see a character more to know that an item has ended.
        input: known(cost.bytes + most(if streamed && !tables.proved { 4 } else { 0 })),
        output: known(cost.bytes + cost.spare_bytes),
        cells: known(cost.value.cells * copies + cost.spare_cells),
        scratch: known(cost.value.text + cost.scratch * copies),
        slots: known(most(tables.slots.into()) + cost.slots),
    }
}

impl Sizer<'_> {
    fn bind(&mut self, slot: SlotId, value: Extent) {
        if let Some(place) = self.frame.get_mut(usize::from(slot)) {
            *place = value;
        }
    }

    fn expr(&mut self, id: ExprId) -> Cost {
        let mut cost = Cost::FREE;
        if id != NONE {
            cost.value = evaluate(self.tables, id, &mut self.frame, &mut cost.scratch);
        }
        cost
    }

    /// An expression whose value is not kept.
    fn effort(&mut self, id: ExprId) -> Cost {
        Cost { value: Extent::NOTHING, ..self.expr(id) }
    }

    /// A node in a window of at most `room` bytes.
    fn node(&mut self, id: NodeId, room: Most) -> Cost {
        self.visits = self.visits.saturating_add(1);
        let cost =
            if self.visits > MAX_VISITS { Cost::ANY } else { deeper(|| self.uncapped(id, room)) };
        Cost { bytes: cost.bytes.min(room), ..cost }
    }

    /// A part of `whole` that is on the way to a stream's list if `whole` is.
    fn part(&mut self, on_spine: bool, id: NodeId, room: Most) -> Cost {
        self.streamed = on_spine.then_some(id);
        self.node(id, room)
    }

    fn tried(&mut self, id: NodeId, room: Most) -> Cost {
        let outer = core::mem::replace(&mut self.tentative, true);
        let cost = self.node(id, room);
        self.tentative = outer;
        cost
    }

    fn uncapped(&mut self, id: NodeId, room: Most) -> Cost {
        let (tables, on_spine) = (self.tables, self.streamed.take() == Some(id));
        let leaf = |bytes: Most, value| Cost { value, bytes, ..Cost::FREE };
        let number = |bytes: u64| leaf(most(bytes), Extent::number(tables.int_range(id)));
        match *tables.node(id) {
            Node::Empty | Node::End | Node::Fail(_) | Node::Warn(_) => Cost::FREE,
            Node::Int(int) | Node::Float(int) => number(int.width.into()),
            Node::Container(int) => leaf(most(int.width.into()), Extent::NOTHING),
            Node::Bits { .. } => number(0),
            Node::Varint(_) => number(varint::MAX_WIDTH as u64),
            Node::Digits(digits) if (1..19).contains(&digits.count) => {
                number(u64::from(digits.count) + u64::from(digits.signed))
            }
            Node::Digits(digits) if digits.count > 0 => {
                let bytes = most(u64::from(digits.count) + 1);
                Cost {
                    scratch: bytes,
                    ..leaf(bytes, Extent { text: bytes, ..Extent::number(ANY_INT) })
                }
            }
            Node::Digits(_) | Node::FloatText { .. } => Cost {
                scratch: room,
                ..leaf(room, Extent { text: room, ..Extent::number(ANY_INT) })
            },
            Node::Literal(text) => leaf(most(text.len.into()), Extent::NOTHING),
            Node::Echo(expr) => Cost { bytes: self.expr(expr).value.text, ..self.effort(expr) },
            Node::Pad { size, .. } => {
                Cost { bytes: self.expr(size).value.size(), ..self.effort(size) }
            }
            Node::Newline { .. } => leaf(most(2), Extent::NOTHING),
            Node::Bytes | Node::Text(Encoding::Utf8 | Encoding::Ascii) => {
                leaf(room, Extent::text(room))
            }
            Node::Text(_) => {
                Cost { scratch: room * most(3), ..leaf(room, Extent::text(room * most(3))) }
            }
            Node::Chars { class, max, .. } => {
                let width =
                    if tables.class(class).iter().all(|range| range.1 < 0x80) { 1 } else { 4 };
                let bytes =
                    if max == u32::MAX { room } else { room.min(most(u64::from(max) * width)) };
                leaf(bytes, Extent::text(bytes))
            }
            Node::Window { window, inner } => self.window(window, inner, room, on_spine),
            Node::Block { items, shape } => self.block(items, shape, room, on_spine),
            Node::Repeat(index) => self.repeat(&tables.repeats[usize::from(index)], room, on_spine),
            Node::Choice { arms, .. } => {
                let arms = arms.of(tables.arms).iter().map(|arm| self.tried(arm.node, room));
                with_false_starts(arms.reduce(Cost::or).unwrap_or(Cost::FREE))
            }
            Node::Match { on, arms, .. } => {
                let arms =
                    arms.of(tables.arms).iter().map(|arm| self.part(on_spine, arm.node, room));
                let any = arms.reduce(Cost::or).unwrap_or(Cost::FREE);
                Cost {
                    value: any.value,
                    ..self.effort(on).then(if tables.proved { any } else { with_false_starts(any) })
                }
            }
            Node::Call { body, args, slots, cycle: NONE } => {
                let (mut frame, mut cost) = (vec![Extent::ANY; slots.into()], Cost::FREE);
                for (slot, &arg) in frame.iter_mut().zip(args.of(tables.links)) {
                    (*slot, cost) = (self.expr(arg).value, cost.then(self.effort(arg)));
                }
                let outer = core::mem::replace(&mut self.frame, frame);
                let body = self.part(on_spine, body, room);
                self.frame = outer;
                Cost {
                    slots: body.slots + most(slots.into()),
                    scratch: body.scratch + cost.scratch,
                    ..body
                }
            }
            Node::Call { .. } => Cost::ANY,
            Node::Deeper(inner) | Node::OrEnd(inner) => self.part(on_spine, inner, room),
            Node::Bool(inner) => self.node(inner, room),
            Node::Const { inner, value } => {
                let cost = self.node(inner, room).giving(Extent::NOTHING).then(self.expr(value));
                Cost { spare_cells: cost.spare_cells + cost.value.cells, ..cost }
            }
            Node::Enum { inner, names, .. } => {
                let cost = self.node(inner, room);
                Cost {
                    value: names
                        .of(tables.arms)
                        .iter()
                        .fold(cost.value, |any, arm| any.or(Extent::of(arm.hi))),
                    ..cost
                }
            }
            Node::Flags { inner, names } => {
                let cost = self.node(inner, room);
                let flags = names
                    .of(tables.arms)
                    .iter()
                    .map(|flag| Extent::count(ZERO).keyed(tables.name(flag.node)));
                let value =
                    flags.fold(Extent::count(ZERO).and(cost.value.keyed(b"_")), Extent::and);
                Cost { value, spare_cells: cost.spare_cells + value.cells, ..cost }
            }
            Node::Range { inner, lo, hi } => {
                let cost = self.node(inner, room);
                let (mut ints, effort) = (cost.value.ints, self.effort(lo).then(self.effort(hi)));
                ints.0 = if lo == NONE { ints.0 } else { ints.0.max(self.expr(lo).value.ints.0) };
                ints.1 = if hi == NONE { ints.1 } else { ints.1.min(self.expr(hi).value.ints.1) };
                Cost { value: Extent { ints, ..cost.value }, ..cost.then(effort) }
            }
            Node::Where { inner, it, condition } => {
                let cost = self.node(inner, room);
                self.bind(it, cost.value);
                cost.then(self.effort(condition))
            }
            Node::Map { inner, it, forward, backward } => {
                let cost = self.node(inner, room);
                self.bind(it, cost.value);
                let forward = self.expr(forward);
                self.bind(it, forward.value);
                let backward = self.expr(backward);
                let cost = cost.giving(Extent::NOTHING).then(forward);
                Cost {
                    spare_cells: cost.spare_cells + forward.value.cells + backward.value.cells,
                    scratch: cost.scratch + backward.scratch,
                    ..cost
                }
            }
            Node::Skip { inner, default, named } => {
                let (cost, default) = (self.node(inner, room), self.expr(default));
                let bytes = cost.bytes.max(default.value.text);
                let value = Extent {
                    cells: most(1),
                    ..cost.value.or(default.value).or(Extent::text(bytes))
                };
                let scratch = cost.scratch + default.scratch + if named { bytes } else { ZERO };
                Cost { bytes, scratch, ..cost }.giving(if named { value } else { Extent::NOTHING })
            }
            // A decoder must hold what is looked at.
            Node::Peek { inner, keep, .. } => {
                let cost = self.tried(inner, room);
                cost.giving(if keep {
                    cost.value.or(Extent::text(cost.bytes))
                } else {
                    Extent::NOTHING
                })
            }
        }
    }

    fn window(&mut self, window: Window, inner: NodeId, room: Most, on_spine: bool) -> Cost {
        match window {
            Window::Sized(size) | Window::Padded { size, .. } => {
                let size = self.expr(size);
                let cost = self.node(inner, room.min(size.value.size()));
                let bytes =
                    if matches!(window, Window::Sized(_)) { cost.bytes } else { size.value.size() };
                Cost { bytes, scratch: cost.scratch + size.scratch, ..cost }
            }
            Window::Prefixed(length) => {
                let prefix = self.patched(length, room);
                prefix.giving(Extent::NOTHING).then(self.node(inner, room.min(prefix.value.size())))
            }
            Window::Until { terminator, .. } => self
                .node(inner, room)
                .then(Cost { bytes: most(terminator.len.into()), ..Cost::FREE }),
            Window::Within(_) => {
                let cost = self.node(inner, room);
                Cost { scratch: cost.scratch + cost.bytes, ..cost }
            }
            Window::Framed(framing) => {
                let cost = self.node(inner, room);
                let stuffing =
                    if framing == Framing::Cobs { cost.bytes / most(254) } else { cost.bytes };
                let bytes = cost.bytes + stuffing + most(2);
                Cost {
                    bytes,
                    scratch: cost.scratch + if self.tentative { room } else { bytes.min(room) },
                    ..cost
                }
            }
            Window::TextFile { .. } => {
                let cost = self.part(on_spine, inner, room);
                Cost {
                    bytes: cost.bytes * most(2) + most(3),
                    scratch: cost.scratch + cost.bytes,
                    ..cost
                }
            }
        }
    }

    /// A field that may be printed after the output, and then moved to its place.
    fn patched(&mut self, id: NodeId, room: Most) -> Cost {
        let cost = self.node(id, room);
        Cost {
            spare_bytes: cost.spare_bytes
                + if self.tables.facts(id).fixed { ZERO } else { cost.bytes },
            ..cost
        }
    }

    fn block(&mut self, rows: Rows, shape: Shape, room: Most, on_spine: bool) -> Cost {
        let (items, list) = (rows.of(self.tables.items), self.tables.split_at_last_field(rows));
        let mut all = Cost {
            value: shape.header().map_or(Extent::NOTHING, |_| Extent::count(ZERO)),
            ..Cost::FREE
        };
        for item in items {
            let is_list = on_spine && list.is_some_and(|(_, list, _)| core::ptr::eq(list, item));
            let cost = match item.role {
                Role::Let => self.expr(item.expr),
                Role::Derived | Role::Lenient => self.patched(item.node, room),
                _ => self.part(is_list, item.node, room),
            };
            self.bind(item.slot, cost.value);
            all = all.then(match item.role {
                Role::Field if shape == Shape::Return => cost,
                Role::Field => {
                    Cost { value: cost.value.keyed(self.tables.name(item.name)), ..cost }
                }
                _ => cost.giving(Extent::NOTHING),
            });
        }
        // A field whose width changes is computed again.
        let derived = items.iter().filter(|item| item.is_derived());
        derived.fold(all, |all, item| all.then(self.effort(item.expr).times(most(12))))
    }

    fn repeat(&mut self, repeat: &Repeat, room: Most, on_spine: bool) -> Cost {
        let (before, count) = match repeat.count {
            _ if on_spine => (Cost::FREE, most(1)),
            Count::Free { max, .. } => {
                (Cost::FREE, if max == u32::MAX { UNBOUNDED } else { most(max.into()) })
            }
            Count::Exactly(count) => (self.effort(count), self.expr(count).value.size()),
            Count::Prefixed(count) => {
                let prefix = self.patched(count, room);
                (prefix.giving(Extent::NOTHING), prefix.value.size())
            }
        };
        let is_free = matches!(repeat.count, Count::Free { .. });
        let least = u64::from(self.tables.facts(repeat.item).min_size).max(is_free.into());
        let count = if least == 0 || room == UNBOUNDED {
            count
        } else {
            count.min(room / most(least) + most(1))
        };
        // The state is taken to be any number, and text as long as the first's, or else any.
        let mut state = Extent { ints: ANY_INT, ..self.expr(repeat.first).value };
        let round = loop {
            self.bind(repeat.state, state);
            let item =
                if is_free { self.tried(repeat.item, room) } else { self.node(repeat.item, room) };
            self.bind(repeat.it, item.value);
            let next = self.expr(repeat.next);
            if next.value.text <= state.text {
                let carried = Cost {
                    scratch: next.scratch + next.value.text * most(2),
                    ..self.effort(repeat.until)
                };
                break item.then(self.node(repeat.separator, room)).then(carried);
            }
            state.text = if state.text < next.value.text && state.cells != ZERO {
                next.value.text
            } else {
                UNBOUNDED
            };
            state.cells = ZERO;
        };
        let all = before.then(self.effort(repeat.first)).then(round.times(count));
        match repeat.collect {
            Collect::Nothing => Cost {
                value: Extent::NOTHING,
                spare_cells: all.spare_cells + round.value.cells,
                ..all
            },
            Collect::List | Collect::Dict => {
                Cost { value: all.value.and(Extent::count(ZERO)), ..all }
            }
            // Pieces that lie in the scratch buffer may each cause a copy of all before them.
            Collect::Text | Collect::Bytes => {
                let copies = if round.scratch == ZERO { most(2) } else { count + most(1) };
                Cost {
                    value: Extent::text(all.value.text),
                    scratch: all.scratch + all.value.text * copies,
                    spare_cells: all.spare_cells + most(1),
                    ..all
                }
            }
        }
    }
}

/// An arm may print all of another's value before it finds that too long.
fn with_false_starts(arms: Cost) -> Cost {
    let items =
        if arms.value.cells > most(1) { arms.value.cells * arms.bytes.min(most(64)) } else { ZERO };
    Cost { spare_bytes: arms.spare_bytes + arms.value.text * most(2) + items, ..arms }
}
