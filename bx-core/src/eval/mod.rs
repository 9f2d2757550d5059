//! Expressions. An unknown operand makes the result unknown.

mod checksum;
#[cfg(feature = "alloc")]
mod external;
mod forms;
mod lists;
pub(crate) mod operators;
mod sequences;
#[cfg(feature = "alloc")]
mod unread;

pub(crate) use lists::Collection;

use crate::ErrorKind;
use crate::context::{Cause, Context, Outcome, Place, Source};
use crate::program::uses::{
    ARITHMETIC, CONVERSIONS, CRC, FUNCTIONS, LISTS, OPERATORS, SUMS, TARGETS, has, linked,
};
use crate::program::{Binary, Expr, ExprId, Item, Measure, Unary};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::path::position;
use crate::value::store::Values;
use crate::wire::text::{Encoding, char_count};
use operators::WRONG_KIND;

/// Computes expressions for a direction that is at some place.
pub(crate) struct Evaluator<'e, 'a, 'm, const USES: u64> {
    pub cx: &'e mut Context<'a, 'm, USES>,
    at: &'e Place,
    /// What is written so far, which checksums may cover.
    output: &'e [u8],
    /// The field being derived, whose own bytes count as zero.
    deriving: Option<&'e Item>,
    /// A value that is not known yet counts as what it is assumed to be.
    assumes: bool,
}

impl<'e, 'a, 'm, const USES: u64> Evaluator<'e, 'a, 'm, USES> {
    #[inline(always)]
    pub const fn new(cx: &'e mut Context<'a, 'm, USES>, at: &'e Place, output: &'e [u8]) -> Self {
        Self { cx, at, output, deriving: None, assumes: false }
    }

    /// What the derived field or `let` `item`, whose bytes are in place, should hold.
    #[inline]
    pub fn derive(self, item: &'e Item) -> Outcome<Cell> {
        item.expr()
            .map_or(Ok(Cell::UNKNOWN), |expr| Self { deriving: Some(item), ..self }.pass_on(expr))
    }

    /// What `id` gives if the assumptions hold; unknown if it gives nothing then.
    pub fn assume(self, id: ExprId) -> Cell {
        let explaining = core::mem::take(&mut self.cx.notes.explaining);
        let mut assuming = Self { assumes: true, ..self };
        let value = assuming.eval(id).unwrap_or_default();
        assuming.cx.notes.explaining = explaining;
        value
    }

    #[inline(always)]
    pub fn fail<T>(&mut self, kind: ErrorKind, cause: Cause) -> Outcome<T> {
        self.cx.fail(self.at, kind, self.at.pos, cause)
    }

    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn eval(&mut self, id: ExprId) -> Outcome<Cell> {
        #[cfg(feature = "alloc")]
        if self.cx.ws.selection.is_some() {
            return self.eval_read(id);
        }
        self.eval_known(id)
    }

    /// `eval` for a value that is only passed on, and so may stay unread.
    #[inline(always)]
    pub fn pass_on(&mut self, id: ExprId) -> Outcome<Cell> {
        #[cfg(feature = "alloc")]
        if self.cx.ws.selection.is_some() {
            return self.eval_or_unread(id);
        }
        self.eval(id)
    }

    #[inline(always)]
    fn eval_known(&mut self, id: ExprId) -> Outcome<Cell> {
        match *self.cx.p.expr(id) {
            Expr::Slot(slot) if !self.assumes => Ok(self.cx.slot(slot).cell),
            Expr::Const(cell) => Ok(cell),
            Expr::Size(first, last) => Ok(Cell::count(
                self.cx.slot(last).span.end().saturating_sub(self.cx.slot(first).span.start()),
            )),
            _ => deeper(|| self.compute(id)),
        }
    }

    /// A size or count; none while it is unknown. One that is too large is the largest.
    #[inline]
    pub fn eval_size(&mut self, id: ExprId) -> Outcome<Option<usize>> {
        let size = self.eval(id)?;
        match size.kind {
            Kind::Int if !size.has(NEGATIVE) => {
                Ok(Some(size.bits().try_into().unwrap_or(usize::MAX)))
            }
            Kind::Unknown => Ok(None),
            Kind::Int => self.fail(
                ErrorKind::Range,
                Cause::Expression(id, "is negative, so it is no size or count"),
            ),
            _ => self.undefined(id, "is no size or count"),
        }
    }

    /// A condition; none while it is unknown.
    #[inline]
    pub fn eval_bool(&mut self, id: ExprId) -> Outcome<Option<bool>> {
        match self.eval(id)? {
            Cell { kind: Kind::Bool, a, .. } => Ok(Some(a != 0)),
            Cell { kind: Kind::Unknown, .. } => Ok(None),
            _ => self.undefined(id, "is neither true nor false"),
        }
    }

    /// Puts the value of `id`, which may be a list or record written out, on the tape.
    pub fn build(&mut self, id: ExprId) -> Outcome {
        match *self.cx.p.expr(id) {
            Expr::Build(kind, children) if has(USES, FUNCTIONS) => {
                let header = self.cx.ws.cells.len();
                self.cx.charge(children.len() * 2)?;
                self.cx.push(Cell::new(kind, 0, 0, 0))?;
                for &(name, child) in children.of(self.cx.p.members) {
                    let index = self.cx.ws.cells.len();
                    deeper(|| self.build(child))?;
                    self.cx.ws.cells.update(index, |cell| cell.name = name);
                }
                self.cx.close(header, children.len());
                Ok(())
            }
            Expr::If(condition, yes, no) if has(USES, OPERATORS) => {
                match self.eval_bool(condition)? {
                    Some(holds) => deeper(|| self.build(if holds { yes } else { no })),
                    None => self.cx.push(Cell::UNKNOWN),
                }
            }
            _ if has(USES, FUNCTIONS | OPERATORS) => {
                self.eval(id).and_then(|value| self.cx.push_copy(value.named(0)))
            }
            _ => self.eval(id).and_then(|value| self.cx.push(value.named(0))),
        }
    }

    pub(super) fn undefined<T>(&mut self, id: ExprId, reason: &'static str) -> Outcome<T> {
        self.fail(ErrorKind::Expression, Cause::Expression(id, reason))
    }

    fn compute(&mut self, id: ExprId) -> Outcome<Cell> {
        let result = match *self.cx.p.expr(id) {
            Expr::Slot(slot) => Ok(self.cx.slot(slot).cell.as_assumed()),
            Expr::Checksum(checksum, parts) => {
                return linked!(CRC | SUMS, self.checksum(checksum, parts));
            }
            Expr::Binary(Binary::Index, table, index)
                if has(USES, LISTS)
                    && let Expr::Build(Kind::List, members) = *self.cx.p.expr(table) =>
            {
                return self.look_up(id, members, index);
            }
            Expr::Bytes(first, last) => return linked!(LISTS, self.bytes_of(first, last)),
            Expr::Binary(operator, left, right) => linked!(OPERATORS, {
                match (self.eval(left)?, self.eval(right)?) {
                    (unknown, _) | (_, unknown) if unknown.is_unknown() => Ok(unknown),
                    (left, right)
                        if operator == Binary::Add
                            && left.is_string()
                            && left.kind == right.kind =>
                    {
                        return linked!(FUNCTIONS, self.concatenate(left, right));
                    }
                    (left, right)
                        if has(USES, LISTS)
                            && (left.kind != Kind::Int || operator == Binary::In) =>
                    {
                        match self.on_lists(operator, left, right)? {
                            Some(result) => Ok(result),
                            None => self.binary(operator, left, right),
                        }
                    }
                    (left, right) => self.binary(operator, left, right),
                }
            }),
            Expr::Unary(operator, operand) => match linked!(OPERATORS, self.eval(operand)?) {
                operand if operand.is_unknown() => Ok(operand),
                operand => self.unary(operator, operand)?,
            },
            Expr::If(condition, yes, no) => match linked!(OPERATORS, self.eval_bool(condition)?) {
                Some(holds) => return self.eval(if holds { yes } else { no }),
                None => Ok(Cell::UNKNOWN),
            },
            Expr::Member(parent, name) => match linked!(FUNCTIONS, self.eval(parent)?) {
                parent if parent.is_unknown() => Ok(parent),
                parent => self
                    .cx
                    .member(parent, self.cx.p.name(name))
                    .ok_or("names a field that is not there"),
            },
            Expr::Offset(field) => Ok(self.offset(self.cx.slot(field).span.start())),
            Expr::Here => {
                Ok(self.offset(if self.at.is_output() { self.output.len() } else { self.at.pos }))
            }
            Expr::Remaining | Expr::Window if self.at.is_output() => Ok(Cell::UNKNOWN),
            Expr::Remaining | Expr::Window if self.at.open => {
                return Err(ErrorKind::Full(crate::Space::Input));
            }
            Expr::Window => {
                Ok(linked!(LISTS, self.at.rest().to(self.at.origin, self.at.end).cell(Kind::Bytes)))
            }
            Expr::Remaining => Ok(Cell::count(self.at.rest().len())),
            #[cfg(feature = "alloc")]
            Expr::Extern(function, operands) => return self.call_extern(id, function, operands),
            Expr::Over(over) => return linked!(LISTS, self.over(over)),
            Expr::Build(kind, members) => return linked!(LISTS, self.pack(kind, members)),
            Expr::Slice { whole, lo, hi, inclusive } => {
                return linked!(LISTS, self.slice(id, whole, [lo, hi], inclusive));
            }
            Expr::Item { spans, index, measure } => {
                Ok(match linked!(LISTS, self.item_span(spans, index)?) {
                    Some(span) if measure == Measure::Place => Cell::count(span.start()),
                    Some(span) if measure == Measure::Offset => self.offset(span.start()),
                    span => span.map_or(Cell::UNKNOWN, |span| Cell::count(span.len())),
                })
            }
            Expr::Stored(name, labels) => {
                let (name, mut labels) =
                    (linked!(CONVERSIONS, self.eval(name)?), labels.of(self.cx.p.labels).iter());
                Ok(labels
                    .find(|label| self.cx.equal_scalars(label.text, name))
                    .map_or(name, |label| label.stored))
            }
            // `eval` and `checksum` take these.
            Expr::Const(_) | Expr::Size(..) | Expr::Encode(..) => Err(WRONG_KIND),
        };
        result.or_else(|reason| self.undefined(id, reason))
    }

    /// A position, counted from the start of the window.
    const fn offset(&self, position: usize) -> Cell {
        Cell::word(position.wrapping_sub(self.at.origin) as isize as u64, true)
    }

    /// The offset in the region of the first copy of `sought` that ends before here, or null.
    fn earlier(&mut self, sought: Cell) -> Outcome<Cell> {
        let region = self.cx.region;
        let before = match self.at.source {
            source if source != region.source => &[],
            Source::Output => self.output.get(region.start()..).unwrap_or_default(),
            _ => self.cx.read(region.to(region.start(), self.at.pos)),
        };
        let (found, len) = (memchr::memmem::find(before, self.cx.bytes(sought)), before.len());
        self.cx
            .charge(1 + found.unwrap_or(len) / 256)
            .map(|()| found.map_or(Cell::NULL, Cell::count))
    }

    fn concatenate(&mut self, left: Cell, right: Cell) -> Outcome<Cell> {
        let start = self.cx.ws.scratch.len();
        self.cx.charge(left.b as usize / 16 + right.b as usize / 16)?;
        self.cx.keep(left).and_then(|()| self.cx.keep(right))?;
        Ok(self.cx.kept_since(left.kind, start))
    }

    /// `int(x)`, `text(x)` or `lower(x)`
    fn convert(&mut self, operator: Unary, operand: Cell) -> Outcome<Result<Cell, &'static str>> {
        let start = self.cx.ws.scratch.len();
        Ok(match (operator, operand.kind) {
            (Unary::Int, Kind::Int | Kind::Big) | (Unary::Text, Kind::Text) => Ok(operand),
            (Unary::Int, Kind::Bool) => Ok(Cell::count(operand.a as usize)),
            (Unary::Int, Kind::Text | Kind::Bytes) => {
                let digits = core::str::from_utf8(self.cx.bytes(operand).trim_ascii()).ok();
                digits
                    .and_then(|digits| Cell::int(digits.parse().ok()?))
                    .ok_or("takes the digits of an integer")
            }
            (Unary::Text, Kind::Int) => Ok(self
                .cx
                .new_text(itoa::Buffer::new().format(operand.as_int().unwrap_or(0)).as_bytes())?),
            (Unary::Text, Kind::Big | Kind::Bytes)
                if Encoding::Utf8.borrows(self.cx.bytes(operand)) =>
            {
                Ok(Cell { kind: Kind::Text, ..operand })
            }
            (Unary::Text, Kind::Bytes) => Err("takes bytes that are UTF-8"),
            (Unary::Bytes, Kind::Text | Kind::Bytes) => Ok(Cell { kind: Kind::Bytes, ..operand }),
            (Unary::Lower, Kind::Text | Kind::Bytes) => {
                self.cx.charge(operand.b as usize / 16)?;
                self.cx.keep(operand)?;
                self.cx.ws.scratch.since(start).make_ascii_lowercase();
                Ok(self.cx.kept_since(operand.kind, start))
            }
            _ => Err(WRONG_KIND),
        })
    }

    fn unary(&mut self, operator: Unary, operand: Cell) -> Outcome<Result<Cell, &'static str>> {
        Ok(match (operator, operand.kind) {
            (Unary::Len, Kind::Text) => Ok(Cell::count(char_count(self.cx.bytes(operand)))),
            (Unary::Len, Kind::Bytes) => Ok(Cell::count(operand.b as usize)),
            (Unary::Len, _) if operand.is_container() => Ok(Cell::count(operand.a as usize)),
            (Unary::Earlier, Kind::Text | Kind::Bytes) => {
                linked!(TARGETS, Ok(self.earlier(operand)?))
            }
            (Unary::Not, Kind::Bool) => Ok(Cell::bool(operand.a == 0)),
            (Unary::Chr, Kind::Int) if has(USES, FUNCTIONS) => {
                match operand.as_int().and_then(|code| char::from_u32(code.try_into().ok()?)) {
                    Some(character) => {
                        Ok(self.cx.new_text(character.encode_utf8(&mut [0; 4]).as_bytes())?)
                    }
                    None => Err("is not a character"),
                }
            }
            (Unary::Ord, Kind::Text) if has(USES, FUNCTIONS) => {
                match Encoding::Utf8.decode(self.cx.bytes(operand)) {
                    Some((character, width)) if width == operand.b as usize => {
                        Ok(Cell::count(character as usize))
                    }
                    _ => Err("takes one character"),
                }
            }
            (Unary::IsUtf8, Kind::Text | Kind::Bytes) if has(USES, FUNCTIONS) => {
                Ok(Cell::bool(Encoding::Utf8.borrows(self.cx.bytes(operand))))
            }
            (Unary::KindOf, kind) if has(USES, FUNCTIONS) => {
                Ok(self.cx.new_text(operators::kind_name(kind).as_bytes())?)
            }
            (Unary::Int | Unary::Text | Unary::Lower | Unary::Bytes, _) => {
                linked!(CONVERSIONS, self.convert(operator, operand)?)
            }
            _ if has(USES, ARITHMETIC) => operators::unary(operator, operand),
            _ => Err(WRONG_KIND),
        })
    }

    #[inline]
    fn binary(&self, operator: Binary, left: Cell, right: Cell) -> Result<Cell, &'static str> {
        if let Some(result) = operators::cheap(operator, left, right) {
            return result;
        }
        if let Binary::Equal | Binary::NotEqual = operator {
            let equal = if has(USES, FUNCTIONS) {
                self.cx.equal(left, right)
            } else {
                self.cx.equal_scalars(left, right)
            };
            return Ok(Cell::bool(equal == (operator == Binary::Equal)));
        }
        if has(USES, FUNCTIONS) && operator == Binary::Has {
            return Ok(Cell::bool(
                left.is_container() && self.on_sequence(Binary::Index, left, right).is_ok(),
            ));
        }
        if has(USES, FUNCTIONS) && (left.is_string() || left.is_container()) {
            return self.on_sequence(operator, left, right);
        }
        if has(USES, ARITHMETIC) {
            operators::binary(operator, left, right)
        } else {
            Err(WRONG_KIND)
        }
    }

    fn on_sequence(&self, operator: Binary, left: Cell, right: Cell) -> Result<Cell, &'static str> {
        const ABSENT: &str = "names an item that is not there";
        if operator == Binary::Index {
            let at = |count: usize| right.as_int().and_then(|index| position(index, count));
            let found = match left.kind {
                Kind::List if left.is_packed() => at(left.a as usize).and_then(|at| {
                    self.cx.children(Cell { b: left.b + (at * Cell::SIZE) as u32, ..left }).next()
                }),
                Kind::List => at(left.a as usize).and_then(|at| self.cx.children(left).nth(at)),
                Kind::Bytes => at(left.b as usize)
                    .and_then(|at| Some(Cell::count((*self.cx.bytes(left).get(at)?).into()))),
                Kind::Text => core::str::from_utf8(self.cx.bytes(left)).ok().and_then(|text| {
                    let (start, character) = text.char_indices().nth(at(text.chars().count())?)?;
                    Some(left.slice(start, character.len_utf8()))
                }),
                _ => self
                    .cx
                    .children(left)
                    .map(|child| self.cx.entry(left, child))
                    .find_map(|(key, value)| self.cx.equal(key, right).then_some(value)),
            };
            return found.ok_or(ABSENT);
        }
        if !left.is_string() || !right.is_string() {
            return Err(WRONG_KIND);
        }
        let (left, right) = (self.cx.bytes(left), self.cx.bytes(right));
        Ok(match operator {
            Binary::Less => Cell::bool(left < right),
            Binary::LessOrEqual => Cell::bool(left <= right),
            Binary::StartsWith => Cell::bool(left.starts_with(right)),
            Binary::EndsWith => Cell::bool(left.ends_with(right)),
            // A searcher takes longer to build than a short text takes to search.
            Binary::Occurrences if right.first().is_some_and(|first| !left.contains(first)) => {
                Cell::count(0)
            }
            Binary::Occurrences => Cell::count(memchr::memmem::find_iter(left, right).count()),
            _ => return Err(WRONG_KIND),
        })
    }
}
