//! Expressions over the items of a list, or the bytes of bytes.

use super::Evaluator;
use super::operators::{self, WRONG_KIND};
use crate::context::{Outcome, Span};
use crate::program::{Binary, ExprId, Gives, Over, Rows, SlotId};
use crate::value::cell::{Cell, Kind, Name};
use crate::value::path::position;
use crate::value::store::{Cursor, Values};

/// A place in a container or in bytes.
struct Items {
    whole: Cell,
    cursor: Cursor,
    index: usize,
}

impl Items {
    const fn new(whole: Cell) -> Self {
        Self { whole, cursor: Cursor::new(whole), index: 0 }
    }

    const fn len(&self) -> usize {
        (if self.whole.is_container() { self.whole.a } else { self.whole.b }) as usize
    }

    fn next(&mut self, values: &impl Values) -> Option<Cell> {
        self.index += 1;
        if self.whole.is_container() {
            return self.cursor.next(values).map(|item| item.named(0));
        }
        values.bytes(self.whole).get(self.index - 1).map(|&byte| Cell::count(byte.into()))
    }
}

impl<const USES: u64> Evaluator<'_, '_, '_, USES> {
    /// `[a, b]` or `{ name: a }`
    pub(super) fn pack(&mut self, kind: Kind, members: Rows<(Name, ExprId)>) -> Outcome<Cell> {
        let packed = self.cx.new_packed(kind, members.len())?;
        for (index, &(name, member)) in members.of(self.cx.p.members).iter().enumerate() {
            match self.eval(member)? {
                child if child.is_unknown() => return Ok(Cell::UNKNOWN),
                child => self.cx.set_child(packed, index, child.named(name)),
            }
        }
        Ok(packed)
    }

    /// `[a, b][index]`, for which the rest of the list is not made.
    pub(super) fn look_up(
        &mut self,
        id: ExprId,
        members: Rows<(Name, ExprId)>,
        index: ExprId,
    ) -> Outcome<Cell> {
        let index = self.eval(index)?;
        match index.as_int().and_then(|index| position(index, members.len())) {
            Some(at) => self.eval(members.of(self.cx.p.members)[at].1),
            None if index.is_unknown() => Ok(index),
            None => self.undefined(id, "names an item that is not there"),
        }
    }

    /// `count`, `each`, `total`, `find` or `fold`
    pub(super) fn over(&mut self, Over { gives, list, it, index, body }: Over) -> Outcome<Cell> {
        let mut items = match self.eval(list)? {
            whole if whole.is_unknown() => return Ok(whole),
            whole if whole.is_container() || whole.kind == Kind::Bytes => Items::new(whole),
            _ => return self.undefined(list, "is not a list"),
        };
        self.cx.charge(items.len())?;
        let mut result = match gives {
            Gives::Count | Gives::Total => Cell::count(0),
            Gives::Find => Cell::NULL,
            Gives::Each => self.cx.new_packed(Kind::List, items.len())?,
            Gives::Fold { start, .. } => self.eval(start)?,
        };
        let base = self.cx.ws.scratch.len();
        while let Some(item) = items.next(self.cx) {
            self.cx.tick()?;
            self.cx.bind(it, item);
            self.cx.bind(index, Cell::count(items.index - 1));
            if let Gives::Fold { state, .. } = gives {
                self.cx.bind(state, result);
            }
            let value = self.eval(body)?;
            result = match (gives, value.kind) {
                (_, Kind::Unknown) => return Ok(Cell::UNKNOWN),
                (Gives::Count, Kind::Bool) => Cell::count((result.a + value.a) as usize),
                (Gives::Find, Kind::Bool) if value.a == 1 => return Ok(item),
                (Gives::Find, Kind::Bool) => result,
                (Gives::Count | Gives::Find, _) => {
                    return self.undefined(body, "is neither true nor false");
                }
                (Gives::Total, _) => operators::arithmetic(Binary::Add, result, value)
                    .or_else(|reason| self.undefined(body, reason))?,
                (Gives::Each, _) => {
                    self.cx.set_child(result, items.index - 1, value.named(0));
                    continue;
                }
                // Only the last state is kept, so that a long fold needs no more memory than a short one.
                (Gives::Fold { .. }, _) if self.cx.ws.scratch.len() > base => {
                    let top = self.cx.ws.scratch.len();
                    result =
                        self.cx.detach(value).map(|copy| self.cx.move_down(copy, top, base))?;
                    continue;
                }
                (Gives::Fold { .. }, _) => value,
            };
            self.cx.ws.scratch.truncate(base);
        }
        Ok(result)
    }

    /// The items, characters or bytes from `lo` up to `hi`. A negative one counts from the end.
    pub(super) fn slice(
        &mut self,
        id: ExprId,
        whole: ExprId,
        bounds: [Option<ExprId>; 2],
        inclusive: bool,
    ) -> Outcome<Cell> {
        let whole = self.eval(whole)?;
        let len = match whole.kind {
            Kind::Unknown => return Ok(whole),
            Kind::Text => crate::wire::text::char_count(self.cx.bytes(whole)),
            Kind::Bytes | Kind::List => Items::new(whole).len(),
            _ => return self.undefined(id, WRONG_KIND),
        };
        let mut ends = [0, len];
        for ((end, bound), past) in ends.iter_mut().zip(bounds).zip([0, inclusive.into()]) {
            let Some(bound) = bound.map(|bound| self.eval(bound)).transpose()? else { continue };
            let Some(int) = bound.as_int() else {
                return if bound.is_unknown() { Ok(bound) } else { self.undefined(id, WRONG_KIND) };
            };
            *end = (if int < 0 { int + len as i128 } else { int } + past).clamp(0, len as i128)
                as usize;
        }
        let (mut start, mut end) = (ends[0], ends[1].max(ends[0]));
        if whole.kind == Kind::List {
            let packed = self.cx.new_packed(Kind::List, end - start)?;
            self.copy_items(packed, 0, whole, start..end);
            return Ok(packed);
        }
        if len != whole.b as usize {
            let text = self.cx.bytes(whole);
            let offset = |at| {
                (0..text.len()).filter(|&at| text[at] & 0xc0 != 0x80).nth(at).unwrap_or(text.len())
            };
            (start, end) = (offset(start), offset(end));
        }
        Ok(whole.slice(start, end - start))
    }

    fn copy_items(&mut self, packed: Cell, to: usize, list: Cell, range: core::ops::Range<usize>) {
        let mut items = Items::new(list);
        while let Some(item) = items.next(self.cx).filter(|_| items.index <= range.end) {
            if let Some(index) = (items.index - 1).checked_sub(range.start) {
                self.cx.set_child(packed, to + index, item);
            }
        }
    }

    /// `a + b` of lists, `x in list`, and `bytes ^ key`, where the key repeats; none for others.
    pub(super) fn on_lists(
        &mut self,
        operator: Binary,
        left: Cell,
        right: Cell,
    ) -> Outcome<Option<Cell>> {
        let (start, len) = (self.cx.ws.scratch.len(), Items::new(left).len());
        Ok(Some(match (operator, left.kind, right.kind) {
            (Binary::Add, Kind::List, Kind::List) => {
                let packed = self.cx.new_packed(Kind::List, len + right.a as usize)?;
                self.copy_items(packed, 0, left, 0..len);
                self.copy_items(packed, len, right, 0..right.a as usize);
                packed
            }
            (Binary::In, _, Kind::List | Kind::Bytes) => {
                let mut items = Items::new(right);
                self.cx.charge(items.len() / 16)?;
                Cell::bool(
                    core::iter::from_fn(|| items.next(self.cx))
                        .any(|item| self.cx.equal(item, left)),
                )
            }
            (Binary::Xor, Kind::Bytes, _) => {
                match right.as_int().map(u8::try_from) {
                    Some(Ok(byte)) => self.cx.ws.scratch.push(byte)?,
                    None if right.is_string() && right.b > 0 => self.cx.keep(right)?,
                    _ => return Ok(None),
                }
                let data = self.cx.ws.scratch.len();
                self.cx.charge(len / 16)?;
                self.cx.keep(left)?;
                let (key, bytes) = self.cx.ws.scratch.since(start).split_at_mut(data - start);
                bytes.iter_mut().zip(key.iter().cycle()).for_each(|(byte, key)| *byte ^= key);
                self.cx.kept_since(Kind::Bytes, data)
            }
            _ => return Ok(None),
        }))
    }

    /// The bytes of a list's item; none while its index is unknown.
    pub(super) fn item_span(&mut self, spans: SlotId, index: ExprId) -> Outcome<Option<Span>> {
        let (slot, wanted) = (self.cx.slot(spans), self.eval(index)?);
        let ends = self.cx.bytes(slot.cell).as_chunks::<4>().0;
        let end = |at: usize| slot.span.start() + u32::from_ne_bytes(ends[at]) as usize;
        match wanted.as_int().and_then(|index| position(index, ends.len() / 2)) {
            Some(at) => Ok(Some(slot.span.to(end(at * 2), end(at * 2 + 1)))),
            None if wanted.is_unknown() => Ok(None),
            None => self.undefined(index, "names an item that is not there"),
        }
    }
}
