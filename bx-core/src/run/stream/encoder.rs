//! Printing a stream an item at a time.

use super::spine::{Progress, bounds, descend};
use super::{Decoder, Event};
use crate::context::{Cause, Context, Outcome};
use crate::program::{Item, ItemId, Node, NodeId, Program, Repeat, Rows, Shape, Timing};
use crate::run::print::{Canonical, Like, Printer, verify};
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN, Kind};
use crate::value::store::Values;
use crate::{Buffer, Encoding, Error, ErrorKind, Options, Value, Workspace};
use alloc::{collections::VecDeque, format, vec::Vec};

/// Prints a format that ends in `many(x)` an item at a time: what a [`Decoder`] reads.
///
/// The bytes parse back to the values, as those of [`Program::print`] do: an item that would run
/// into the one before it is an error. After an error the stream cannot go on.
/// Every call takes the program, which must be the same one.
///
/// ```
/// use bx_core::{Encoder, Format, Options, Workspace, json};
///
/// let format = Format::new(r#"main = many(decimal, sep: ",")"#)?;
/// let (program, mut values) = (format.program(), Workspace::growing());
/// let mut encoder = Encoder::new(Options::default());
/// assert_eq!(encoder.push(&program, &json::read("1", &mut values)?)?, b"1");
/// assert_eq!(encoder.push(&program, &json::read("2", &mut values)?)?, b",2");
/// assert_eq!(encoder.finish(&program)?, b"");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Encoder {
    workspace: Workspace<'static>,
    /// The header up to `header`, then the last item.
    out: Buffer<'static>,
    header: usize,
    /// How many bytes were printed, before any change of encoding.
    position: usize,
    progress: Progress,
    /// The bytes to hand out, and whether they have been.
    ready: Vec<u8>,
    handed_out: bool,
    /// Reads the bytes back, if analysis could not show that they would parse.
    reader: Option<Decoder<'static>>,
    /// The values whose parse depends on what follows them, and whether each was rounded.
    unconfirmed: VecDeque<(Workspace<'static>, bool)>,
    spare: Vec<Workspace<'static>>,
}

impl Encoder {
    /// An encoder at the start of a stream.
    pub fn new(options: Options) -> Self {
        let workspace = || Workspace::growing().with_options(options);
        Self {
            workspace: workspace(),
            out: Buffer::growing(),
            header: 0,
            position: 0,
            progress: Progress::default(),
            ready: Vec::new(),
            handed_out: false,
            reader: Some(Decoder::growing(workspace())),
            unconfirmed: VecDeque::new(),
            spare: Vec::new(),
        }
    }

    /// An encoder that does not parse its bytes back, for comparing them with a stream's.
    /// There is none if a lenient field before the list would get a placeholder for its value.
    pub fn for_comparison(program: &Program<'_>, options: Options) -> Option<Self> {
        let streaming = program.tables.streaming;
        (streaming.refusal.is_empty() && !streaming.placeholder)
            .then(|| Self { reader: None, ..Self::new(options) })
    }

    /// Takes the header if the format [has one](Program::has_header) and this is the first call,
    /// and else an item. Gives the stream's next bytes.
    pub fn push(&mut self, program: &Program<'_>, value: &Value<'_>) -> Result<&[u8], Error> {
        self.advance(program, Some(value))
    }

    /// Checks that the stream may end here, and gives its last bytes.
    pub fn finish(&mut self, program: &Program<'_>) -> Result<&[u8], Error> {
        self.advance(program, None)
    }

    /// As [`Workspace::rounding`], of the values that the last call found to parse back.
    pub const fn rounding(&self) -> Option<&Error> {
        self.workspace.rounding()
    }

    fn advance(
        &mut self,
        program: &Program<'_>,
        value: Option<&Value<'_>>,
    ) -> Result<&[u8], Error> {
        if core::mem::take(&mut self.handed_out) {
            self.ready.clear();
        }
        let from = self.ready.len();
        self.workspace.rounding = None;
        if !self.progress.started {
            program.check_streams()?;
            if program.tables.proved
                && !self.workspace.options.strict
                && !program.tables.has_scaled()
                && !program.tables.streaming.placeholder
            {
                self.reader = None;
            }
            if !program.has_header() {
                self.print(program, None)?;
            } else if value.is_none() {
                return Err(Error::new(ErrorKind::MissingField)
                    .with_message("the fields before the list are missing"));
            }
        }
        let rounded = self.print(program, value)?;
        self.read_back(program, from, value, rounded)?;
        // While an earlier item is in doubt, this one may yet turn out to be a part of it.
        self.handed_out = self.unconfirmed.len() <= 1;
        Ok(if self.handed_out { &self.ready } else { &[] })
    }

    /// Prints the header, an item or the end onto `ready`, and says whether a number was rounded.
    fn print(&mut self, program: &Program<'_>, value: Option<&Value<'_>>) -> Result<bool, Error> {
        let (started, start) = (self.progress.started, self.header);
        self.out.truncate(start);
        let mut cx = Context::new(program, &mut self.workspace, &[]);
        self.progress.rewind(&mut cx);
        let cell = match value {
            // Later items may refer to it.
            Some(value) if !started => {
                let mut builder = cx.ws.appender();
                builder.value(value)?;
                Some(builder.finish()?.cell)
            }
            Some(value) => {
                cx.given = &value.store;
                Some(value.cell.with(GIVEN))
            }
            None => None,
        };
        let mut printer = Printer::new(&mut cx, &mut self.out, Canonical);
        // What is handed out cannot be printed again.
        (printer.at.origin, printer.settling.careful) = (start.wrapping_sub(self.position), true);
        let mut progress = printer.attempt(|printer| {
            let (p, mut progress) = (printer.cx.p, self.progress);
            printer.cx.frame = 0;
            if !started {
                printer.cx.enter_program()?;
            }
            printer.print_spine(p.entry, p.slots as usize, cell, &mut progress).map(|()| progress)
        })?;
        let rounded = printer.inexact > 0;
        if !started {
            progress.start_list(&cx);
            self.header = self.out.len();
        }
        let bytes = self.out.range(start, self.out.len());
        (self.progress, self.position) = (progress, self.position.wrapping_add(bytes.len()));
        match self
            .workspace
            .options
            .encoding
            .filter(|&asked| asked != Encoding::Utf8 && program.text_file().is_some())
        {
            None => self.ready.extend_from_slice(bytes),
            Some(encoding) => {
                self.ready.extend_from_slice(if started { &[] } else { encoding.mark() });
                for character in str::from_utf8(bytes).map_err(|_| ErrorKind::Encoding)?.chars() {
                    let refusal = || {
                        Error::new(ErrorKind::Encoding).with_message(format_args!(
                            "the file's encoding cannot hold {character:?}"
                        ))
                    };
                    self.ready.extend_from_slice(
                        encoding.encode(character, &mut [0; 4]).ok_or_else(refusal)?,
                    );
                }
            }
        }
        Ok(rounded)
    }

    /// Parses `ready` from `from` on, and compares what comes out with what went in.
    fn read_back(
        &mut self,
        program: &Program<'_>,
        from: usize,
        mut value: Option<&Value<'_>>,
        rounded: bool,
    ) -> Result<(), Error> {
        let Some(reader) = &mut self.reader else { return Ok(()) };
        if reader.feed(program, &self.ready[from..]) < self.ready.len() - from {
            return Err(ErrorKind::Full(crate::Space::Input).into());
        }
        match value {
            None => reader.finish(),
            Some(_) if self.unconfirmed.len() <= 1 => reader.pause(),
            Some(_) => {}
        }
        let ambiguous = |words| Error::new(ErrorKind::Ambiguous).with_message(words);
        loop {
            match reader.next(program).map_err(verify::unparsable)? {
                Event::Header(parsed) | Event::Item(parsed) => match self.unconfirmed.pop_front() {
                    Some((earlier, rounded)) => {
                        let given = program.value(earlier.cells.at(0).lift(0).0, &[], &earlier);
                        verify::compare(&parsed, &given, rounded).map_err(|error| {
                            let words = format!(
                                "with what follows it, an earlier value changes: {}",
                                error.message()
                            );
                            error.with_message(words)
                        })?;
                        self.workspace.note_rounding(verify::rounding(&parsed, &given, rounded))?;
                        self.spare.push(earlier);
                    }
                    None => {
                        let given = value.take().ok_or_else(|| {
                            ambiguous("the bytes would parse back with an item too many")
                        })?;
                        verify::compare(&parsed, given, rounded)?;
                        self.workspace.note_rounding(verify::rounding(&parsed, given, rounded))?;
                    }
                },
                Event::End if !self.unconfirmed.is_empty() => {
                    return Err(ambiguous("the bytes would parse back with an item too few"));
                }
                _ => break,
            }
        }
        if let Some(value) = value {
            let mut copy = self
                .spare
                .pop()
                .unwrap_or_else(|| Workspace::growing().with_options(self.workspace.options));
            copy.builder().value(value)?;
            self.unconfirmed.push_back((copy, rounded));
        }
        Ok(())
    }
}

impl<const USES: u64> Printer<'_, '_, '_, '_, USES> {
    /// Prints the header, or after that an item, or with no value what follows the list.
    fn print_spine(
        &mut self,
        id: NodeId,
        mut top: usize,
        value: Option<Cell>,
        progress: &mut Progress,
    ) -> Outcome {
        let id = descend(self.evaluator(), id, &mut top, progress.started)?;
        match *self.cx.p.node(id) {
            Node::Block { items, shape } => {
                deeper(|| self.print_around(id, (items, shape), top, value, progress))
            }
            Node::Repeat(repeat) if progress.started => self
                .cx
                .p
                .repeat(repeat)
                .map_or(Ok(()), |repeat| self.print_streamed(repeat, value, progress)),
            _ if value.is_some() => self.fail(
                ErrorKind::UnknownField,
                Cause::Plain("the list's items come one by one, after the fields before it"),
            ),
            _ => Ok(()),
        }
    }

    fn print_around(
        &mut self,
        id: NodeId,
        (items, shape): (Rows<Item>, Shape),
        top: usize,
        value: Option<Cell>,
        progress: &mut Progress,
    ) -> Outcome {
        let Some((before, list, after)) = self.cx.p.split_at_last_field(items) else {
            return Ok(());
        };
        let (mut inner, frame, start) = (value, self.cx.frame, self.out.len());
        if !progress.started {
            self.cx.fill(list.slot, Cell::new(Kind::List, 0, 0, 0), self.written(start));
            if let Shape::Record(fields) = shape {
                let record = value.unwrap_or(Cell::new(Kind::Record, 0, 0, 0));
                inner = self.cx.member(record, self.cx.p.name(list.name));
                self.print_block(
                    id,
                    before,
                    Shape::Record(fields - u16::from(inner.is_none())),
                    record,
                    Like::NONE,
                )?;
            } else {
                self.print_block(id, before, Shape::Unit, Cell::NULL, Like::NONE)?;
            }
        }
        let seen = self.cx.notes.count;
        self.print_spine(list.node, top, inner, progress)
            .inspect_err(|_| self.cx.blame_item(seen, shape, list, Cell::UNKNOWN))?;
        self.cx.frame = frame;
        if !progress.started {
            let waiting = after
                .of(self.cx.p.items)
                .iter()
                .chain([list])
                .flat_map(|item| item.settles.of(self.cx.p.settled));
            for &id in waiting.filter(|&&id| !after.indices().contains(&id.index())) {
                self.write_placeholder(id)?;
            }
        } else if value.is_none() {
            self.print_block(id, after, Shape::Unit, Cell::NULL, Like::NONE)?;
        }
        Ok(())
    }

    /// Gives a lenient field that waits for the list its largest value, as streaming writers do.
    fn write_placeholder(&mut self, id: ItemId) -> Outcome {
        let Some(item) = self.cx.p.item(id).filter(|item| item.timing == Timing::Late) else {
            return Ok(());
        };
        let largest = Cell::int(self.cx.p.int_range(item.node).1).unwrap_or(Cell::NULL);
        let mut blank = self.cx.slot(item.slot).span;
        blank.start += u32::from(item.container);
        self.cx.bind(item.slot, largest);
        self.patch(item.node, largest, blank, Like::NONE).map(drop)
    }

    fn print_streamed(
        &mut self,
        repeat: &Repeat,
        item: Option<Cell>,
        progress: &mut Progress,
    ) -> Outcome {
        let ((min, max), count) = (bounds(repeat), progress.count);
        let found = count.saturating_add(item.is_some().into());
        if max.is_some_and(|max| found > max) || item.is_none() && found < min {
            return self.fail(
                ErrorKind::Length,
                Cause::Length { found, min, max: max.unwrap_or(usize::MAX), unit: "item" },
            );
        }
        if let Some(until) = repeat.until
            && progress.ended == item.is_some()
        {
            let words = if progress.ended {
                "held of the item before, which ended the list"
            } else {
                "must hold of the last item"
            };
            return self.fail(ErrorKind::Constraint, Cause::Expression(until, words));
        }
        let Some(item) = item else { return Ok(()) };
        progress.resume(self.evaluator(), repeat)?;
        self.print_separator(repeat, count)?;
        let seen = self.cx.notes.count;
        self.print(repeat.item, item, Like::NONE)
            .inspect_err(|_| self.cx.blame_index(seen, count))?;
        progress.pass(self.evaluator(), repeat, item)
    }
}
