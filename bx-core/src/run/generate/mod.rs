//! Choices to values, and values back to the choices that make them.
//!
//! The generator writes bytes as it goes, so that sizes and checksums are at hand, and leaves values
//! on the tape as the parser does. Given a value to aim for, the same walk forces each choice
//! instead of drawing it: that is reflection.

mod block;
mod choice;
mod goal;
mod leaf;
#[cfg(feature = "alloc")]
mod look_ahead;
#[cfg(feature = "alloc")]
mod mutate;
mod node;
mod repeat;
#[cfg(feature = "alloc")]
mod shrink;
mod solve;
mod text;
mod window;

use super::print::entry::Subject;
use super::print::{Canonical, Printer, verify};
use crate::choice::Choices;
use crate::context::{Context, Outcome};
use crate::program::{ExprId, NO_VALUE, Program, Tables, uses};
use crate::value::cell::{Cell, GIVEN, Kind, POOL, SCRATCH};
use crate::{Buffer, Error, ErrorKind, Limit, Value, Workspace};
use goal::Goal;
#[cfg(feature = "alloc")]
pub use mutate::Mutator;

/// How often a whole value is drafted before generation gives up.
const DRAFTS: u32 = 32;
/// The most bytes of a part that a wary draft parses back at once.
const WARY_BYTES: usize = 256;
/// How many list items and recursive calls a value may have for each unit of its size.
const ITEMS_PER_SIZE: u64 = 12;
/// How many retries may fail within each other.
const RETRY_FUEL: u32 = 1000;

/// What kind of data to generate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GenerateOptions {
    /// Scales the length of lists and text, and the depth of nesting.
    pub size: u32,
    /// Vary the layout too: white space, padding, long encodings.
    pub noisy: bool,
    /// Go for rare arms: take every weight but 0 as 1, and be wary from the first draft.
    pub(crate) thorough: bool,
}

impl Default for GenerateOptions {
    fn default() -> Self {
        Self { size: 20, noisy: false, thorough: false }
    }
}

/// What a draft comes across.
#[derive(Clone, Copy)]
pub(crate) enum Sighting {
    /// One of its look-aheads does not hold of the bytes that follow.
    RuledOut,
    /// An arm of a `match` on a field that is yet to be derived, or an `otherwise` with targets.
    /// Either may turn out to be read as another.
    Guess,
}

type Watcher<'g> = Option<&'g mut dyn FnMut(Sighting)>;

/// One try at a value.
pub(crate) struct Draft<'g> {
    pub options: GenerateOptions,
    /// The value to reflect into choices.
    pub wanted: Option<&'g Value<'g>>,
    pub watcher: Watcher<'g>,
    /// Try again at once when a small list item or alternative would not parse back.
    pub wary: bool,
    /// An earlier draft has met a limit, so large sizes that come from the data are not tried.
    pub frugal: bool,
    pub explaining: bool,
}

impl Draft<'_> {
    pub const fn new(options: GenerateOptions) -> Self {
        Self { options, wanted: None, watcher: None, wary: false, frugal: false, explaining: false }
    }
}

pub(crate) struct Generator<'g, 'a, 'm, 'o, const USES: u64> {
    printer: Printer<'g, 'a, 'm, 'o, USES>,
    p: &'a Tables<'a>,
    choices: &'g mut dyn Choices,
    watcher: Watcher<'g>,
    size: u64,
    noisy: bool,
    unweighted: bool,
    frugal: bool,
    wary: bool,
    /// The source is random, so this value's size is ours to bound.
    random: bool,
    /// No way that warns is taken. A replay may take one, since its choices may be a file's.
    avoids_warnings: bool,
    /// What is being retried has met a `warn`.
    has_warned: bool,
    /// This value goes for depth, not breadth.
    deep: bool,
    /// How many more list items and recursive calls to make before keeping to the simplest.
    budget: i64,
    /// How many lists lie around this point.
    nesting: u32,
    /// The size divided among the items of those lists, so that output grows in step with it.
    share: u64,
    fuel: u32,
    /// The place in the output after which the window has room for nothing more.
    ended: usize,
    /// A condition that is being retried, whose constants are worth trying.
    condition: Option<ExprId>,
    #[cfg(feature = "alloc")]
    look_aheads: alloc::vec::Vec<look_ahead::LookAhead>,
}

impl<'p, const USES: u64> Program<'p, USES> {
    /// A valid value. Its bytes replace what `out` holds.
    ///
    /// Any source of choices gives a valid value or an error, and the same choices the same value.
    /// It has no warning, unless a [`Replay`](crate::choice::Replay) leads to one.
    pub fn generate<'a>(
        &self,
        choices: &mut dyn Choices,
        options: GenerateOptions,
        workspace: &'a mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<Value<'a>, Error>
    where
        'p: 'a,
    {
        let cell = self.generate_cell(choices, options, workspace, out)?;
        Ok(self.value(cell, &[], workspace))
    }

    fn generate_cell(
        &self,
        choices: &mut dyn Choices,
        mut options: GenerateOptions,
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<Cell, Error> {
        if self.tables.facts(self.tables.entry).height == NO_VALUE {
            let words =
                "the description has no values: every way through it fails or recurses without end";
            return Err(Error::new(ErrorKind::NoValue).with_message(words));
        }
        self.check_size(options, workspace.options.max_steps)?;
        let (start, random) = (choices.mark(), choices.roll(0).is_some());
        let (mut left, mut frugal) = (if random { DRAFTS } else { 1 }, false);
        loop {
            left -= 1;
            let wary = random && (left < DRAFTS - 1 || options.thorough);
            let draft = Draft {
                wary,
                frugal: frugal && left > 0,
                explaining: left == 0,
                ..Draft::new(options)
            };
            match self
                .draft(choices, draft, workspace, out)
                .and_then(|cell| self.finish(cell, options.noisy, workspace, out))
                .and_then(|cell| {
                    if workspace.warned() && !choices.replays() {
                        Err(ErrorKind::Warning.into())
                    } else {
                        Ok(cell)
                    }
                }) {
                Ok(cell) => return Ok(cell),
                Err(error) if left == 0 && error.kind().is_fatal() => return Err(error),
                Err(error) if left == 0 => {
                    let words = format_args!("no value could be generated: {}", error.message());
                    return Err(Error::new(ErrorKind::NoValue)
                        .with_path(error.path())
                        .with_message(words));
                }
                // A limit takes long to reach, so it is not run into often.
                Err(error) if matches!(error.kind(), ErrorKind::Limit(_)) => {
                    (left, frugal) = (left.min(left / 4 + 1), true)
                }
                Err(_) => {}
            }
            choices.rewind(start);
            options.size -= options.size / 4;
        }
    }

    /// Refuses at once what would take more steps than there are.
    fn check_size(&self, options: GenerateOptions, max_steps: u64) -> Result<(), Error> {
        let (least, size) = (self.tables.facts(self.tables.entry).min_size, options.size);
        let error = || Error::new(ErrorKind::Limit(Limit::Steps));
        if u64::from(least) > max_steps {
            let words = format_args!(
                "every value has {least} bytes or more, which passes the step limit of {max_steps}"
            );
            return Err(error().with_message(words));
        }
        if size > GenerateOptions::default().size && u64::from(size) * ITEMS_PER_SIZE > max_steps {
            let words = format_args!("a size of {size} passes the step limit of {max_steps}");
            return Err(error().with_message(words));
        }
        Ok(())
    }

    /// Makes a value and bytes that are likely to parse to it.
    pub(crate) fn draft(
        &self,
        choices: &mut dyn Choices,
        draft: Draft<'_>,
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<Cell, Error> {
        workspace.clear();
        out.truncate(0);
        let mut cx = Context::new(self, workspace, &[]);
        cx.notes.explaining = draft.explaining;
        cx.given = draft.wanted.map_or(cx.given, |wanted| &wanted.store);
        cx.refuel();
        let (size, mood) = (u64::from(draft.options.size), choices.roll(15));
        let mut generator = Generator {
            printer: Printer::new(&mut cx, out, Canonical),
            p: &self.tables,
            avoids_warnings: draft.wanted.is_none() && !choices.replays(),
            has_warned: false,
            choices,
            watcher: draft.watcher.map(|watcher| watcher as _),
            unweighted: draft.options.thorough,
            frugal: draft.frugal,
            size,
            noisy: draft.options.noisy,
            wary: draft.wary,
            random: mood.is_some(),
            deep: mood == Some(0),
            budget: (size * ITEMS_PER_SIZE) as i64,
            nesting: 0,
            share: size,
            fuel: RETRY_FUEL,
            ended: usize::MAX,
            condition: None,
            #[cfg(feature = "alloc")]
            look_aheads: alloc::vec::Vec::new(),
        };
        let goal = Goal::ANY.wanting(draft.wanted.map(|wanted| wanted.cell.with(GIVEN)));
        let made = generator
            .printer
            .cx
            .enter_program()
            .and_then(|()| generator.make_whole(self.tables.entry, goal));
        let Printer { cx, at, .. } = generator.printer;
        made.map(|()| cx.value_at(0)).map_err(|kind| cx.error(&at, kind))
    }

    /// Turns a draft into a value and bytes that agree: canonical bytes, unless they are `noisy`.
    fn finish(
        &self,
        mut cell: Cell,
        noisy: bool,
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<Cell, Error> {
        let doubtful = USES & uses::VERIFY != 0 && !self.tables.proved;
        if doubtful || noisy {
            workspace.clear();
            self.parse_onto(out, workspace, true).map_err(verify::unparsable)?;
            cell = copy_from_input(&mut Context::new(self, workspace, out))?;
        }
        if !noisy {
            self.print_checked(&Subject::own(cell, &[]), Canonical, workspace, out)?;
        }
        Ok(cell)
    }

    /// The choices that generate `value`, which [`Replay`](crate::choice::Replay) takes.
    #[cfg(feature = "alloc")]
    pub fn reflect(
        &self,
        value: &Value<'_>,
        workspace: &mut Workspace<'_>,
    ) -> Result<crate::choice::Recording, Error> {
        let mut reflect = |explaining| {
            let mut recorder = crate::choice::Recorder::new(crate::choice::Replay::new(&[]));
            let draft = Draft { wanted: Some(value), explaining, ..Draft::new(Default::default()) };
            self.draft(&mut recorder, draft, workspace, &mut Buffer::growing())
                .map(|_| recorder.finish())
        };
        reflect(false).or_else(|_| reflect(true))
    }
}

/// Makes the value that fills the tape independent of the input.
fn copy_from_input<const USES: u64>(cx: &mut Context<'_, '_, USES>) -> Outcome<Cell> {
    for index in 0..cx.ws.cells.len() {
        let (cell, start) = (cx.ws.cells.at(index), cx.ws.scratch.len());
        if (cell.is_string() || cell.kind == Kind::Big) && !cell.has(SCRATCH | POOL) {
            cx.keep(cell)?;
            cx.ws
                .cells
                .update(index, |cell| *cell = Cell { a: start as u32, ..cell.with(SCRATCH) });
        }
    }
    Ok(cx.value_at(0))
}
