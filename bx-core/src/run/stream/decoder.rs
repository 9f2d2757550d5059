//! The push decoder: bytes go in, in any pieces, and items come out.

use super::lines::Lines;
use super::spine::Progress;
use super::text::Transcoder;
use crate::context::{Context, Outcome};
use crate::program::uses::{CHARS, FRAMED, WARN, has};
use crate::program::{Program, holds};
use crate::run::parse::{Need, Parser, Wake};
use crate::value::cell::Cell;
use crate::{Buffer, Encoding, Error, ErrorKind, Options, Space, Value, Workspace};

/// An unfinished item is parsed again for new bytes until that has cost `REPARSE_FLOOR` bytes and
/// `REPARSES` times its length. The floor covers 256 bytes that come one by one.
const REPARSE_FLOOR: usize = 1 << 15;
const REPARSES: usize = 8;
const STARVED: ErrorKind = ErrorKind::Full(Space::Input);

/// What a [`Decoder`] found next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The fields before the list, as a record. It comes first, if the format has such fields.
    Header(Value<'a>),
    /// An item of the list. A dict's is a record of `key` and `value`.
    Item(Value<'a>),
    /// A decoder that resynchronises has passed bytes that start no valid item.
    Skipped {
        /// Where they start in the stream.
        offset: u64,
        /// How many they are.
        len: u64,
        /// What is wrong with the first.
        cause: Error,
    },
    /// Nothing is wrong, but what comes next depends on bytes that have not been fed.
    NeedMore,
    /// The stream is finished, and was complete.
    End,
}

/// Reads a format that ends in `many(x)` an item at a time, in the memory of the longest item.
///
/// Every call takes the program, which must be the same one.
///
/// ```
/// use bx_core::{Decoder, Event, FixedMemory, Format};
///
/// let format = Format::new("main = many(prefixed(u8, utf8))")?;
/// let (program, mut memory, mut input) = (format.program(), FixedMemory::<4, 0, 0>::new(), [0; 16]);
/// let mut decoder = Decoder::fixed(&mut input, memory.workspace());
/// assert_eq!(decoder.feed(&program, b"\x02h"), 2);
/// assert!(matches!(decoder.next(&program)?, Event::NeedMore));
/// assert_eq!(decoder.feed(&program, b"i"), 1);
/// assert!(matches!(decoder.next(&program)?, Event::Item(item) if item.as_text() == Some("hi")));
/// decoder.finish();
/// assert!(matches!(decoder.next(&program)?, Event::End));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Decoder<'m> {
    workspace: Workspace<'m>,
    /// The header up to `header`, bytes that are done with up to `start`, and the rest.
    input: Buffer<'m>,
    header: usize,
    start: usize,
    /// The most that the header and an unfinished item may take.
    limit: usize,
    progress: Progress,
    /// What the last parse waits for, how much since `start` was searched for that, and how many
    /// bytes were parsed in vain.
    need: Need,
    searched: usize,
    spent: usize,
    /// Where `start` is: in the stream, in the text that it decodes to, and in lines.
    offset: u64,
    position: usize,
    lines: Lines,
    text: Transcoder,
    /// The start and cause of what is being skipped.
    gap: Option<(u64, Error)>,
    skipped: u64,
    /// The rest of a damaged frame is being skipped.
    within_frame: bool,
    resync: bool,
    /// The next call must parse, whatever that costs.
    urgent: bool,
    full: bool,
    finished: bool,
    #[cfg(feature = "alloc")]
    warnings: alloc::vec::Vec<Error>,
}

impl<'m> Decoder<'m> {
    fn new(input: Buffer<'m>, limit: usize, workspace: Workspace<'m>) -> Self {
        Self {
            workspace,
            input,
            header: 0,
            start: 0,
            limit: limit.min(u32::MAX as usize / 2),
            progress: Progress::default(),
            need: Need::default(),
            searched: 0,
            spent: 0,
            offset: 0,
            position: 0,
            lines: Lines::default(),
            text: Transcoder::default(),
            gap: None,
            skipped: 0,
            within_frame: false,
            resync: false,
            urgent: false,
            full: false,
            finished: false,
            #[cfg(feature = "alloc")]
            warnings: alloc::vec::Vec::new(),
        }
    }

    /// A decoder whose `input` must hold the header, if there is one, and the longest item.
    pub fn fixed(input: &'m mut [u8], workspace: Workspace<'m>) -> Self {
        let limit = input.len();
        Self::new(Buffer::fixed_for(Space::Input, input), limit, workspace)
    }

    /// A decoder whose input buffer grows as needed, up to 2 GiB.
    #[cfg(feature = "alloc")]
    pub fn growing(workspace: Workspace<'m>) -> Self {
        Self::new(Buffer::growing_for(Space::Input), usize::MAX, workspace)
    }

    /// Lowers the most bytes that the header and one item may take.
    #[must_use]
    pub fn max_item(mut self, bytes: usize) -> Self {
        self.limit = self.limit.min(bytes);
        self
    }

    /// Whether to skip bytes that start no valid item, or none that fits the buffers.
    /// A wrong header is an error all the same.
    #[must_use]
    pub const fn resync(mut self, resync: bool) -> Self {
        self.resync = resync;
        self
    }

    /// How many bytes of the stream have been skipped.
    pub const fn skipped(&self) -> u64 {
        self.skipped
    }

    /// The warnings of the header, item or end that came last.
    #[cfg(feature = "alloc")]
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// The options, which may change between items.
    pub const fn options_mut(&mut self) -> &mut Options {
        &mut self.workspace.options
    }

    /// The encoding that `encoding auto` has fallen back to, if it has.
    pub fn guessed_encoding(&self) -> Option<Encoding> {
        self.text.encoding.filter(|&encoding| self.text.guessed && encoding != Encoding::Utf8)
    }

    /// Takes as many of `bytes` as there is room for, and gives that number.
    /// Feed the rest once [`next`](Self::next) has given [`Event::NeedMore`].
    #[must_use = "bytes that are not taken must be fed again"]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn feed<const USES: u64>(&mut self, program: &Program<'_, USES>, bytes: &[u8]) -> usize {
        let (done, len) = (self.start - self.header, self.input.len());
        // Moving the rest down costs no more than the bytes that are dropped, until room runs out.
        if done > 0
            && (done >= len - self.start
                || bytes.len().saturating_add(32) > (self.limit.saturating_sub(len)) / 3)
        {
            self.input.remove(self.header, self.start);
            self.start = self.header;
        }
        let taken = match program.text_file() {
            Some(legacy) => {
                let asked = self.workspace.options.encoding;
                let taken = self.text.feed(
                    bytes,
                    asked,
                    legacy,
                    self.finished,
                    &mut self.input,
                    self.limit,
                );
                self.offset += u64::from(core::mem::take(&mut self.text.mark));
                taken
            }
            None => {
                let fits =
                    bytes.get(..self.limit.saturating_sub(self.input.len())).unwrap_or(bytes);
                self.input.extend(fits).map_or(0, |()| fits.len())
            }
        };
        self.full = taken < bytes.len() || self.finished && self.text.holds_bytes();
        taken
    }

    /// Says that no more bytes are at hand for now.
    ///
    /// So that small pieces cost linear time, an item of over 256 bytes that has no length or
    /// delimiter ahead of it is not parsed anew for every piece. After this call it is.
    pub const fn pause(&mut self) {
        self.urgent = true;
    }

    /// Says that the stream has ended. [`next`](Self::next) then gives what is left.
    pub const fn finish(&mut self) {
        self.finished = true;
    }

    /// What comes next. An error's offset counts from the start of the stream; the decoder
    /// stays where it is, so the error repeats.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn next<'a, const USES: u64>(
        &'a mut self,
        program: &Program<'a, USES>,
    ) -> Result<Event<'a>, Error> {
        program.check_streams()?;
        loop {
            if self.finished && program.text_file().is_some() && self.text.holds_bytes() {
                let _ = self.feed(program, &[]);
            }
            self.skip_frame(program);
            if let Some(idle) =
                program.tables.streaming.idle.filter(|_| has(USES, FRAMED) && self.progress.started)
            {
                // Between frames a line may be idle for longer than the buffer is.
                let spare =
                    self.input.since(self.start).iter().take_while(|&&byte| byte == idle).count();
                if spare > 0 {
                    let len = self.pass(program, spare);
                    // The delimiter of a damaged frame is lost with it.
                    self.skipped += if self.gap.is_some() { len } else { 0 };
                }
            }
            if self.within_frame || !self.is_worth_parsing(program) {
                return Ok(Event::NeedMore);
            }
            let (started, pending) = (self.progress.started, self.input.len() - self.start);
            let value = match self.step(program) {
                Ok(value) => value,
                Err(None) => return Ok(Event::NeedMore),
                Err(Some(error)) if self.resync && started && pending > 0 => {
                    self.gap.get_or_insert((self.offset, error));
                    self.within_frame = program.tables.streaming.boundary.is_some();
                    self.skip(program, usize::from(!self.within_frame));
                    continue;
                }
                Err(Some(error)) if self.gap.is_none() => return Err(error),
                Err(Some(_)) => None,
            };
            if let Some((offset, cause)) = self.gap.take() {
                return Ok(Event::Skipped { offset, len: self.offset - offset, cause });
            }
            return Ok(match value {
                Some(cell) if started => {
                    Event::Item(program.value(cell, &self.input, &self.workspace))
                }
                Some(cell) => Event::Header(program.value(cell, &self.input, &self.workspace)),
                None if started => Event::End,
                None => continue,
            });
        }
    }

    /// Skips what has come of a damaged frame.
    #[inline(always)]
    fn skip_frame<const USES: u64>(&mut self, program: &Program<'_, USES>) {
        if self.within_frame {
            let rest = self.input.range(self.start, self.input.len());
            let end = rest.iter().position(|&byte| Some(byte) == program.tables.streaming.boundary);
            self.within_frame = end.is_none() && !self.finished;
            self.skip(program, end.map_or(rest.len(), |end| end + 1));
        }
    }

    /// Skips the start of an item that has failed, as resynchronising does.
    #[cfg(feature = "alloc")]
    pub(crate) fn discard(&mut self, program: &Program<'_>) {
        let before = self.offset;
        while self.progress.started && self.offset == before && self.start < self.input.len() {
            self.within_frame = program.tables.streaming.boundary.is_some();
            self.skip(program, usize::from(!self.within_frame));
            self.skip_frame(program);
        }
    }

    /// How many bytes of the stream are done with.
    #[cfg(feature = "alloc")]
    pub(crate) const fn offset(&self) -> u64 {
        self.offset
    }

    /// The last event's value, from its cell.
    #[cfg(feature = "alloc")]
    pub(crate) fn value<'a>(&'a self, program: &Program<'a>, cell: Cell) -> Value<'a> {
        program.value(cell, &self.input, &self.workspace)
    }

    /// Whether new bytes could change the last result, and looking keeps the work linear.
    fn is_worth_parsing<const USES: u64>(&mut self, program: &Program<'_, USES>) -> bool {
        let pending = self.input.len() - self.start;
        if self.finished || self.full || self.need.len == 0 {
            return true;
        }
        let fresh = self
            .input
            .range(self.start + core::mem::replace(&mut self.searched, pending), self.input.len());
        let wakes = |&byte: &u8| match self.need.wake {
            Wake::Byte(awaited) => byte == awaited,
            Wake::Outside(class) if has(USES, CHARS) => {
                !byte.is_ascii() || !holds(program.tables.class(class), byte.into())
            }
            _ => true,
        };
        if fresh.iter().any(wakes) {
            self.need.wake = Wake::Any;
        }
        // Most long items end with a line, so line ends have a reserve of their own.
        let share =
            1 + usize::from(fresh.last().is_some_and(|byte| matches!(byte, b'\n' | b'\r' | 0)));
        let affordable =
            self.spent / share <= pending.saturating_mul(REPARSES).saturating_add(REPARSE_FLOOR);
        self.need.wake == Wake::Any
            && pending >= self.need.len
            && (core::mem::take(&mut self.urgent) || affordable)
    }

    /// Parses the header, an item or the end, and moves past it unless a gap must be told first.
    /// There is no error if more bytes are needed.
    #[inline(never)]
    fn step<const USES: u64>(
        &mut self,
        program: &Program<'_, USES>,
    ) -> Result<Option<Cell>, Option<Error>> {
        let (start, pending, in_gap) =
            (self.start, self.input.len() - self.start, self.gap.is_some());
        let mut cx = Context::new(program, &mut self.workspace, &self.input);
        self.progress.rewind(&mut cx);
        let mut parser = Parser::of_input(&mut cx);
        parser.at.origin = start.wrapping_sub(self.position);
        parser.at.open = !self.finished || program.text_file().is_some() && self.text.holds_bytes();
        let (mark, started) = (parser.mark(), self.progress.started);
        let (outcome, mut progress) = loop {
            let mut progress = self.progress;
            (parser.at.pos, parser.need) = (start, Need::ALL);
            parser.cx.refuel();
            let outcome: Outcome<_> = parser.parse_step(&mut progress);
            debug_assert!(
                outcome.is_err() || !parser.cx.notes.explaining,
                "the bytecode refuses what the walker takes"
            );
            if outcome.is_err() || in_gap {
                parser.cx.undo(mark);
            }
            // A failure is explained by a second run, and within a gap not at all.
            if in_gap
                || parser.cx.notes.explaining
                || !outcome.is_err_and(|kind| !kind.is_exhaustion())
            {
                break (outcome, progress);
            }
            parser.cx.notes.explaining = true;
        };
        let (end, need) = (parser.at.pos, parser.need);
        let value = match outcome {
            Ok(value) => value,
            Err(STARVED)
                if !self.full
                    && (need.len == usize::MAX
                        || need.len.saturating_sub(start) <= self.limit - self.header) =>
            {
                self.need = Need { len: need.len.saturating_sub(start).max(1), ..need };
                (self.searched, self.spent) = (pending, self.spent.saturating_add(pending));
                return Err(None);
            }
            Err(kind) if in_gap => return Err(Some(kind.into())),
            Err(kind) => {
                (parser.at.open, parser.at.pos) = (true, if kind == STARVED { start } else { end });
                let error = parser.cx.error(&parser.at, kind);
                self.need = Need::default();
                return Err(Some(self.locate(program, error)));
            }
        };
        if !started {
            progress.start_list(parser.cx);
        }
        #[cfg(feature = "alloc")]
        {
            let mut again = self.progress;
            let warnings =
                parser.gather_warnings(|parser| parser.parse_step(&mut again).map(drop), start);
            self.warnings =
                warnings.into_iter().map(|warning| self.locate(program, warning)).collect();
        }
        if has(USES, WARN) && self.workspace.options.strict && self.workspace.warned() {
            self.need = Need::default();
            #[cfg(feature = "alloc")]
            self.warnings.first().cloned().map_or(Ok(()), Err)?;
            #[cfg(not(feature = "alloc"))]
            return Err(Some(self.locate(program, ErrorKind::Warning.into())));
        }
        if in_gap {
            self.need = Need::default();
        } else if value.is_some() || !started {
            self.progress = progress;
            self.pass(program, end - start);
            self.header = if started { self.header } else { end };
        }
        Ok(value)
    }

    /// Moves past `count` bytes of the buffer, and gives how many of the stream they were.
    fn pass<const USES: u64>(&mut self, program: &Program<'_, USES>, count: usize) -> u64 {
        let bytes = self.input.range(self.start, self.start + count);
        let len =
            if program.text_file().is_some() { self.text.source_len(bytes) } else { count } as u64;
        if program.tables.textual {
            self.lines.pass(bytes);
        }
        (self.start, self.position, self.offset) =
            (self.start + count, self.position.wrapping_add(count), self.offset + len);
        (self.need, self.spent, self.full) = (Need::default(), 0, self.full && count == 0);
        len
    }

    fn skip<const USES: u64>(&mut self, program: &Program<'_, USES>, count: usize) {
        self.skipped += self.pass(program, count);
    }

    /// Gives an error its place in the stream, in place of that in the buffer.
    fn locate<const USES: u64>(&self, program: &Program<'_, USES>, mut error: Error) -> Error {
        let at = error.offset().unwrap_or(0).max(self.start);
        let before = self.input.range(self.start, at);
        let mut len = before.len();
        if program.text_file().is_some() {
            len = self.text.source_len(before);
            let rest = self.input.range(at, self.input.len());
            if self.text.guessed
                && !rest.is_empty()
                && Encoding::Utf8.decode(rest).is_none()
                && !error.kind().is_fatal()
            {
                error = Error::new(ErrorKind::UnknownEncoding).with_path(error.path());
            }
        }
        #[cfg(feature = "alloc")]
        if program.tables.textual {
            let mut place = self.lines;
            place.pass(before);
            error = error.with_line_column(Some((
                place.line.saturating_add(1),
                place.column.saturating_add(1),
            )));
        }
        error.at((self.offset + len as u64).try_into().unwrap_or(usize::MAX))
    }
}
