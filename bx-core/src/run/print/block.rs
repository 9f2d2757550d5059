//! Printing blocks, and computing their derived fields.

use crate::ErrorKind;
use crate::program::node::{Item, NodeId, Role, Rows, Shape, Timing};
use crate::program::uses::{DICT, LATE, SHIFT};
use crate::run::edit::Like;
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::{Cell, GIVEN, KEY, Kind, Name};
use crate::value::store::{Cursor, Values};

/// How often a field that counts its own bytes may change width before it is given up on.
const MAX_RESIZES: usize = 12;

/// Likewise how often a block is printed for the sake of an `align` after such a field.
const MAX_ALIGNMENTS: usize = 4;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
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
        rows: Rows,
        shape: Shape,
        value: Cell,
        like: Like,
    ) -> Outcome {
        self.expect_shape(id, shape, value)?;
        let miscounted = shape.header().is_some_and(|header| header.a != value.a);
        if miscounted && !self.explaining {
            return Err(ErrorKind::UnknownField);
        }
        self.bind_ahead(rows, shape, value)?;
        let start = self.out.len();
        // A field that changes width moves what was aligned after it, so then the block is
        // printed again around that width.
        for round in 0..MAX_ALIGNMENTS {
            self.out.truncate(start);
            let outer = self.swap_misaligned(false);
            let outcome = self.print_items(id, rows, shape, value, like, round > 0);
            if !self.swap_misaligned(outer) || outcome.is_err() {
                outcome?;
                break;
            }
            self.charge(self.out.len() - start)?;
        }
        if miscounted { self.stray_field(rows, value, 0) } else { Ok(()) }
    }

    /// Whether the current block has moved something aligned. Each block keeps its own answer.
    #[inline(always)]
    pub fn swap_misaligned(&mut self, misaligned: bool) -> bool {
        Self::uses(SHIFT) && core::mem::replace(&mut self.printing.misaligned, misaligned)
    }

    #[inline(always)]
    fn print_items(
        &mut self,
        id: NodeId,
        rows: Rows,
        shape: Shape,
        value: Cell,
        like: Like,
        again: bool,
    ) -> Outcome {
        let mut cursor = Cursor::new(value);
        for (index, item) in rows.indices().zip(rows.of(self.p.items)) {
            if Self::uses(SHIFT) && again && item.is_derived() && item.timing == Timing::Late {
                let earlier = self.slot(item.slot);
                self.printing.reserved = earlier.end - earlier.start - usize::from(item.container);
            }
            let field = if item.role == Role::Field {
                self.field(rows, shape, value, &mut cursor, item.name)?
            } else {
                Cell::NULL
            };
            // Of several records that fail, the one whose fields are there has got furthest.
            self.pos += usize::from(item.role == Role::Field && shape != Shape::Return);
            let (seen, like) = (
                self.failure.count,
                if EDIT { self.item_like(id, index, item, shape, like) } else { like },
            );
            let outcome = self.print_item(index, item, field, like);
            if self.failure.count != seen {
                let key = Some(value)
                    .filter(|_| Self::uses(DICT))
                    .and_then(|pair| self.member(pair, self.p.name(KEY)));
                self.blame_item(seen, shape, item, key.unwrap_or_default());
            }
            outcome?;
            self.settle(item.settles, false)?;
        }
        Ok(())
    }

    /// Gives their values to the fields that an earlier derived field needs.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn bind_ahead(&mut self, rows: Rows, shape: Shape, value: Cell) -> Outcome {
        for item in rows.of(self.p.items).iter().filter(|item| item.wanted_ahead) {
            let field = self.field(rows, shape, value, &mut Cursor::new(Cell::NULL), item.name)?;
            self.bind(item.slot, field);
        }
        Ok(())
    }

    /// The field `name` of a block's value. It is usually the one at `cursor`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn field(
        &mut self,
        items: Rows,
        shape: Shape,
        value: Cell,
        cursor: &mut Cursor,
        name: Name,
    ) -> Outcome<Cell> {
        if shape == Shape::Return {
            return Ok(value);
        }
        if let Some(child) = cursor.next(self) {
            let same_names = core::ptr::eq(self.store(value.has(GIVEN)).pool, self.p.pool);
            if child.name == name && same_names && value.kind != Kind::Dict {
                return Ok(child);
            }
            let (key, field) = self.entry(value, child);
            if key.kind == Kind::Text && self.bytes(key) == self.p.name(name) {
                return Ok(field);
            }
        }
        self.member(value, self.p.name(name))
            .map_or_else(|| self.stray_field(items, value, name), Ok)
    }

    /// Fails over a key of `value` that is no field of the block, or else over the `missing` field.
    #[cold]
    fn stray_field<T>(&mut self, items: Rows, value: Cell, missing: Name) -> Outcome<T> {
        if !self.explaining {
            return Err(ErrorKind::MissingField);
        }
        if !cfg!(feature = "alloc") {
            return self.fail(
                if missing == 0 { ErrorKind::UnknownField } else { ErrorKind::MissingField },
                Cause::MissingField(missing),
            );
        }
        let keys = || self.children(value).map(|child| self.entry(value, child).0);
        let fields = || items.of(self.p.items).iter().filter(|item| item.role == Role::Field);
        let is_field = |key: Cell| {
            key.kind == Kind::Text && fields().any(|item| self.p.name(item.name) == self.bytes(key))
        };
        let is_repeat = |&(index, key): &(usize, Cell)| {
            keys().take(index).any(|earlier| self.equal_scalars(earlier, key))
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
    pub fn print_item(&mut self, id: usize, item: &Item, mut field: Cell, like: Like) -> Outcome {
        let (start, index) = (self.out.len(), self.ws.cells.len());
        if item.is_derived() {
            self.update_slot(item.slot, |slot| slot.entry = like.pack());
            if Self::uses(LATE) && item.timing == Timing::Late {
                return self.reserve(id, item);
            }
        }
        if item.is_derived() || item.role == Role::Let {
            self.compute_item(item, &mut field)?;
        }
        self.print(item.node, field, like)?;
        if item.role == Role::Layout {
            field = self.value_at(index);
            self.ws.cells.truncate(index);
        }
        self.place(item.slot, field, start - usize::from(item.container), self.out.len());
        Ok(())
    }

    /// Gives `field` the value of a derived field or a `let`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn compute_item(&mut self, item: &Item, field: &mut Cell) -> Outcome {
        self.hole = (0, 0);
        *field = match (item.role, item.timing) {
            (Role::Let, Timing::Late) => Cell::UNKNOWN,
            (Role::Let, _) => self.eval(item.expr)?,
            _ => self.eval(item.expr).and_then(|computed| self.derived_value(item, computed))?,
        };
        Ok(())
    }

    /// Writes zeros in the place of a derived field. Its slot says which item and slot it is.
    #[inline]
    pub fn reserve(&mut self, id: usize, item: &Item) -> Outcome {
        let start = self.out.len();
        self.reserve_for(item.node)?;
        let unknown = Cell::new(Kind::Unknown, 0, id + 1, self.frame + usize::from(item.slot));
        self.place(item.slot, unknown, start - usize::from(item.container), self.out.len());
        Ok(())
    }

    #[inline]
    pub fn reserve_for(&mut self, node: NodeId) -> Outcome {
        let facts = self.p.facts(node);
        let least = core::mem::take(&mut self.printing.reserved).max((!facts.fixed).into());
        self.out.pad((facts.min_size as usize).max(least))
    }

    /// What to write for a derived field whose expression gives `computed`.
    #[inline]
    fn derived_value(&mut self, item: &Item, computed: Cell) -> Outcome<Cell> {
        if computed.is_unknown() {
            return self.fail(
                ErrorKind::Derived,
                Cause::Expression(item.expr, "depends on bytes that are not written yet"),
            );
        }
        Ok(if EDIT && item.role == Role::Lenient {
            self.lenient_value(item, computed)
        } else {
            computed
        })
    }

    /// Fills in the derived fields that have just become computable.
    /// The generator has also left those that the printer computes `ahead`.
    #[inline]
    pub fn settle(&mut self, settles: Rows, ahead: bool) -> Outcome {
        for &id in settles.of(self.p.links).iter().filter(|_| Self::uses(LATE) || ahead) {
            let Some(item) = self.p.items.get(usize::from(id)) else { continue };
            if item.timing == Timing::Late || ahead && item.timing == Timing::Ahead {
                let seen = self.failure.count;
                self.settle_item(id, item).inspect_err(|_| self.blame_name(seen, item.name))?;
            }
        }
        Ok(())
    }

    fn settle_item(&mut self, id: u16, item: &Item) -> Outcome {
        for _ in 0..MAX_RESIZES {
            let (computed, slot) = (self.derive(id, item)?, self.slot(item.slot));
            if item.role == Role::Let {
                self.bind(item.slot, computed);
                return Ok(());
            }
            let value = self.derived_value(item, computed)?;
            self.bind(item.slot, value);
            let start = slot.start + usize::from(item.container);
            if self.patch(item.node, value, start, slot.end, Like::unpack(slot.entry))? == slot.end
            {
                return Ok(());
            }
            self.printing.misaligned |= self.printing.aligned_at > start;
        }
        self.fail(
            ErrorKind::Derived,
            Cause::Expression(item.expr, "changes with the width of its own field, without end"),
        )
    }

    /// Prints `value` over the output's bytes `start..end`, and gives where it ends.
    /// What follows moves if the width differs.
    #[inline]
    pub fn patch(
        &mut self,
        node: NodeId,
        value: Cell,
        start: usize,
        end: usize,
        like: Like,
    ) -> Outcome<usize> {
        let tail = self.out.len();
        if !Self::uses(SHIFT) || self.p.facts(node).fixed {
            self.out.truncate(start);
            // The fast paths write past their own bytes.
            let fast = core::mem::take(&mut self.fast);
            let outcome = self.print(node, value, like);
            self.fast = fast;
            self.out.truncate(tail);
            return outcome.map(|()| end);
        }
        self.print(node, value, like)?;
        let width = self.out.len() - tail;
        if width == end - start {
            self.out.copy(tail, tail + width, start);
            self.out.truncate(tail);
            return Ok(end);
        }
        self.out.since(end).rotate_right(width);
        self.out.remove(start, end);
        let shift = |position: &mut usize| {
            if *position >= end {
                *position = *position - end + start + width;
            }
        };
        let frame = self.frame;
        for slot in self.ws.slots.since(frame) {
            shift(&mut slot.start);
            shift(&mut slot.end);
        }
        shift(&mut self.printing.droppable.0);
        shift(&mut self.printing.droppable.1);
        Ok(start + width)
    }
}
