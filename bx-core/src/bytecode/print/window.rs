//! Printing windows and frames.

use super::compile::Compiler;
use super::{Code, Task, Writer, append, code, quick_or};
use crate::bytecode::expr::Size;
use crate::bytecode::fixed::Number;
use crate::bytecode::memory::Machine;
use crate::bytecode::text::{Content, Text};
use crate::bytecode::{Step, Stop, require};
use crate::context::{Source, Span};
use crate::program::{NodeId, Window};
use crate::value::cell::Cell;
use crate::wire::frame::Framing;

/// COBS puts one byte before fewer than this, and moves none.
const SHORT_FRAME: usize = 254;

/// A size or count that is written before what it measures.
pub(super) struct Prefix {
    /// How it is written where that is simple.
    number: Option<Number>,
    code: Code,
}

impl Prefix {
    #[inline(always)]
    pub fn write(&self, w: &mut Writer<'_, '_, '_, '_>, count: usize) -> Step {
        let put = |it: &Number| {
            w.put(
                it.bits.write(it.range.allows(Cell::count(count))?).to_le_bytes(),
                it.width.into(),
            )
        };
        self.number.as_ref().and_then(put).map_or_else(|| self.code.run(w, Cell::count(count)), Ok)
    }
}

impl Writer<'_, '_, '_, '_> {
    /// Has `inner` write a window of its own, and gives its size.
    #[inline(always)]
    fn within(&mut self, inner: &Code, value: Cell) -> Step<usize> {
        let start = self.out.len();
        let outer = core::mem::replace(&mut self.m.at.origin, start);
        let step = inner.run(self, value);
        self.m.at.origin = outer;
        step.map(|()| self.out.len() - start)
    }

    /// Turns the last `len` bytes into a frame.
    #[inline(always)]
    fn frame(&mut self, framing: Framing, len: usize) -> Step {
        let start = self.out.len() - len;
        let is_short = framing == Framing::Cobs && len < SHORT_FRAME;
        let size = if is_short { len + 2 } else { framing.encoded_len(self.out.since(start)) };
        self.out.grow(size - len).map_err(|_| Stop::GiveUp)?;
        let frame = self.out.since(start);
        if !is_short {
            framing.encode(frame, len);
            return Ok(());
        }
        // From the end, each byte moves up, and each zero becomes the distance to the next.
        let mut distance = 1;
        for at in (0..len).rev() {
            let byte = frame[at];
            (frame[at + 1], distance) =
                if byte == 0 { (distance, 1) } else { (byte, distance + 1) };
        }
        (frame[0], frame[len + 1]) = (distance, 0);
        Ok(())
    }
}

/// A window around text or bytes, where `write` is given those that can be written as they stand.
fn string(
    id: NodeId,
    content: Content,
    write: impl Fn(&mut Writer<'_, '_, '_, '_>, Cell) -> Step + Send + Sync + 'static,
) -> Code {
    code(move |w, value| {
        require(value.kind == content.kind())?;
        let is_plain =
            matches!(content, Content::Bytes | Content::Utf8) || w.m.text(value).is_ascii();
        if is_plain { write(w, value) } else { w.walk(id, value) }
    })
}

/// The same, where `put` fills some room with a short string, and says how much of it.
fn short_string(
    content: Content,
    general: Code,
    put: impl Fn(Text<'_>, &mut [u8; 32]) -> Option<usize> + Send + Sync + 'static,
) -> Code {
    if !matches!(content, Content::Bytes | Content::Utf8) {
        return general;
    }
    let kind = content.kind();
    let quick = move |w: &mut Writer<'_, '_, '_, '_>, value: Cell| {
        let ((memory, len), text) = (w.out.parts(), (value.kind == kind).then(|| w.m.text(value))?);
        *len += put(text, memory.get_mut(*len..)?.first_chunk_mut()?)?;
        Some(())
    };
    quick_or(quick, general)
}

/// Appends text in which `ending` must not occur.
#[inline(always)]
fn append_ended(out: &mut crate::Buffer<'_>, text: Text<'_>, ending: u8) -> Step {
    require(!text.contains(ending)).and_then(|()| append(out, text))
}

impl Compiler<'_> {
    pub fn prefix(&mut self, id: NodeId) -> Prefix {
        Prefix { number: Number::as_length(self.p, self.enums, id), code: self.code(id) }
    }

    pub fn window(&mut self, id: NodeId, window: Window, inner: NodeId) -> Option<Code> {
        let p = self.p;
        (!p.is_region(id)).then_some(())?;
        if let Some(step) =
            Content::of(p, inner).and_then(|content| self.around_string(id, window, content))
        {
            return Some(step);
        }
        Some(match window {
            Window::Sized(size) => {
                let (size, inner) = (Size::new(p, size), self.code(inner));
                code(move |w, value| {
                    let (size, found) = (w.size(&size)?, w.within(&inner, value)?);
                    require(size.is_none_or(|size| size == found))
                })
            }
            Window::Prefixed(length) => self.prefixed(length, inner),
            Window::Framed(framing) => {
                let inner = self.code(inner);
                code(move |w, value| w.within(&inner, value).and_then(|len| w.frame(framing, len)))
            }
            Window::Region { gaps: true, .. } => self.region(id, inner)?,
            Window::Region { .. } => {
                let inner = self.code(inner);
                code(move |w, value| w.within(&inner, value).map(drop))
            }
            _ => return None,
        })
    }

    fn around_string(&mut self, id: NodeId, window: Window, content: Content) -> Option<Code> {
        Some(match window {
            Window::Sized(size) => {
                let size = Size::new(self.p, size);
                string(id, content, move |w, value| {
                    require(w.size(&size)?.is_none_or(|size| size == value.b as usize))?;
                    append(&mut w.out, w.m.text(value))
                })
            }
            Window::Prefixed(length) => {
                let prefix = self.prefix(length);
                let number = prefix.number;
                let general = string(id, content, move |w, value| {
                    prefix.write(w, value.b as usize)?;
                    append(&mut w.out, w.m.text(value))
                });
                let Some(Number { bits, range, width, .. }) = number else { return Some(general) };
                short_string(content, general, move |text, room| {
                    let size = bits.write(range.allows(Cell::count(text.len))?);
                    room[..8].copy_from_slice(&size.to_le_bytes());
                    room[usize::from(width & 15)..][..16]
                        .copy_from_slice(&text.short()?.0.to_le_bytes());
                    Some(usize::from(width) + text.len)
                })
            }
            Window::Padded { size, unit: 1 } => {
                let size = crate::bytecode::fixed::constant_size(self.p, size)
                    .filter(|&size| size < 4096)?;
                string(id, content, move |w, value| {
                    let spare = size.checked_sub(value.b as usize).ok_or(Stop::Failed)?;
                    append_ended(&mut w.out, w.m.text(value), 0).and_then(|()| w.write_zeros(spare))
                })
            }
            Window::Until { terminator, unit: 1 } => {
                let &[terminator] = terminator.of(self.p.pool) else { return None };
                let general = string(id, content, move |w, value| {
                    append_ended(&mut w.out, w.m.text(value), terminator)
                        .and_then(|()| w.write_byte(terminator))
                });
                short_string(content, general, move |text, room| {
                    room[..16].copy_from_slice(&text.short()?.0.to_le_bytes());
                    *room.get_mut(text.len)? = terminator;
                    (!text.contains(terminator)).then_some(text.len + 1)
                })
            }
            _ => return None,
        })
    }

    /// The size is written over blank bytes, by the walker if it takes more than those.
    fn prefixed(&mut self, length: NodeId, inner: NodeId) -> Code {
        let (facts, inner) = (self.p.facts(length), self.code(inner));
        let blank = facts.min_size.max((!facts.fixed).into()) as usize;
        let number = Number::as_length(self.p, self.enums, length);
        code(move |w, value| {
            let start = w.out.len();
            w.write_zeros(blank)?;
            let size = Cell::count(w.within(&inner, value)?);
            match number.as_ref().and_then(|number| w.fill_in(start, number, size)) {
                Some(()) => Ok(()),
                None => w
                    .lend(Task::Patch(
                        length,
                        size,
                        Span::new(Source::Output, start, start + blank),
                    ))
                    .map(drop),
            }
        })
    }
}
