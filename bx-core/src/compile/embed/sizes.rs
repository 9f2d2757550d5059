//! The sizes of buffers that suffice to parse and print every value of a format.

use super::cost::{Cost, with_false_starts};
use super::extent::{Extent, Most, UNBOUNDED, ZERO, evaluate, most};
use crate::program::*;
use crate::stack::deeper;
use crate::value::cell::Kind;
use crate::wire::{bits::BitCode, frame::Framing, text::Encoding, varint};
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
    pub fix_ups: Option<u32>,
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
        let frame = vec![Extent::ANY; tables.slots as usize];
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
        fix_ups: known(if tables.captured.is_empty() { ZERO } else { cost.fix_ups }),
    }
}

impl Sizer<'_> {
    fn bind(&mut self, slot: impl Into<Option<SlotId>>, value: Extent) {
        if let Some(place) = slot.into().and_then(|slot| self.frame.get_mut(slot.index())) {
            *place = value;
        }
    }

    fn expr(&mut self, id: impl Into<Option<ExprId>>) -> Cost {
        let mut cost = Cost::FREE;
        if let Some(id) = id.into() {
            cost.value = evaluate(self.tables, id, &mut self.frame, &mut cost.scratch);
        }
        cost
    }

    /// An expression whose value is not kept.
    fn effort(&mut self, id: impl Into<Option<ExprId>>) -> Cost {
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

    fn leaf(&mut self, id: NodeId, leaf: Leaf, room: Most) -> Cost {
        let tables = self.tables;
        let taking = |bytes: Most, value| Cost { value, bytes, ..Cost::FREE };
        let number = |bytes: u64| taking(most(bytes), Extent::number(tables.int_range(id)));
        match leaf {
            Leaf::Empty | Leaf::End | Leaf::Fail(_) | Leaf::Warn(_) => Cost::FREE,
            Leaf::Int(int) | Leaf::Float(int) => number(int.width.into()),
            Leaf::Container(int) => taking(most(int.width.into()), Extent::NOTHING),
            Leaf::Bits { .. } => number(0),
            Leaf::BitRun { width, .. } => Cost {
                scratch: self.expr(width).scratch,
                ..number(self.expr(width).value.size().0.min(64))
            },
            Leaf::BitCode(BitCode::Unary(_)) => taking(room, Extent::count(room)),
            Leaf::BitCode(_) => number(129),
            Leaf::Bcd(bcd) => {
                let digits = most(if bcd.width < 10 { 0 } else { 33 });
                Cost {
                    scratch: digits,
                    ..taking(
                        most(bcd.width.into()),
                        Extent { text: digits, ..Extent::number(tables.int_range(id)) },
                    )
                }
            }
            Leaf::Base64(_) => Cost { scratch: room, ..taking(room, Extent::text(room)) },
            Leaf::Deflate { .. } => Cost::ANY,
            Leaf::Varint(_) => number(varint::MAX_WIDTH as u64),
            Leaf::Digits(digits) if (1..19).contains(&digits.count) => {
                number(u64::from(digits.count) + u64::from(digits.signed))
            }
            Leaf::Digits(digits) if digits.count > 0 => {
                let bytes = most(u64::from(digits.count) + 1);
                Cost {
                    scratch: bytes,
                    ..taking(bytes, Extent { text: bytes, ..Extent::number(ANY_INT) })
                }
            }
            Leaf::Digits(_) | Leaf::FloatText { .. } => Cost {
                scratch: room,
                ..taking(room, Extent { text: room, ..Extent::number(ANY_INT) })
            },
            Leaf::Literal(text) | Leaf::Caseless(text) => {
                taking(most(text.len() as u64), Extent::NOTHING)
            }
            Leaf::Echo(expr) => Cost { bytes: self.expr(expr).value.text, ..self.effort(expr) },
            Leaf::Pad { size, .. } => {
                Cost { bytes: self.expr(size).value.size(), ..self.effort(size) }
            }
            Leaf::Newline { .. } => taking(most(2), Extent::NOTHING),
            Leaf::Bytes | Leaf::Text(Encoding::Utf8 | Encoding::Ascii) => {
                taking(room, Extent::text(room))
            }
            Leaf::Text(_) | Leaf::Page(_) => {
                Cost { scratch: room * most(3), ..taking(room, Extent::text(room * most(3))) }
            }
            Leaf::Chars { class, max, .. } => {
                let width =
                    if tables.class(class).iter().all(|range| range.1 < 0x80) { 1 } else { 4 };
                let bytes =
                    if max == u32::MAX { room } else { room.min(most(u64::from(max) * width)) };
                taking(bytes, Extent::text(bytes))
            }
        }
    }

    fn uncapped(&mut self, id: NodeId, room: Most) -> Cost {
        let (tables, on_spine) = (self.tables, self.streamed.take() == Some(id));
        match *tables.node(id) {
            Node::Leaf(leaf) => self.leaf(id, leaf, room),
            Node::Window { window, inner } => self.window(window, inner, room, on_spine),
            Node::Block { items, shape } => self.block(items, shape, room, on_spine),
            Node::Repeat(index) => self.repeat(&tables.repeats[index.index()], room, on_spine),
            Node::Choice { .. } => {
                let arms = tables.branches(id).map(|arm| self.tried(arm, room));
                with_false_starts(arms.reduce(Cost::or).unwrap_or(Cost::FREE))
            }
            Node::Match { on, .. } => {
                let arms = tables.branches(id).map(|arm| self.part(on_spine, arm, room));
                let any = arms.reduce(Cost::or).unwrap_or(Cost::FREE);
                Cost {
                    value: any.value,
                    ..self.effort(on).then(if tables.proved { any } else { with_false_starts(any) })
                }
            }
            Node::Call { body, args, slots, recursive: false } => {
                self.call(body, args, slots, room, on_spine)
            }
            Node::Call { .. } => Cost::ANY,
            Node::Deeper(inner) | Node::Anchor(inner) | Node::OrEnd(inner) => {
                self.part(on_spine, inner, room)
            }
            Node::Bool(inner) => self.node(inner, room),
            Node::Scaled { inner, .. } => {
                Cost { value: Extent::number(ANY_INT), ..self.node(inner, room) }
            }
            Node::Const { inner, value } => {
                let cost = self.node(inner, room).giving(Extent::NOTHING).then(self.expr(value));
                Cost { spare_cells: cost.spare_cells + cost.value.cells, ..cost }
            }
            Node::Enum { inner, labels, .. } => {
                let cost = self.node(inner, room);
                let names = labels.of(tables.labels).iter().map(|label| Extent::of(label.text));
                Cost { value: names.fold(cost.value, Extent::or), ..cost }
            }
            Node::Flags { inner, flags } => {
                let cost = self.node(inner, room);
                let flags = flags
                    .of(tables.flags)
                    .iter()
                    .map(|flag| Extent::count(ZERO).keyed(tables.name(flag.name)));
                let value =
                    flags.fold(Extent::count(ZERO).and(cost.value.keyed(b"_")), Extent::and);
                Cost { value, spare_cells: cost.spare_cells + value.cells, ..cost }
            }
            Node::Range { inner, lo, hi } => {
                let cost = self.node(inner, room);
                let (mut ints, effort) = (cost.value.ints, self.effort(lo).then(self.effort(hi)));
                ints.0 = lo.map_or(ints.0, |lo| ints.0.max(self.expr(lo).value.ints.0));
                ints.1 = hi.map_or(ints.1, |hi| ints.1.min(self.expr(hi).value.ints.1));
                Cost { value: Extent { ints, ..cost.value }, ..cost.then(effort) }
            }
            Node::Where { inner, it, condition } => {
                let cost = self.node(inner, room);
                self.bind(it, cost.value);
                cost.then(self.effort(condition))
            }
            Node::Map { inner, it, forward, backward } => {
                self.map(inner, it, [forward, backward], room)
            }
            Node::Skip { inner, default, named } => self.skip(inner, default, named, room),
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

    fn call(
        &mut self,
        body: NodeId,
        args: Rows<ExprId>,
        slots: Index,
        room: Most,
        on_spine: bool,
    ) -> Cost {
        let (mut frame, mut cost) = (vec![Extent::ANY; slots as usize], Cost::FREE);
        for (slot, &arg) in frame.iter_mut().zip(args.of(self.tables.operands)) {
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

    fn map(
        &mut self,
        inner: NodeId,
        it: SlotId,
        [forward, backward]: [ExprId; 2],
        room: Most,
    ) -> Cost {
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

    fn skip(&mut self, inner: NodeId, default: ExprId, named: bool, room: Most) -> Cost {
        let (cost, default) = (self.node(inner, room), self.expr(default));
        let bytes = cost.bytes.max(default.value.text);
        let value =
            Extent { cells: most(1), ..cost.value.or(default.value).or(Extent::text(bytes)) };
        let scratch = cost.scratch + default.scratch + if named { bytes } else { ZERO };
        Cost { bytes, scratch, ..cost }.giving(if named { value } else { Extent::NOTHING })
    }

    fn window(&mut self, window: Window, inner: NodeId, room: Most, on_spine: bool) -> Cost {
        match window {
            Window::Sized(size) | Window::Padded { size, .. } | Window::Filled { size, .. } => {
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
                .then(Cost { bytes: most(terminator.len() as u64), ..Cost::FREE }),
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
            Window::Region { gaps: false, .. } => self.node(inner, room),
            Window::Region { .. } => Cost { bytes: room, ..self.node(inner, room) },
            Window::At(at) => {
                let cost = self.node(inner, UNBOUNDED);
                self.bind(at.place, Extent::count(UNBOUNDED));
                let scratch = if at.purpose == Purpose::Value {
                    cost.scratch
                } else {
                    cost.scratch + cost.value.text + cost.value.cells * most(12)
                };
                Cost { bytes: ZERO, slots: cost.slots + most(1), scratch, ..cost }
            }
            Window::Via(via) => {
                let source = self.node(via.source, room);
                // The content is printed where its source will go, and copied aside from there.
                let size =
                    if via.takes == Kind::List { source.value.cells } else { source.value.text };
                let content = self.node(inner, size);
                self.bind(via.decoded, Extent::text(size));
                let both = source.giving(Extent::NOTHING).then(Cost { bytes: ZERO, ..content });
                Cost {
                    spare_bytes: both.spare_bytes + content.bytes,
                    scratch: both.scratch + size,
                    ..both
                }
            }
            Window::Bitstream { .. } => {
                let bits = self.node(inner, room * most(8));
                // Up to twice what is needed is unpacked.
                let unpacked = if self.tentative {
                    room * most(8)
                } else {
                    (bits.bytes * most(2) + most(64)).min(room * most(8))
                };
                Cost {
                    bytes: (bits.bytes + most(7)) / most(8),
                    spare_bytes: bits.spare_bytes + bits.bytes + most(8),
                    scratch: bits.scratch + unpacked,
                    ..bits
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

    fn block(&mut self, rows: Rows<Item>, shape: Shape, room: Most, on_spine: bool) -> Cost {
        let (items, list) = (rows.of(self.tables.items), self.tables.split_at_last_field(rows));
        let mut all = Cost {
            value: shape.header().map_or(Extent::NOTHING, |_| Extent::count(ZERO)),
            ..Cost::FREE
        };
        for item in items {
            let is_list = on_spine && list.is_some_and(|(_, list, _)| core::ptr::eq(list, item));
            let cost = match item.role {
                Role::Let(expr) => self.expr(expr),
                Role::Derived(_) | Role::Lenient(_) => {
                    let rows = item.captures.len() + usize::from(!item.captures.is_empty());
                    let cost = self.patched(item.node, room);
                    Cost { fix_ups: cost.fix_ups + most(rows as u64), ..cost }
                }
                Role::Unit | Role::Field | Role::Layout => self.part(is_list, item.node, room),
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
        derived.fold(all, |all, item| all.then(self.effort(item.expr()).times(most(12))))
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
        let [first, next] =
            repeat.state.map_or([None; 2], |state| [state.first, state.next].map(Some));
        // The state is taken to be any number, and text as long as the first's, or else any.
        let mut state = Extent { ints: ANY_INT, ..self.expr(first).value };
        let round = loop {
            self.bind(repeat.state.map(|state| state.slot), state);
            self.bind(repeat.index, Extent::count(count));
            let item =
                if is_free { self.tried(repeat.item, room) } else { self.node(repeat.item, room) };
            self.bind(repeat.it, item.value);
            let next = self.expr(next);
            if next.value.text <= state.text {
                let carried = Cost {
                    scratch: next.scratch + next.value.text * most(2),
                    ..self.effort(repeat.until)
                };
                let separator = repeat.separator.map_or(Cost::FREE, |id| self.node(id, room));
                break item.then(separator).then(carried);
            }
            state.text = if state.text < next.value.text && state.cells != ZERO {
                next.value.text
            } else {
                UNBOUNDED
            };
            state.cells = ZERO;
        };
        let noted = if repeat.spans.is_some() { count } else { ZERO };
        let all = before.then(self.effort(first)).then(round.times(count));
        let all = Cost { slots: all.slots + noted, scratch: all.scratch + noted * most(8), ..all };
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
