//! Parsing windows, frames, regions and targets.

use super::compile::{Compiler, Length, Target};
use super::{Code, Reader, Task, code, quick_or};
use crate::bytecode::expr::Size;
use crate::bytecode::memory::Machine;
use crate::bytecode::routines::has_no_target;
use crate::bytecode::text::{Class, Content, Text};
use crate::bytecode::{Step, Stop, require};
use crate::context::{Place, Source, Span};
use crate::program::{At, NodeId, Purpose, Window};
use crate::run::parse::target::STEPS_PER_CELL;
use crate::run::parse::window::{before_fill, before_nul, find, leading_fill, spare_delimiters};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::wire::frame::Framing;
use alloc::boxed::Box;

/// A COBS frame that is shorter than this has no group without a zero.
const SHORT_FRAME: usize = 255;

impl Reader<'_, '_, '_> {
    /// Moves past `size` bytes, and gives them.
    #[inline(always)]
    fn advance(&mut self, size: usize) -> Step<Span> {
        self.need(size)?;
        self.m.at.pos += size;
        Ok(self.m.at.since(self.m.at.pos - size))
    }

    /// Moves past a terminator of `width` bytes that was `found` ahead, and gives what came before.
    #[inline(always)]
    fn pass_terminator(&mut self, found: Option<usize>, width: usize) -> Step<Span> {
        let Some(len) = found else {
            self.rely_on_end()?;
            return self.m.charge(self.rest().len / 16).and(Err(Stop::Failed));
        };
        let content = Span::new(self.m.at.source, self.m.at.pos, self.m.at.pos + len);
        self.m.at.pos += len + width;
        Ok(content)
    }

    /// Has `inner` take all of `content`.
    #[inline(always)]
    fn within(&mut self, content: Span, inner: &Code) -> Step {
        let outer = self.m.at;
        self.move_to(Place::at_start(content));
        let step = inner(self).and_then(|()| require(self.left() == 0));
        let is_lost = step.is_err() && content.source == outer.source;
        self.move_to(Place {
            pos: if is_lost { self.m.at.pos.min(outer.pos) } else { outer.pos },
            ..outer
        });
        self.state.missing = None;
        step
    }

    /// Has `inner` take the next `size` bytes.
    #[inline(always)]
    fn within_next(&mut self, size: usize, inner: &Code) -> Step {
        self.need(size)?;
        let (Place { origin, end, open, .. }, at) = (self.m.at, &mut self.m.at);
        (at.origin, at.end, at.open) = (at.pos, at.pos + size, false);
        let step = inner(self).and_then(|()| require(self.left() == 0));
        (self.m.at.origin, self.m.at.end, self.m.at.open, self.state.missing) =
            (origin, end, open, None);
        step
    }

    /// Takes the `size` bytes of the input that lie `before` bytes on, if they are `content` at a
    /// glance, and passes so many more `after` them.
    #[inline(always)]
    fn take(
        &mut self,
        content: Content,
        [before, size, after]: [usize; 3],
        target: Target,
    ) -> Option<()> {
        let start = self.m.at.pos + before;
        let is_plain = if content == Content::Bytes {
            !self.input.is_empty()
        } else {
            Text::at(self.input, start, size).is_short_ascii()
        };
        is_plain.then_some(())?;
        self.put(Cell::new(content.kind(), 0, start, size), before + size + after, target)?;
        self.state.missing = None;
        Some(())
    }

    /// Decodes the next frame into the scratch buffer.
    #[inline(always)]
    fn unframe(&mut self, framing: Framing) -> Step<Span> {
        self.m.at.pos += spare_delimiters(self.rest().bytes(), framing);
        if self.rest().len == 1 {
            self.rely_on_end()?;
        }
        let frame = self.pass_terminator(self.rest().find(framing.delimiter()), 1)?;
        let index = self.m.scratch.len();
        self.m.keep(frame.cell(Kind::Bytes))?;
        let bytes = self.m.scratch.since(index);
        let (start, end) = if framing == Framing::Cobs && bytes.len() < SHORT_FRAME {
            // Each code gives way to a zero, and nothing has to move.
            let mut at = 0;
            while let Some(code) = bytes.get_mut(at) {
                at += usize::from(core::mem::take(code));
            }
            require(at == bytes.len() && at > 0).map(|()| (1, at))?
        } else {
            (0, framing.decode(bytes).map_err(|_| Stop::Failed)?)
        };
        self.m.scratch.truncate(index + end);
        Ok(Span::new(Source::Scratch, index + start, index + end))
    }
}

/// Parses what lies in the window that `locate` moves past.
struct Inside {
    /// All of its bytes may be the value as they stand.
    content: Option<Content>,
    code: Code,
    target: Target,
}

impl Inside {
    fn at(
        self,
        locate: impl Fn(&mut Reader<'_, '_, '_>) -> Step<Span> + Send + Sync + 'static,
    ) -> Code {
        let Self { content, code: inner, target } = self;
        let Some(content) = content else {
            return code(move |r| locate(r).and_then(|span| r.within(span, &inner)));
        };
        code(move |r| locate(r).and_then(|span| give_string(r, span, content, &inner, target)))
    }
}

/// Text or bytes of a size.
struct Measured {
    length: Length,
    content: Content,
    inner: Code,
    target: Target,
}

impl Measured {
    #[inline(never)]
    fn parse(&self, r: &mut Reader<'_, '_, '_>) -> Step {
        let span = self.length.read(r).and_then(|size| r.advance(size))?;
        give_string(r, span, self.content, &self.inner, self.target)
    }
}

#[inline(always)]
fn give_string(
    r: &mut Reader<'_, '_, '_>,
    span: Span,
    content: Content,
    inner: &Code,
    target: Target,
) -> Step {
    let value = span.cell(content.kind());
    if !content.reads(r.m.text(value)) {
        return not_borrowed(r, span, inner);
    }
    r.state.missing = None;
    r.give(value, 0, target)
}

#[cold]
fn not_borrowed(r: &mut Reader<'_, '_, '_>, span: Span, inner: &Code) -> Step {
    r.within(span, inner)
}

impl Compiler<'_> {
    fn inside(&mut self, inner: NodeId, target: Target) -> Inside {
        Inside { content: Content::of(self.p, inner), code: self.code(inner, target), target }
    }

    pub fn window(
        &mut self,
        id: NodeId,
        window: Window,
        inner: NodeId,
        target: Target,
    ) -> Option<Code> {
        let p = self.p;
        Some(match window {
            Window::Sized(size) => {
                self.of_length(Length::Computed(Size::new(p, size)), inner, target)
            }
            Window::Prefixed(length) => {
                let length = self.length(length);
                self.of_length(length, inner, target)
            }
            Window::Padded { size, unit } => {
                self.trimmed(Size::new(p, size), inner, target, move |bytes| {
                    0..before_nul(bytes, unit)
                })
            }
            Window::Filled { size, fill, right } => {
                let (fill, least) =
                    (Box::<[u8]>::from(fill.of(p.pool)), p.facts(inner).min_size as usize);
                self.trimmed(Size::new(p, size), inner, target, move |bytes| match right {
                    true => leading_fill(bytes, &fill, least)..bytes.len(),
                    false => 0..before_fill(bytes, &fill),
                })
            }
            Window::Until { terminator, unit } => {
                self.until(terminator.of(p.pool).into(), unit, inner, target)
            }
            Window::Within(class) => {
                let class = Class::new(p, class);
                self.inside(inner, target).at(move |r| r.advance(r.scan(&class)?))
            }
            Window::Framed(framing) => self.inside(inner, target).at(move |r| r.unframe(framing)),
            Window::Region { gaps, .. } => region(self.code(inner, target), gaps),
            Window::At(at) if at.is_on_request() => {
                self.agenda.enter_parts(p, id);
                code(move |r| match r.state.reads_views {
                    true => r.lend_for(Task::Node(id), target),
                    false => r.give(Cell::NULL, 0, target),
                })
            }
            Window::At(at) => self.target(id, at, inner, target)?,
            _ => return None,
        })
    }

    fn until(&mut self, terminator: Box<[u8]>, unit: u8, inner: NodeId, target: Target) -> Code {
        let inside = self.inside(inner, target);
        let (content, only) =
            (inside.content, <[u8; 1]>::try_from(&*terminator).ok().filter(|_| unit == 1));
        let general = inside.at(move |r| {
            r.pass_terminator(find(r.rest().bytes(), &terminator, unit), terminator.len())
        });
        let Some((content, [byte])) = content.zip(only) else { return general };
        let quick = move |r: &mut Reader<'_, '_, '_>| {
            let size = Text::at(r.input, r.m.at.pos, r.left()).find_near(byte)?;
            r.take(content, [0, size, 1], target)
        };
        quick_or(quick, general)
    }

    fn of_length(&mut self, length: Length, inner: NodeId, target: Target) -> Code {
        let Inside { content, code: inner, .. } = self.inside(inner, target);
        let Some(content) = content else {
            return code(move |r| length.read(r).and_then(|size| r.within_next(size, &inner)));
        };
        let string = Measured { length, content, inner, target };
        code(move |r| {
            match string
                .length
                .plain(r)
                .and_then(|(size, width)| r.take(content, [width, size, 0], target))
            {
                Some(()) => Ok(()),
                None => string.parse(r),
            }
        })
    }

    fn trimmed(
        &mut self,
        size: Size,
        inner: NodeId,
        target: Target,
        trim: impl Fn(&[u8]) -> core::ops::Range<usize> + Send + Sync + 'static,
    ) -> Code {
        self.inside(inner, target).at(move |r| {
            let size = r.size(&size)?.unwrap_or(0);
            let span = r.advance(size)?;
            let kept = trim(r.m.bytes(span.cell(Kind::Bytes)));
            Ok(span.to(span.start() + kept.start, span.start() + kept.end))
        })
    }

    /// A target that lies in no other and has none within it, so that there can be no cycle.
    fn target(&mut self, id: NodeId, at: At, inner: NodeId, target: Target) -> Option<Code> {
        (at.purpose == Purpose::Value && !at.last && has_no_target(self.p, inner)).then_some(())?;
        self.agenda.enter_parts(self.p, id);
        let (offset, inner) = (Size::new(self.p, at.offset), self.code(inner, target));
        Some(code(move |r| {
            if r.state.target != 0 {
                return r.lend_for(Task::Node(id), target);
            }
            let (offset, region) = (r.size(&offset)?.unwrap_or(0), r.state.region);
            require(offset <= region.len())?;
            let (start, index, outer, missing) =
                (region.start() + offset, r.m.cells.len(), r.m.at, r.state.missing);
            r.move_to(Place { pos: start, ..Place::at_start(region) });
            let (step, span) = (inner(r), r.m.at.since(start));
            r.move_to(outer);
            r.state.missing = missing;
            step?;
            if let Some(place) = at.place {
                r.m.bind(place, Cell::count(offset));
                r.m.bind_span(place, span);
            }
            r.m.charge(span.len() + (r.m.cells.len() - index) * STEPS_PER_CELL)
        }))
    }
}

fn region(inner: Code, gaps: bool) -> Code {
    code(move |r| {
        if gaps {
            r.rely_on_end()?;
        }
        let outer = (r.state.region, r.state.target, r.m.at.origin);
        (r.state.region, r.state.target, r.m.at.origin) = (r.m.at.rest(), 0, r.m.at.pos);
        let step = inner(r);
        (r.state.region, r.state.target, r.m.at.origin) = outer;
        step.map(|()| r.m.at.pos = if gaps { r.m.at.end } else { r.m.at.pos })
    })
}
