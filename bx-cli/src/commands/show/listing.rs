//! From an outline to the rows of a table.

use super::label;
use super::scope::{Reach, Selection};
use super::table::{Row, Table};
use crate::explorer::Subject;
use bx_core::outline::{self, Extent, Outline, Plan, Reader, RowKind, Rows, Tour};
use bx_core::{Error, PartKind, View, Workspace};

/// How long a trace gets before lists are folded, which bounds the memory.
const BUDGET: usize = 1 << 18;

struct Listing<'t> {
    table: &'t mut Table,
    punctuation: Punctuation,
    /// The byte at fault and the message, until they are marked.
    fault: Option<(Extent, String)>,
    /// The fold that holds the fault, or none for the first rows, and the index of its row.
    culprit: Option<(Option<usize>, usize)>,
}

/// Adds the rows of a file to `table`, and gives what is wrong with it.
pub fn list(subject: Subject<'_>, selection: &Selection, table: &mut Table) -> Option<Error> {
    let (program, input, options) = (&subject.format.program(), subject.bytes, selection.options);
    let plan = Plan { budget: BUDGET, prefix: selection.prefix, goes_on: true, hidden: false };
    let mut outline = Outline::new(Workspace::growing().with_options(options), plan);
    let Rows { rows, mut error, fault } = outline.read(program, input);
    let fault = fault.zip(error.as_ref().map(|error| error.message().to_owned()));
    let mut listing = Listing { table, punctuation: Punctuation::default(), fault, culprit: None };
    listing.find_culprit(None, &rows);
    // `top` is the depth at which the scope starts.
    let (mut tour, mut top) = (Tour::new(rows), None);
    while listing.table.is_open() && tour.advance() {
        let (reader, reach) = (outline.reader(program, input), selection.scope.reach(tour.path()));
        match tour.row().kind.clone() {
            _ if reach == Reach::Outside => tour.skip_within(),
            RowKind::Step(_) => {
                top = top.filter(|&top| top < tour.depth());
                top = top.or((reach == Reach::Within).then_some(tour.depth()));
                let is_last =
                    top.zip(selection.depth).is_some_and(|(top, n)| tour.depth() - top >= n);
                if is_last && listing.add_summary(&reader, &tour) {
                    tour.skip_within();
                }
            }
            RowKind::Items(fold, items) => {
                let is_list = tour.row().parent.is_some_and(|list| {
                    let list = reader.value(&tour.among().0[list]);
                    list.is_some_and(|list| matches!(list.view(), View::List(_)))
                });
                if reach == Reach::Within
                    || !is_list
                    || items.is_empty()
                    || selection.scope.has_item(tour.path(), items)
                {
                    let unfolded = outline.unfold(program, input, fold);
                    error = error.or(unfolded.error);
                    listing.find_culprit(Some(fold), &unfolded.rows);
                    tour.enter(unfolded.rows);
                }
            }
            // The path may go on into a part, as to one of its flags, but an array has its items.
            RowKind::Part(PartKind::Field) if reach == Reach::OnTheWay => {
                let (_, index) = tour.among();
                if tour.row().next == index + 1 {
                    listing.add(&reader, &tour);
                }
            }
            _ if reach == Reach::OnTheWay => {}
            kind => {
                listing.add(&reader, &tour);
                if !matches!(kind, RowKind::Part(PartKind::Frame) | RowKind::Target(_)) {
                    tour.skip_within();
                }
            }
        }
    }
    listing.punctuation.flush(listing.table);
    if let Some((at, message)) = listing.fault.filter(|_| selection.scope.is_everything()) {
        table.mark_apart(at.section.is_none().then_some(at.start), &message);
    }
    error
}

impl Listing<'_> {
    fn find_culprit(&mut self, fold: Option<usize>, rows: &[outline::Row]) {
        let find = || Some((fold, outline::culprit(rows, &self.fault.as_ref()?.0)?));
        self.culprit = self.culprit.or_else(find);
    }

    /// The fault, with its offset among the bytes `shown`, if the present row or one within it has it.
    fn take_fault(&mut self, tour: &Tour, shown: Extent) -> Option<(usize, String)> {
        let ((rows, index), (among, culprit)) = (tour.among(), self.culprit?);
        let is_within = among == tour.fold() && (index..rows[index].next).contains(&culprit);
        let (at, message) = self.fault.take_if(|(at, _)| is_within && shown.holds(at))?;
        Some((at.start - shown.start, message))
    }

    fn add(&mut self, reader: &Reader<'_>, tour: &Tour) {
        let (row, width) = (tour.row(), self.table.width);
        let kind = if let RowKind::Part(kind) = row.kind { kind } else { PartKind::Layout };
        let part = reader.part(row, kind, tour.path());
        let label = match row.kind {
            RowKind::Part(_) => label::of(&part, width).cut_short(row.is_cut),
            RowKind::Gap => label::of_bytes(part.path, part.bytes, "gap"),
            RowKind::Unread => label::of_bytes("", part.bytes, "not read"),
            RowKind::Target(pointer) => {
                let pointer = pointer.map(|index| tour.path_of(index));
                let label = label::of_target(&part, pointer.as_deref());
                self.punctuation.flush(self.table);
                return self.table.add_target(Row::of(&part, label));
            }
            _ => return,
        };
        // A frame's fault is that of a part within it, unless it is cut short.
        let may_be_wrong = kind != PartKind::Frame || row.is_cut;
        let fault = may_be_wrong.then(|| self.take_fault(tour, row.extent)).flatten();
        if !self.punctuation.take(&part, fault.is_none() && !row.is_cut, self.table) {
            self.table.add(Row::of(&part, label), fault);
        }
    }

    /// Adds one row for the present step and all within it, unless no other step lies there.
    fn add_summary(&mut self, reader: &Reader<'_>, tour: &Tour) -> bool {
        let ((rows, index), step) = (tour.among(), tour.row());
        let within = &rows[index + 1..step.next];
        let is_deeper =
            |row: &outline::Row| matches!(row.kind, RowKind::Step(_) | RowKind::Items(..));
        if !within.iter().any(is_deeper) {
            return false;
        }
        // A field that is a target has its bytes elsewhere.
        let is_elsewhere = step.extent.start == step.extent.end;
        let target =
            within.iter().find(|row| is_elsewhere && matches!(row.kind, RowKind::Target(_)));
        let shown = target.unwrap_or(step);
        let mut part = reader.part(shown, PartKind::Field, tour.path());
        (part.value, part.bits) = (reader.value(step), None);
        let (label, fault) =
            (label::of(&part, self.table.width), self.take_fault(tour, shown.extent));
        self.punctuation.flush(self.table);
        self.table.add(Row::of(&part, label), fault);
        true
    }
}

/// In text, the literals and layout that follow each other under one path. They share a row.
#[derive(Default)]
struct Punctuation {
    path: String,
    offset: usize,
    bytes: Vec<u8>,
    text: String,
    is_literal: bool,
}

impl Punctuation {
    /// Whether `part` is punctuation that `may_join` others. The row so far goes to the table unless
    /// `part` continues it.
    fn take(&mut self, part: &bx_core::Part<'_>, may_join: bool, table: &mut Table) -> bool {
        let is_plain = may_join && matches!(part.kind, PartKind::Literal | PartKind::Layout);
        let text = part
            .value
            .filter(|_| is_plain && part.frame_offset.is_none())
            .and_then(|value| value.as_text());
        let follows = part.path == self.path && part.offset == self.offset + self.bytes.len();
        if text.is_none() || !follows {
            self.flush(table);
        }
        let Some(text) = text else { return false };
        if self.bytes.is_empty() {
            *self = Self { path: part.path.into(), offset: part.offset, ..Self::default() };
        }
        self.bytes.extend(part.bytes);
        self.text.push_str(text);
        self.is_literal |= part.kind == PartKind::Literal;
        true
    }

    fn flush(&mut self, table: &mut Table) {
        if !self.bytes.is_empty() {
            let kind = if self.is_literal { PartKind::Literal } else { PartKind::Layout };
            let label = label::of_text(kind, &self.path, &self.text, table.width);
            table.add(Row::new(self.offset, &self.bytes, label), None);
            self.bytes.clear();
        }
    }
}
