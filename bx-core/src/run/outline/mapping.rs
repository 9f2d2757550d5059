//! Where the positions of a trace lie among bytes that a user can see.
//!
//! A parser reads a bit stream unpacked and a text file transcoded, and nobody wants to look at
//! those. So a position is first *located* in the input or in a decoded section. A part also has an
//! offset in the input, which within a frame is that of the frame, or near it.

use super::{Extent, Section};
use crate::context::{Context, Source, Span};
use crate::run::parse::window::Offsets;
use crate::wire::int::{Int, extend};

#[derive(Clone, Copy, Default)]
pub(super) struct Mapping {
    pub section: Option<Section>,
    pub frame: Option<Frame>,
    pub unit: Unit,
}

/// A frame whose content starts at `position`, which is `offset` in the input.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub position: usize,
    pub offset: usize,
    /// Later bytes lie about as much later in the input.
    pub follows: bool,
}

/// What a position counts.
#[derive(Clone, Copy, Default)]
pub(super) enum Unit {
    #[default]
    Byte,
    /// The bits of `bytes`, the first of which is at `position`.
    Bit { position: usize, bytes: Span, lsb: bool },
    /// Likewise the UTF-8 of the text in `bytes`.
    Text { position: usize, bytes: Span, offsets: Offsets },
}

/// All that is known of where some positions lie.
pub(super) struct Location {
    /// In the input or the scratch buffer.
    pub bytes: Span,
    pub extent: Extent,
    pub offset: usize,
    pub frame_offset: Option<usize>,
    pub bits: Option<(u64, u64)>,
}

impl Section {
    pub(super) fn holds(self, span: Span) -> bool {
        span.source == Source::Scratch && self.id <= span.start && span.end <= self.id + self.len
    }
}

impl Mapping {
    pub fn locate<const USES: u64>(&mut self, cx: &Context<'_, '_, USES>, span: Span) -> Location {
        let (mut bits, mut frame_offset) = (None, None);
        let since = |position| [span.start(), span.end()].map(|at| at.saturating_sub(position));
        let bytes = match &mut self.unit {
            Unit::Byte => span,
            &mut Unit::Bit { position, bytes, lsb } => {
                let [first, end] = since(position);
                let own = bytes.to(bytes.start() + first / 8, bytes.start() + end.div_ceil(8));
                let read = cx.read(own);
                if (1..=8).contains(&read.len()) && !span.is_empty() {
                    let container = Int { width: read.len() as u8, signed: false, big: !lsb };
                    let below = if lsb { first % 8 } else { end.wrapping_neg() % 8 };
                    let mask = extend(u64::MAX, span.len() as u32, false) << below;
                    bits = Some((container.read(read), mask));
                }
                frame_offset = Some(first / 8);
                own
            }
            Unit::Text { position, bytes, offsets } => {
                let ([first, end], file) = (since(*position), cx.read(*bytes));
                // The rows within this one start before its end, and going back would start anew.
                let (first, mut ahead) = (offsets.find(file, first), *offsets);
                bytes.to(bytes.start() + first, bytes.start() + ahead.find(file, end))
            }
        };
        let (base, mut offset) = (self.section.map_or(0, |it| it.id as usize), bytes.start());
        if let Some(frame) = self.frame {
            let within = bytes.start().saturating_sub(frame.position);
            offset = frame.offset + if frame.follows { within } else { 0 };
            frame_offset = frame_offset.or(Some(within));
        }
        let [start, end] = [bytes.start(), bytes.end()].map(|at| at.saturating_sub(base));
        let extent = Extent { section: self.section, start, end };
        Location { bytes, extent, offset, frame_offset, bits }
    }

    /// The mapping within a frame or `via` that starts at `offset` and gave `content`.
    pub fn within_frame(&self, content: Span, offset: usize, follows: bool) -> Self {
        let (position, unit) = (content.start(), Unit::Byte);
        if content.source == Source::Input {
            let frame = Frame { position, offset: position, follows: true };
            return Self { section: None, frame: Some(frame), unit };
        }

        let own = Section { id: content.start, len: content.len() as u32 };
        let section = Some(self.section.filter(|it| it.holds(content)).unwrap_or(own));
        Self { section, frame: Some(Frame { position, offset, follows }), unit }
    }
}
