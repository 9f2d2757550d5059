//! The labelled parts of an input, read off its outline.

use super::outline::{Outline, Plan, RowKind, Rows, Tour};
use crate::program::{Item, Role};
use crate::{Error, Program, Value, Workspace};

/// A run of an input's bytes, and what the description makes of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part<'a> {
    /// What it is.
    pub kind: PartKind,
    /// The field's path, as in `.chunks[0].crc`. A part with no name has that of what it lies in.
    pub path: &'a str,
    /// Where it starts in the input. Within a frame, byte stuffing may put it a little later.
    pub offset: usize,
    /// Its bytes. Those within a frame are decoded, and a bit field has its container's.
    pub bytes: &'a [u8],
    /// Within a [`Frame`](PartKind::Frame), where it starts in the decoded bytes.
    pub frame_offset: Option<usize>,
    /// Of a bit field, the container's number and the mask of the field's bits.
    pub bits: Option<(u64, u64)>,
    /// What it holds. Literals and layout have their text, if the format is text.
    pub value: Option<Value<'a>>,
    /// What a derived field should hold, if it holds something else.
    pub expected: Option<Value<'a>>,
}

/// What a [`Part`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PartKind {
    /// A part of the value. A list of fixed-width numbers is one part.
    Field,
    /// A dict's key.
    Key,
    /// The size or count before a window or list.
    Prefix,
    /// A derived field other than a checksum.
    Derived,
    /// A checksum.
    Checksum {
        /// A wrong value is no fault.
        lenient: bool,
    },
    /// Bytes that the description spells out: a signature, a separator, a terminator.
    Literal,
    /// Bytes that say nothing of the value: padding, white space, comments.
    Layout,
    /// The number whose bit fields are the next parts.
    Container,
    /// A frame, a bit stream or encoded data, whose content is the next parts.
    Frame,
}

impl<const USES: u64> Program<'_, USES> {
    /// Parses `input` and visits its parts in order. On an error, those before the fault are visited.
    ///
    /// Apart from bit fields, the content of frames and shared targets, each byte lies in exactly one
    /// part. A target's parts come where it is mentioned, and a region's gaps at its end.
    ///
    /// ```
    /// let format = bx_core::Format::new("main = { n: u8 = sizeof(name), name: utf8(n) }")?;
    /// let mut paths = Vec::new();
    /// format.program().parts(b"\x02hi", &mut bx_core::Workspace::growing(), |part| {
    ///     paths.push(format!("{} {}", part.offset, part.path));
    /// })?;
    /// assert_eq!(paths, ["0 .n", "1 .name"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parts(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        mut visit: impl FnMut(&Part<'_>),
    ) -> Result<(), Error> {
        // What a fix-up should hold is known only outside its item, and so not when that is unfolded.
        let may_be_wrong = |item: &Item| item.checksum || matches!(item.role, Role::Lenient(_));
        let needs_all =
            self.tables.items.iter().any(|it| !it.captures.is_empty() && may_be_wrong(it));
        let plan = Plan { budget: if needs_all { usize::MAX } else { 1 << 18 }, ..Plan::default() };
        let mut outline = Outline::new(core::mem::replace(workspace, Workspace::growing()), plan);
        let Rows { rows, mut error, .. } = outline.read(self, input);
        let mut tour = Tour::new(rows);
        while tour.advance() {
            let kind = match tour.row().kind {
                RowKind::Part(kind) => kind,
                RowKind::Gap => PartKind::Layout,
                RowKind::Items(fold, _) => {
                    let items = outline.unfold(self, input, fold);
                    error = error.or(items.error);
                    tour.enter(items.rows);
                    continue;
                }
                _ => continue,
            };
            visit(&outline.reader(self, input).part(tour.row(), kind, tour.path()));
            if kind != PartKind::Frame {
                tour.skip_within();
            }
        }
        *workspace = outline.workspace;
        error.map_or(Ok(()), Err)
    }
}
