//! An input as a tree of its parts, for `bx show` and the explorer.
//!
//! The tree is read off a trace, as [`Row`]s in prefix order. A large input starts with a few
//! thousand rows, among which *folds* stand for the rest until they are unfolded. Of the bytes
//! `01 07`, `{ n: u8 = len(xs), xs: { a: u8 }[n] }` gives:
//!
//! ```text
//! Step
//!   Step .n
//!     Part(Derived) 01
//!   Step .xs
//!     Step [0]
//!       Step .a
//!         Part(Field) 07
//! ```
#![allow(missing_docs, reason = "it is public for the command alone")]

mod mapping;
mod pointers;
mod tour;
mod walk;
mod windows;

pub use tour::Tour;

use super::parse::Parser;
use super::parse::fold::{Folded, Outlining};
use super::parse::trace::Tracing;
use crate::context::notes::Notes;
use crate::context::{Context, Outcome, Source, Span};
use crate::program::{Program, sources};
use crate::value::cell::Cell;
use crate::{DescriptionLine, Error, Part, PartKind, Value, Workspace};
use alloc::{string::String, vec::Vec};
use core::ops::Range;
use walk::{Known, Setting, Walk};

/// Bytes that were decoded: a frame's, or those that a `via` gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Section {
    /// Where they lie in the scratch buffer.
    pub id: u32,
    pub len: u32,
}

/// The bytes `start..end` of a section, or with none of the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub section: Option<Section>,
    pub start: usize,
    pub end: usize,
}

impl Extent {
    /// Whether the byte at which `other` starts is one of these.
    pub fn holds(&self, other: &Self) -> bool {
        self.section == other.section && (self.start..self.end).contains(&other.start)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RowKind {
    /// A field or item, with the step that it adds to the path. The root adds none.
    Step(String),
    /// Rows within a frame are its content. Those within a field are the items of its array.
    Part(PartKind),
    /// Bytes of a region that nothing claims.
    Gap,
    /// Bytes that parsing did not reach.
    Unread,
    /// What an offset leads to, and the index of the row that holds the offset, if one does.
    Target(Option<usize>),
    /// The fold of that number, which holds these items, or with none a recursive call.
    Items(usize, Range<usize>),
    /// Within such a fold, bytes that its items' targets take.
    Claim,
    /// The fold of that number, which holds a view's target.
    View(usize),
    /// The value of a `let` or a `view(expression)`, which has no bytes.
    Computed,
}

/// A node of the tree.
#[derive(Clone, Debug)]
pub struct Row {
    pub kind: RowKind,
    pub parent: Option<usize>,
    /// The index after the rows within this one.
    pub next: usize,
    pub extent: Extent,
    /// Of a frame, the bytes that it was decoded to. Of a view's target, any that it alone shows.
    pub content: Option<Section>,
    /// Its bytes end too early, so its value is the start of another.
    pub is_cut: bool,
    /// These are as in a [`Part`].
    pub offset: usize,
    pub frame_offset: Option<usize>,
    pub bits: Option<(u64, u64)>,
    value: Cell,
    expected: Cell,
    place: Option<sources::Span>,
}

/// The rows of an input or of a fold, and what is wrong with those bytes.
#[derive(Debug, Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    pub error: Option<Error>,
    /// The byte at fault.
    pub fault: Option<Extent>,
}

/// The index of the row that holds the byte at `fault`, the last read if several do.
pub fn culprit(rows: &[Row], fault: &Extent) -> Option<usize> {
    let may_be_wrong = |row: &Row| match row.kind {
        RowKind::Part(PartKind::Frame) => row.is_cut,
        RowKind::Part(kind) => kind != PartKind::Container,
        _ => row.kind == RowKind::Unread,
    };
    // The items of an array are no parts.
    let is_item = |row: &Row| {
        let list = row.parent.and_then(|step| rows[step].parent);
        list.is_some_and(|list| rows[list].kind == RowKind::Part(PartKind::Field))
    };
    let holders = rows.iter().enumerate().filter(|(_, row)| row.extent.holds(fault));
    let holders = holders.filter(|(_, row)| may_be_wrong(row) && !is_item(row));
    let is_flagged = |row: &Row| {
        !row.expected.is_unknown() || row.is_cut && row.kind == RowKind::Part(PartKind::Frame)
    };
    holders.max_by_key(|(_, row)| is_flagged(row)).map(|(index, _)| index)
}

/// The name and text of each file that a row's line may lie in.
pub fn files<'p>(program: &Program<'p>) -> impl Iterator<Item = (&'p str, &'p str)> + use<'p> {
    let files = program.sources.into_iter().flat_map(|sources| &sources.files);
    files.filter(|file| !(file.built_in && file.name.starts_with('<'))).flat_map(|file| {
        let origins = file.origins.files.iter().map(|(name, text)| (&**name, &**text));
        origins.chain(file.origins.files.is_empty().then_some((&*file.name, &*file.text)))
    })
}

/// How an input is outlined.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    /// How many entries a trace may have before list items are folded.
    pub budget: usize,
    /// Input may be left over.
    pub prefix: bool,
    /// Parsing goes on in a window that is cut short.
    pub goes_on: bool,
    /// Views and `let`s have rows.
    pub hidden: bool,
}

/// The values of an input's rows, and its folds. Every call must be given the same program and input.
pub struct Outline<'m> {
    pub workspace: Workspace<'m>,
    plan: Plan,
    known: Known,
}

type Tracer<'c, 'a, 'm, const USES: u64> = Parser<'c, 'a, 'm, USES, Tracing>;

impl<'m> Outline<'m> {
    pub fn new(workspace: Workspace<'m>, plan: Plan) -> Self {
        Self { workspace, plan, known: Known::default() }
    }

    /// The first rows of `input`. If the workspace's `interrupt` ends parsing, they are those so far.
    pub fn read<const USES: u64>(&mut self, program: &Program<'_, USES>, input: &[u8]) -> Rows {
        self.workspace.clear();
        self.known = Known::default();
        let whole = !self.plan.prefix;
        let operation = |parser: &mut Tracer<'_, '_, '_, USES>| parser.parse_entry(whole).map(drop);
        self.outline(program, input, Setting::default(), operation, |walk| walk.input())
    }

    /// The rows of a fold.
    pub fn unfold<const USES: u64>(
        &mut self,
        program: &Program<'_, USES>,
        input: &[u8],
        number: usize,
    ) -> Rows {
        let Some((fold, setting)) = self.known.folds.get(number).cloned() else {
            return Rows::default();
        };
        self.workspace.trace.truncate(0);
        self.workspace.fix_ups.truncate(0);
        let operation = |parser: &mut Tracer<'_, '_, '_, USES>| parser.unfold(&fold);
        self.outline(program, input, setting, operation, |walk| match &fold.content {
            Folded::Items(repeat, items) => walk.unfolded_items(repeat, items.start),
            Folded::Call(_) => walk.node(0),
            Folded::View(..) => walk.unfolded_view(),
        })
    }

    fn outline<const USES: u64>(
        &mut self,
        program: &Program<'_, USES>,
        input: &[u8],
        setting: Setting,
        operation: impl Fn(&mut Tracer<'_, '_, '_, USES>) -> Outcome,
        start: impl FnOnce(&mut Walk<'_, '_, '_, USES>),
    ) -> Rows {
        let (mut cx, plan) = (Context::new(program, &mut self.workspace, input), self.plan);
        let mark = cx.mark(0, 0);
        let trace = |cx: &mut Context<'_, '_, USES>| {
            let outlining = Outlining::new(cx.p, plan.budget, plan.goes_on);
            // A view may need the values of others, so all are read. Only their rows are put off.
            cx.refuel();
            (cx.reads_views, cx.view_steps) = (plan.hidden, Some(cx.fuel.steps_left));
            let mut parser = Parser::of_input(cx).outlined(outlining);
            (parser.attempt(&operation).err(), parser.into_outlining())
        };
        let (error, mut outlining) = trace(&mut cx);
        if error.as_ref().is_some_and(|error| !error.kind().is_fatal()) && cx.tick().is_ok() {
            // Backtracking has undone the trace of the furthest failure: run again, and stop there.
            cx.notes = Notes::halting(cx.notes.count);
            cx.undo(mark);
            outlining = trace(&mut cx).1;
        }
        for at in 0..cx.ws.trace.len() {
            let cell = cx.unpacked(cx.ws.trace[at].cell).unwrap_or_default();
            cx.ws.trace.update(at, |entry| entry.cell = cell);
        }
        let told = error.as_ref().and_then(Error::offset).map(|at| (Source::Input, at));
        let fault = cx.notes.halted.or(told).map(|(source, at)| Span::new(source, at, at));
        let mut walk = Walk::new(&cx, outlining.as_deref(), &mut self.known, setting, fault);
        start(&mut walk);
        let (rows, fault) = walk.finish();
        Rows { rows, error, fault }
    }

    /// What is needed to read rows.
    pub fn reader<'a, const USES: u64>(
        &'a self,
        program: &Program<'a, USES>,
        input: &'a [u8],
    ) -> Reader<'a> {
        let blank = program.value(Cell::NULL, input, &self.workspace);
        Reader { blank, sources: program.sources }
    }
}

/// Gives the bytes and values of an outline's rows.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    blank: Value<'a>,
    sources: Option<&'a sources::Sources>,
}

impl<'a> Reader<'a> {
    pub fn bytes(&self, extent: Extent) -> &'a [u8] {
        let store = self.blank.store;
        let within = |Section { id, len }| store.scratch.get(id as usize..)?.get(..len as usize);
        let all = extent.section.map_or(Some(store.input), within);
        all.and_then(|all| all.get(extent.start..extent.end)).unwrap_or_default()
    }

    fn cell(&self, cell: Cell) -> Option<Value<'a>> {
        (!cell.is_unknown()).then_some(Value { cell, ..self.blank })
    }

    pub fn value(&self, row: &Row) -> Option<Value<'a>> {
        self.cell(row.value)
    }

    /// A row as a part of this `kind`, at `path`.
    pub fn part(&self, row: &Row, kind: PartKind, path: &'a str) -> Part<'a> {
        let Row { offset, frame_offset, bits, .. } = *row;
        let (value, expected) = (self.value(row), self.cell(row.expected));
        let (path, bytes) = (if path.is_empty() { "." } else { path }, self.bytes(row.extent));
        Part { kind, path, offset, bytes, frame_offset, bits, value, expected }
    }

    /// The line of the description that a row comes from.
    pub fn line(&self, row: &Row) -> Option<DescriptionLine<'a>> {
        self.sources?.line(row.place?)
    }
}
