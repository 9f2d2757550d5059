//! A case while it is being put together: its numbers, pieces and equations.

use crate::program::fused::{Lane, MAX_RUN, Source};
use crate::program::linear::{Linear, MAX_MEASURES, Quotient};
use crate::program::template::{Content, Form, Formula, Piece, Tail, Word};
use crate::spec::analyse::{runs::raw_lane, starts::Bytes};
use crate::value::cell::{Cell, Kind};
use alloc::{boxed::Box, vec, vec::Vec};

const MAX_STRETCHES: usize = 32;
const USUAL_FIELDS: usize = 48;

/// The index of a number in its draft.
pub(super) type NumberId = usize;

/// Some bits of a stretch. The lane's range is what the case allows them.
#[derive(Clone, Copy)]
pub(super) struct Number {
    pub lane: Lane,
    pub stretch: usize,
    /// Where its bytes start.
    pub at: Linear,
    pub measure: Option<u8>,
    /// It is another look at bits that something else prints.
    pub is_view: bool,
    /// Printing knows its value.
    pub is_settled: bool,
}

/// A cell of the value.
pub(super) struct Entry {
    pub piece: Piece,
    pub stretch: usize,
    pub number: Option<NumberId>,
}

/// What the first choice is made by.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    Number(NumberId),
    /// The byte at an offset, and those that it may be.
    Byte(u8, Bytes),
}

pub(super) struct Draft {
    pub numbers: Vec<Number>,
    pub entries: Vec<Entry>,
    /// Each stretch's width, and its tail with the equation that gives its count.
    pub stretches: Vec<(usize, Option<(Tail, Linear)>)>,
    /// Where the next byte is.
    pub position: Linear,
    /// The measures taken, with the first that every template has.
    measures: u8,
    /// The open containers: each one's entry, the `cells` before it, and its index among all cells.
    open: Vec<(usize, usize, Linear)>,
    /// The cells so far, apart from the items of tails; and those items.
    pub cells: usize,
    items: Linear,
    /// What must be zero.
    pub equations: Vec<Linear>,
    /// The derived numbers, each with whether parsing checks it.
    pub derived: Vec<(NumberId, Formula, bool)>,
    pub subject: Option<Subject>,
    pub prints: bool,
    /// No data takes this way, so nothing is lost without it.
    pub is_impossible: bool,
}

fn piece(lane: Lane, form: Form) -> Piece {
    Piece {
        lane,
        form,
        name: Box::default(),
        closes: 0,
        word: Word::NONE,
        is_little: false,
        opens: false,
        background: 0,
        shares: false,
    }
}

impl Draft {
    pub fn new() -> Self {
        Self {
            numbers: Vec::with_capacity(USUAL_FIELDS),
            entries: Vec::with_capacity(USUAL_FIELDS),
            stretches: vec![(0, None)],
            position: Linear::default(),
            measures: 1,
            open: Vec::new(),
            cells: 0,
            items: Linear::default(),
            equations: Vec::new(),
            derived: Vec::new(),
            subject: None,
            prints: true,
            is_impossible: false,
        }
    }

    pub const fn impossible<T>(&mut self) -> Option<T> {
        self.is_impossible = true;
        None
    }

    /// The last stretch, or a new one if that has a tail or no room for `width` more bytes.
    fn stretch_for(&mut self, width: usize) -> Option<usize> {
        let (used, tail) = self.stretches.last()?;
        if tail.is_some() || used + width > MAX_RUN {
            self.stretches.push((0, None));
        }
        (width <= MAX_RUN && self.stretches.len() <= MAX_STRETCHES)
            .then(|| self.stretches.len() - 1)
    }

    /// Takes `width` bytes, and gives their stretch and offset.
    pub fn take(&mut self, width: usize) -> Option<(usize, u8)> {
        let stretch = self.stretch_for(width)?;
        self.position = self.position.shifted(width as i32)?;
        self.stretches[stretch].0 += width;
        Some((stretch, (self.stretches[stretch].0 - width) as u8))
    }

    /// Adds the next number. A packed one lies in the bytes before.
    pub fn number(&mut self, lane: Lane) -> Option<NumberId> {
        let (stretch, next) = self.take(if lane.packed { 0 } else { lane.width.into() })?;
        let offset = if lane.packed { next.checked_sub(lane.width)? } else { next };
        let at = self.position.shifted(-i32::from(lane.width))?;
        let (lane, is_settled) = (Lane { offset, ..lane }, lane.source != Source::Blank);
        self.numbers.push(Number { lane, stretch, at, measure: None, is_view: false, is_settled });
        Some(self.numbers.len() - 1)
    }

    /// Another lane on the bytes of a number.
    pub fn view(&mut self, of: NumberId, lane: Lane) -> NumberId {
        let number = self.numbers[of];
        self.prints &= number.lane.source == Source::Field;
        self.numbers.push(Number { lane, measure: None, is_view: true, ..number });
        self.numbers.len() - 1
    }

    /// Requires a number to lie in a range, or else outside it.
    pub fn restrict(&mut self, id: NumberId, (lo, hi): (i128, i128), inside: bool) -> Option<()> {
        let lane = self.numbers[id].lane;
        let (least, most) = lane.bounds();
        let range = match inside {
            true => (lo, hi),
            false if hi < least || lo > most || lo > hi => return Some(()),
            false if lo <= least => (hi.saturating_add(1), most),
            false if hi >= most => (least, lo - 1),
            false => {
                // What lies outside a range is the range that wraps around from its end.
                let (lo, span) = ((hi + 1) as u64, u64::MAX - (hi - lo + 1) as u64);
                self.view(id, Lane { lo, span, ..lane });
                return Some(());
            }
        };
        self.numbers[id].lane = lane.narrowed(range).or_else(|| self.impossible())?;
        Some(())
    }

    fn new_measure(&mut self) -> Option<u8> {
        self.measures += 1;
        (usize::from(self.measures) <= MAX_MEASURES).then_some(self.measures - 1)
    }

    /// A number as a sum: a constant if it can be only one, and else a measure.
    pub fn sum_of(&mut self, id: NumberId) -> Option<Linear> {
        let Number { lane, measure, .. } = self.numbers[id];
        if lane.span == 0 {
            return Linear::constant(lane.bounds().0);
        }
        let measure = measure.or_else(|| self.new_measure())?;
        let lane = lane.narrowed((0, u32::MAX.into()))?;
        (self.numbers[id].lane, self.numbers[id].measure) = (lane, Some(measure));
        Some(Linear::measure(measure))
    }

    /// Requires a sum to be zero.
    pub fn equate(&mut self, zero: Linear) -> Option<()> {
        if let Some(constant) = zero.as_constant() {
            return if constant == 0 { Some(()) } else { self.impossible() };
        }
        if let Some((measure, root)) = zero.root()
            && let Some(id) = self.numbers.iter().position(|number| number.measure == Some(measure))
        {
            let root = root.or_else(|| self.impossible())?.into();
            return self.restrict(id, (root, root), true);
        }
        if !self.equations.iter().any(|known| known.is_like(&zero)) {
            self.equations.push(zero);
        }
        Some(())
    }

    /// Adds a cell to the value.
    pub fn push(&mut self, lane: Lane, form: Form, number: Option<NumberId>) -> Option<()> {
        let stretch = self.stretch_for(0)?;
        self.entries.push(Entry { piece: piece(lane, form), stretch, number });
        self.cells += 1;
        Some(())
    }

    pub fn push_cell(&mut self, cell: Cell, form: Form) -> Option<()> {
        self.push(Lane { cell, ..raw_lane(1) }, form, None)
    }

    /// Takes the last cell, which is that of the number `id`, out of the value again.
    pub fn hide(&mut self, id: NumberId) -> Option<()> {
        self.entries.pop().filter(|entry| entry.number == Some(id))?;
        self.cells -= 1;
        // Its views would be checked before it is written.
        self.prints &= id + 1 == self.numbers.len();
        (self.numbers[id].lane.source, self.numbers[id].is_settled) = (Source::Blank, false);
        Some(())
    }

    pub fn open(&mut self, header: Cell) -> Option<()> {
        let index = self.items.shifted(self.cells.try_into().ok()?)?;
        self.open.push((self.entries.len(), self.cells, index));
        self.push_cell(header, Form::Open)
    }

    pub fn close(&mut self) -> Option<()> {
        let (header, before, _) = self.open.pop()?;
        self.entries[header].piece.lane.cell.b = (self.cells - before - 1) as u32;
        let last = self.entries.last_mut()?;
        let tails = self.stretches[last.stretch..].iter_mut().rev();
        let tail = tails.filter_map(|stretch| stretch.1.as_mut()).next();
        tail.map_or(&mut last.piece, |tail| &mut tail.0.piece).closes += 1;
        Some(())
    }

    /// Ends a stretch with `count` of `lane`, or with so many bytes. Gives the stretch, and the
    /// count as a measure.
    pub fn tail(
        &mut self,
        lane: Lane,
        content: Content,
        count: Quotient,
    ) -> Option<(usize, Linear)> {
        let (stretch, measure) = (self.stretch_for(0)?, self.new_measure()?);
        let is_list = matches!(content, Content::List { .. });
        let unit = if is_list { lane.width } else { 1 };
        let measured = Linear::measure(measure);
        let equation = count.0.plus(-i32::from(count.1), &measured)?;
        self.equate(equation)?;
        let known = count.0.as_constant().filter(|_| count.1 == 1).map_or(measured, |_| count.0);
        self.position = self.position.plus(unit.into(), &known)?;
        self.items = self.items.plus(is_list.into(), &known)?;
        let (piece, around) =
            (piece(lane, Form::Constant), self.open.iter().map(|open| open.2).collect());
        self.stretches[stretch].1 =
            Some((Tail { piece, content, count, measure, unit, around }, equation));
        self.cells += 1;
        Some((stretch, known))
    }
}

/// The form of the piece for a number.
pub(super) fn form_of(lane: &Lane) -> Form {
    match lane.cell.kind {
        Kind::Int if !lane.packed && !lane.big => Form::Little,
        Kind::Int if !lane.packed => Form::Big,
        Kind::Float if lane.width == 4 => Form::Single,
        _ => Form::Number,
    }
}
