//! The instructions that write runs, text, flags and derived numbers.

use super::Saved;
use super::fields::Fields;
use super::machine::Writer;
use super::op::Ending;
use super::run::{Opening, Run, Sources};
use crate::bytecode::fixed::{Block, Number};
use crate::bytecode::text::Content;
use crate::bytecode::{Step, Stop, require};
use crate::program::{ExprId, Flag, SlotId};
use crate::value::cell::{Cell, GIVEN, Kind, NEGATIVE};

impl<'r> Writer<'r, '_> {
    /// Writes a run whose fields come in order and need no rounding. If not, `write_run` starts anew.
    #[inline(never)]
    pub fn write_plain_run(&mut self, run: &Run) -> Option<()> {
        let (named, index) = match run.opening {
            None => (self.fields.named, self.fields.index),
            Some(Opening { is_tag, fields, .. }) => {
                let kind = if is_tag { Kind::Tag } else { Kind::Record };
                (self.value.kind == kind && self.value.a == fields).then_some(())?;
                (Fields::at(self.value(), 0, self.stores).named, self.value.b as usize)
            }
        };
        let block = self.out.get_mut(self.len..)?.first_chunk_mut()?;
        let slots = self.slots.get_mut(*self.frame..)?;
        let index = index + run.write_plain(block, self.len, named.get(index..)?, slots)?;
        match run.opening {
            None => self.fields.index = index,
            Some(Opening { closes: true, .. }) => {}
            Some(_) => {
                self.save(Saved::Parent(self.fields.parent.named(0), self.fields.index)).ok()?;
                self.fields = Fields { parent: self.value(), index, named };
            }
        }
        self.len += run.width();
        Some(())
    }

    /// Likewise a run whose one number is the value.
    #[inline(never)]
    pub fn write_number(&mut self, run: &Run) -> Option<()> {
        let number = Cell { flags: self.value.flags & !GIVEN, ..self.value() };
        let block = self.out.get_mut(self.len..)?.first_chunk_mut()?;
        run.write_plain(block, self.len, &[number], self.slots.get_mut(*self.frame..)?)?;
        self.len += run.width();
        Some(())
    }

    /// The value's bytes, if they can be written as they stand.
    #[inline(always)]
    pub fn string(&self, content: Content) -> Step<&'r [u8]> {
        require(self.value.kind == content.kind())?;
        let bytes = self.stores.of(self.value).string(self.value);
        match content {
            Content::Text(crate::Encoding::Utf8) | Content::Bytes => Ok(bytes),
            Content::Text(_) => bytes.is_ascii().then_some(bytes).ok_or(Stop::Slow),
        }
    }

    #[inline(never)]
    pub fn write_string(&mut self, content: Content, ending: Ending) -> Step {
        let bytes = self.string(content)?;
        let (fill, len) = match ending {
            Ending::Nothing => return self.write(bytes),
            Ending::Size(size) => {
                require(self.size(size)?.is_none_or(|size| size == bytes.len()))?;
                return self.write(bytes);
            }
            Ending::Terminator(terminator) => (terminator, bytes.len() + 1),
            Ending::Padded(size) => (0, size as usize),
        };
        require(bytes.len() <= len && !bytes.contains(&fill))?;
        let (text, rest) = self.grow(len)?.split_at_mut(bytes.len());
        text.copy_from_slice(bytes);
        match rest {
            [only] => *only = fill,
            _ => rest.fill(fill),
        }
        Ok(())
    }

    #[inline(never)]
    pub fn decimal(&mut self, fractions: bool) -> Step {
        let (value, float) = (self.value, f64::from_bits(self.value.bits()));
        match value.kind {
            Kind::Int if !value.has(NEGATIVE) => {
                self.write(itoa::Buffer::new().format(value.bits()).as_bytes())
            }
            Kind::Int if value.b >> 31 == 1 => {
                self.write(itoa::Buffer::new().format(value.bits() as i64).as_bytes())
            }
            Kind::Float if fractions && float.is_finite() => {
                self.write(ryu::Buffer::new().format_finite(float).as_bytes())
            }
            _ => Err(Stop::Slow),
        }
    }

    /// The bits of flags that are all given, in their order.
    #[inline(never)]
    pub fn flags(&self, flags: &[Flag]) -> Option<Cell> {
        let value = self.value;
        (matches!(value.kind, Kind::Record | Kind::Dict) && value.a as usize == flags.len())
            .then_some(())?;
        let (mut fields, mut bits) = (Fields::at(value, value.b as usize, self.stores), 0);
        for flag in flags {
            let set = fields.next(flag.name, self.stores).filter(|set| set.kind == Kind::Bool)?;
            bits |= flag.mask * u64::from(set.a == 1);
        }
        Some(Cell::word(bits, false))
    }

    #[inline(never)]
    pub fn write_run(&mut self, run: &Run) -> Step {
        let (start, width) = (self.len, run.width());
        let free = self.out.len() - start;
        if free < core::mem::size_of::<Block>() && (self.grows || free < width) {
            return Err(Stop::room(if self.grows { core::mem::size_of::<Block>() } else { width }));
        }
        let mut own;
        let fields = match run.opening {
            None => &mut self.fields,
            Some(Opening { is_tag, fields: count, closes }) => {
                let record = self.value();
                let is_record = matches!(record.kind, Kind::Record | Kind::Dict);
                require(
                    record.a == count && if is_tag { record.kind == Kind::Tag } else { is_record },
                )?;
                if closes {
                    own = Fields::at(record, record.b as usize, self.stores);
                    &mut own
                } else {
                    self.save(Saved::Parent(self.fields.parent.named(0), self.fields.index))?;
                    self.fields = Fields::at(record, record.b as usize, self.stores);
                    &mut self.fields
                }
            }
        };
        let mut sources = Sources {
            value: &self.value,
            fields,
            slots: self.slots.get_mut(*self.frame..).unwrap_or_default(),
            rounding: &mut self.m.state.rounding,
            stores: self.stores,
            enums: &self.bytecode.enums,
        };
        let rest = self.out.get_mut(start..).unwrap_or_default();
        match rest.first_chunk_mut() {
            Some(block) => run.write(block, start, &mut sources),
            None => run.write_exactly(rest, start, &mut sources),
        }
        .ok_or(Stop::Failed)?;
        self.len += width;
        Ok(())
    }

    /// Writes a number over its blank bits, which start at `at`.
    #[inline(always)]
    pub fn fill_in(&mut self, at: usize, number: &Number, value: Cell) -> Option<()> {
        let word: &mut [u8; 8] = self.out.get_mut(at..)?.first_chunk_mut()?;
        *word =
            (u64::from_le_bytes(*word) | number.bits.write(number.allowed(value)?)).to_le_bytes();
        Some(())
    }

    #[inline(never)]
    pub fn patch(&mut self, slot: SlotId, expr: ExprId, number: &Number) -> Step {
        let value = self.scope().value(expr).ok_or(Stop::Slow)?;
        self.patch_with(slot, value.named(0), number)
    }

    #[inline(always)]
    pub fn patch_size(
        &mut self,
        slot: SlotId,
        (first, last): (SlotId, SlotId),
        number: &Number,
    ) -> Step {
        let size = self.slot(last)?.span.end().saturating_sub(self.slot(first)?.span.start());
        self.patch_with(slot, Cell::count(size), number)
    }

    #[inline(always)]
    fn patch_with(&mut self, slot: SlotId, value: Cell, number: &Number) -> Step {
        let start = self.slot(slot)?.span.start();
        self.fill_in(start, number, value).ok_or(Stop::Slow)?;
        self.slot(slot)?.cell = value;
        Ok(())
    }
}
