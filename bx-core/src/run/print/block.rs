//! Printing blocks.

use super::{Layout, Like, Printer};
use crate::ErrorKind;
use crate::context::{Cause, Outcome};
use crate::program::uses::{DICT, LATE, LISTS, SHIFT, VERIFY, has};
use crate::program::{Item, ItemId, NodeId, Role, Rows, Shape, Timing};
use crate::value::cell::{Cell, GIVEN, KEY, Kind, Name};
use crate::value::store::{Cursor, Values};

/// How often a block is printed for the sake of layout that depends on its late fields.
const MAX_ROUNDS: usize = 6;

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Checks that `value` has the kind that a block gives.
    #[inline]
    pub fn expect_shape(&mut self, id: NodeId, shape: Shape, value: Cell) -> Outcome {
        match (shape, value.kind) {
            (Shape::Record(_) | Shape::Pair, Kind::Record | Kind::Dict)
            | (Shape::Tag, Kind::Tag) => Ok(()),
            (Shape::Unit | Shape::Return, _) => Ok(()),
            _ => self.unsuited(id, value),
        }
    }

    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn print_block(
        &mut self,
        id: NodeId,
        rows: Rows<Item>,
        shape: Shape,
        value: Cell,
        like: Like,
    ) -> Outcome {
        self.expect_shape(id, shape, value)?;
        let miscounted = shape.header().is_some_and(|header| header.a != value.a);
        if miscounted && !self.cx.notes.explaining {
            return Err(ErrorKind::UnknownField);
        }
        if let Err(kind) = self.bind_ahead(rows, shape, value) {
            if cfg!(feature = "alloc") && self.cx.notes.explaining {
                self.explain_ahead(id, rows, shape, value)?;
            }
            return Err(kind);
        }
        let (mark, again) = (self.mark(), self.settling.again);
        let mut outcome = Ok(());
        for round in 1.. {
            let outer = self.swap_outdated(false);
            outcome = self.print_items(id, rows, shape, value, like);
            if !self.swap_outdated(outer) || outcome.is_err() || round == MAX_ROUNDS {
                break;
            }
            self.cx.charge(self.out.len() - mark.out)?;
            self.assume_settled(rows);
            self.cx.drop_pending(mark);
            self.out.truncate(mark.out);
            self.settling.again = true;
        }
        if has(USES, SHIFT | VERIFY) {
            self.settling.again = again;
        }
        outcome?;
        if miscounted { self.stray_field(rows, value, 0) } else { Ok(()) }
    }

    /// A field that is wanted ahead is missing. If the first one is wrong too, as a tag is in a
    /// record that is meant for another alternative, that says more.
    #[cold]
    fn explain_ahead(
        &mut self,
        id: NodeId,
        rows: Rows<Item>,
        shape: Shape,
        value: Cell,
    ) -> Outcome {
        let first = rows.of(self.cx.p.items).first();
        if first.is_some_and(|item| item.is_field() && item.settles.is_empty()) {
            self.print_items(id, Rows::new(rows.start(), 1), shape, value, Like::NONE)?;
        }
        self.bind_ahead(rows, shape, value)
    }

    #[inline(always)]
    fn print_items(
        &mut self,
        id: NodeId,
        rows: Rows<Item>,
        shape: Shape,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let mut cursor = Cursor::new(value);
        for (index, item) in self.cx.p.block(rows) {
            let field = if item.is_field() {
                self.field(rows, shape, value, &mut cursor, item.name)?
            } else {
                Cell::NULL
            };
            // Of several records that fail, the one whose fields are there has got furthest.
            self.at.pos += usize::from(item.is_field() && shape != Shape::Return);
            let (seen, like) = (self.cx.notes.count, L::item_like(self, id, shape, index, like));
            let outcome = self.print_item(index, item, field, like);
            if self.cx.notes.count != seen {
                let key = Some(value)
                    .filter(|_| has(USES, DICT))
                    .and_then(|pair| self.cx.member(pair, self.cx.p.name(KEY)));
                self.cx.blame_item(seen, shape, item, key.unwrap_or_default());
                self.cx.blame_item_line(seen, index);
            }
            outcome?;
            if !item.settles.is_empty() {
                L::before_settling(self);
                self.settle(item.settles, false)?;
            }
        }
        Ok(())
    }

    /// Gives their values to the fields that an earlier derived field needs.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn bind_ahead(&mut self, rows: Rows<Item>, shape: Shape, value: Cell) -> Outcome {
        for item in rows.of(self.cx.p.items).iter().filter(|item| item.wanted_ahead) {
            let field = self.field(rows, shape, value, &mut Cursor::new(Cell::NULL), item.name)?;
            self.cx.bind(item.slot, field);
        }
        Ok(())
    }

    /// The field `name` of a block's value. It is usually the one at `cursor`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn field(
        &mut self,
        items: Rows<Item>,
        shape: Shape,
        value: Cell,
        cursor: &mut Cursor,
        name: Name,
    ) -> Outcome<Cell> {
        if shape == Shape::Return {
            return Ok(value);
        }
        if let Some(child) = cursor.next(self.cx) {
            let same_names = core::ptr::eq(self.cx.store(value.has(GIVEN)).pool, self.cx.p.pool);
            if child.name == name && same_names && value.kind != Kind::Dict {
                return Ok(child);
            }
            let (key, field) = self.cx.entry(value, child);
            if key.kind == Kind::Text && self.cx.bytes(key) == self.cx.p.name(name) {
                return Ok(field);
            }
        }
        self.cx
            .member(value, self.cx.p.name(name))
            .map_or_else(|| self.stray_field(items, value, name), Ok)
    }

    /// Fails over a key of `value` that is no field of the block, or else over the `missing` field.
    #[cold]
    fn stray_field<T>(&mut self, items: Rows<Item>, value: Cell, missing: Name) -> Outcome<T> {
        if !self.cx.notes.explaining {
            return Err(ErrorKind::MissingField);
        }
        if !cfg!(feature = "alloc") {
            return self.fail(
                if missing == 0 { ErrorKind::UnknownField } else { ErrorKind::MissingField },
                Cause::MissingField(missing),
            );
        }
        let keys = || self.cx.children(value).map(|child| self.cx.entry(value, child).0);
        let fields = || items.of(self.cx.p.items).iter().filter(|item| item.is_field());
        let is_field = |key: Cell| {
            key.kind == Kind::Text
                && fields().any(|item| self.cx.p.name(item.name) == self.cx.bytes(key))
        };
        let is_repeat = |&(index, key): &(usize, Cell)| {
            keys().take(index).any(|earlier| self.cx.equal_scalars(earlier, key))
        };
        let stray = keys()
            .find(|&key| !is_field(key))
            .or_else(|| keys().enumerate().find(is_repeat).map(|(_, key)| key));
        match stray {
            Some(key) => self.fail(ErrorKind::UnknownField, Cause::UnknownField(key, items)),
            None => self.fail(ErrorKind::MissingField, Cause::MissingField(missing)),
        }
    }

    /// Prints one item, whose value is `field` if it is a field, and fills its slot.
    #[inline]
    pub fn print_item(&mut self, id: ItemId, item: &Item, mut field: Cell, like: Like) -> Outcome {
        let (start, index) = (self.out.len(), self.cx.ws.cells.len());
        if item.is_derived() {
            self.cx.update_slot(item.slot, |slot| slot.entry = like.pack());
            if has(USES, LATE) && item.timing == Timing::Late {
                return self.reserve(id, item, Cell::UNKNOWN);
            }
        }
        if let Some(expr) = item.expr() {
            field = self.compute_item(item, expr)?;
        }
        let printed = if item.is_derived() { self.cx.unpacked(field)? } else { field };
        self.print(item.node, printed, like)?;
        if item.role == Role::Layout {
            field = self.cx.value_at(index);
        }
        if item.role == Role::Layout || has(USES, LISTS) && item.is_derived() {
            self.cx.ws.cells.truncate(index);
        }
        self.cx.fill(item.slot, field, self.written(start - usize::from(item.container)));
        self.cx.defer(id, item)
    }
}
