//! Expressions. An unknown operand makes the result unknown.

mod checksum;
pub(crate) mod operators;

use super::failure::Cause;
use super::machine::{Machine, Need, Outcome};
use crate::ErrorKind;
use crate::program::expr::{Binary, Expr, Unary};
use crate::program::node::{Arm, ExprId, NONE, SlotId};
use crate::program::uses::{ARITHMETIC, CRC, FUNCTIONS, OPERATORS, SUMS};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, NEGATIVE, SCRATCH};
use crate::value::path::position;
use crate::value::store::{Cursor, Values};
use crate::wire::text::{Encoding, char_count};
use operators::WRONG_KIND;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn eval(&mut self, id: ExprId) -> Outcome<Cell> {
        match *self.p.expr(id) {
            Expr::Slot(slot) => Ok(self.slot(slot).cell),
            Expr::Const(cell) => Ok(cell),
            Expr::Size(first, last) => {
                Ok(Cell::count(self.slot(last).end.saturating_sub(self.slot(first).start)))
            }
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

    /// The bounds of `x in lo..=hi`. One that is absent or unknown is no bound.
    #[inline]
    pub fn eval_range(&mut self, lo: ExprId, hi: ExprId) -> Outcome<(i128, i128)> {
        let mut bound = |id, otherwise| match id {
            NONE => Ok(otherwise),
            _ => self.eval(id).map(|cell| cell.as_int().unwrap_or(otherwise)),
        };
        Ok((bound(lo, i128::MIN)?, bound(hi, i128::MAX)?))
    }

    /// Checks `value in lo..=hi`, whose bytes start at `at`.
    #[inline]
    pub fn check_range(&mut self, value: Cell, (lo, hi): (i128, i128), at: usize) -> Outcome {
        let inside = match (value.as_int(), value.kind) {
            (Some(int), _) => lo <= int && int <= hi,
            (_, Kind::Big) if self.bytes(value).starts_with(b"-") => lo == i128::MIN,
            (_, Kind::Big) => hi == i128::MAX,
            (_, Kind::Float) if Self::uses(ARITHMETIC) => {
                (lo as f64..=hi as f64).contains(&f64::from_bits(value.bits()))
            }
            _ => false,
        };
        if inside {
            Ok(())
        } else {
            self.fail_at(ErrorKind::Range, at, Cause::Range { found: value, lo, hi })
        }
    }

    /// Checks `value where condition`, whose bytes start at `at`.
    pub fn check_where(
        &mut self,
        value: Cell,
        it: SlotId,
        condition: ExprId,
        at: usize,
    ) -> Outcome {
        self.bind(it, value);
        if self.eval_bool(condition)? == Some(false) {
            return self.fail_at(ErrorKind::Constraint, at, Cause::Condition(condition, value));
        }
        Ok(())
    }

    /// Whether an arm's pattern takes `value`.
    #[inline]
    pub fn takes(&self, arm: &Arm, value: Cell) -> bool {
        match (value.as_int(), arm.lo.as_int(), arm.hi.as_int()) {
            (Some(int), Some(lo), Some(hi)) => lo <= int && int <= hi,
            _ => arm.lo.is_unknown() || self.equal_scalars(arm.lo, value),
        }
    }

    /// Puts the value of `id`, which may be a list or record written out, on the tape.
    pub fn build(&mut self, id: ExprId) -> Outcome {
        match *self.p.expr(id) {
            Expr::Build(kind, children) if Self::uses(FUNCTIONS) => {
                let header = self.ws.cells.len();
                self.charge(children.len.into())?;
                self.push(Cell::new(kind, 0, 0, 0))?;
                for &[name, child] in children.of(self.p.links).as_chunks().0 {
                    let index = self.ws.cells.len();
                    deeper(|| self.build(child))?;
                    self.ws.cells.update(index, |cell| cell.name = name);
                }
                self.close(header, usize::from(children.len / 2));
                Ok(())
            }
            Expr::If(condition, yes, no) if Self::uses(OPERATORS) => {
                match self.eval_bool(condition)? {
                    Some(holds) => deeper(|| self.build(if holds { yes } else { no })),
                    None => self.push(Cell::UNKNOWN),
                }
            }
            _ => self.eval(id).and_then(|value| self.push_copy(value.named(0))),
        }
    }

    /// Puts a value on the tape without links, so that it outlives what it was copied from.
    pub fn push_copy(&mut self, value: Cell) -> Outcome {
        if !value.is_container()
            || !Self::uses(FUNCTIONS | OPERATORS)
            || value.has(crate::value::cell::GIVEN)
        {
            return self.push(value);
        }
        let (header, mut cursor) = (self.ws.cells.len(), Cursor::new(value));
        self.charge(value.a as usize)?;
        self.push(Cell::new(value.kind, 0, 0, 0).named(value.name))?;
        while let Some(child) = cursor.next(self) {
            deeper(|| self.push_copy(child))?;
        }
        self.close(header, value.a as usize);
        Ok(())
    }

    pub(super) fn undefined<T>(&mut self, id: ExprId, reason: &'static str) -> Outcome<T> {
        self.fail(ErrorKind::Expression, Cause::Expression(id, reason))
    }

    fn compute(&mut self, id: ExprId) -> Outcome<Cell> {
        let result = match *self.p.expr(id) {
            Expr::Checksum(checksum, parts) if Self::uses(CRC | SUMS) => {
                return self.checksum(checksum, parts);
            }
            Expr::Binary(operator, left, right) if Self::uses(OPERATORS) => {
                let (left, right) = (self.eval(left)?, self.eval(right)?);
                if left.is_unknown() || right.is_unknown() {
                    return Ok(if left.is_unknown() { left } else { right });
                }
                if Self::uses(FUNCTIONS)
                    && operator == Binary::Add
                    && left.is_string()
                    && left.kind == right.kind
                {
                    let start = self.ws.scratch.len();
                    self.charge(left.b as usize / 16 + right.b as usize / 16)?;
                    self.keep(left).and_then(|()| self.keep(right))?;
                    return Ok(Cell::new(left.kind, SCRATCH, start, self.ws.scratch.len() - start));
                }
                self.binary(operator, left, right)
            }
            Expr::Unary(operator, operand) if Self::uses(OPERATORS) => match self.eval(operand)? {
                operand if operand.is_unknown() => Ok(operand),
                operand => self.unary(operator, operand)?,
            },
            Expr::If(condition, yes, no) if Self::uses(OPERATORS) => {
                match self.eval_bool(condition)? {
                    Some(holds) => return self.eval(if holds { yes } else { no }),
                    None => Ok(Cell::UNKNOWN),
                }
            }
            Expr::Member(parent, name) if Self::uses(FUNCTIONS) => match self.eval(parent)? {
                parent if parent.is_unknown() => Ok(parent),
                parent => {
                    self.member(parent, self.p.name(name)).ok_or("names a field that is not there")
                }
            },
            Expr::Offset(field) if Self::uses(FUNCTIONS) => Ok(Cell::word(
                self.slot(field).start.wrapping_sub(self.origin) as isize as u64,
                true,
            )),
            Expr::Remaining if self.writing => Ok(Cell::UNKNOWN),
            Expr::Remaining if Self::uses(FUNCTIONS) => {
                self.starve(Need { len: usize::MAX, ..Need::default() })?;
                Ok(Cell::count(self.end - self.pos))
            }
            Expr::Count { list, it, condition } if Self::uses(FUNCTIONS) => {
                return self.count(list, it, condition);
            }
            _ => Err(WRONG_KIND),
        };
        result.or_else(|reason| self.undefined(id, reason))
    }

    fn count(&mut self, list: ExprId, it: SlotId, condition: ExprId) -> Outcome<Cell> {
        let items = self.eval(list)?;
        if !items.is_container() {
            return if items.is_unknown() {
                Ok(items)
            } else {
                self.undefined(list, "is not a list")
            };
        }
        self.charge(items.a as usize)?;
        let (mut cursor, mut count) = (Cursor::new(items), 0);
        while let Some(item) = cursor.next(self) {
            self.bind(it, item);
            let Some(holds) = self.eval_bool(condition)? else { return Ok(Cell::UNKNOWN) };
            count += usize::from(holds);
        }
        Ok(Cell::count(count))
    }

    /// Appends the text or bytes of `cell` to the scratch buffer.
    pub fn keep(&mut self, cell: Cell) -> Outcome {
        match self.outside_scratch(cell) {
            Some(bytes) => self.ws.scratch.extend(bytes),
            None => self.ws.scratch.repeat(cell.a as usize, cell.a as usize + cell.b as usize),
        }
    }

    /// Text made of `bytes`.
    pub fn new_text(&mut self, bytes: &[u8]) -> Outcome<Cell> {
        let start = self.ws.scratch.len();
        self.ws.scratch.extend(bytes).map(|()| Cell::new(Kind::Text, SCRATCH, start, bytes.len()))
    }

    fn unary(&mut self, operator: Unary, operand: Cell) -> Outcome<Result<Cell, &'static str>> {
        Ok(match (operator, operand.kind) {
            (Unary::Len, Kind::Text) => Ok(Cell::count(char_count(self.bytes(operand)))),
            (Unary::Len, Kind::Bytes) => Ok(Cell::count(operand.b as usize)),
            (Unary::Len, _) if operand.is_container() => Ok(Cell::count(operand.a as usize)),
            (Unary::Not, Kind::Bool) => Ok(Cell::bool(operand.a == 0)),
            (Unary::Chr, Kind::Int) if Self::uses(FUNCTIONS) => {
                match operand.as_int().and_then(|code| char::from_u32(code.try_into().ok()?)) {
                    Some(character) => {
                        Ok(self.new_text(character.encode_utf8(&mut [0; 4]).as_bytes())?)
                    }
                    None => Err("is not a character"),
                }
            }
            (Unary::Ord, Kind::Text) if Self::uses(FUNCTIONS) => {
                match Encoding::Utf8.decode(self.bytes(operand)) {
                    Some((character, width)) if width == operand.b as usize => {
                        Ok(Cell::count(character as usize))
                    }
                    _ => Err("takes one character"),
                }
            }
            (Unary::IsUtf8, Kind::Text | Kind::Bytes) if Self::uses(FUNCTIONS) => {
                Ok(Cell::bool(Encoding::Utf8.borrows(self.bytes(operand))))
            }
            (Unary::KindOf, kind) if Self::uses(FUNCTIONS) => {
                Ok(self.new_text(operators::kind_name(kind).as_bytes())?)
            }
            _ if Self::uses(ARITHMETIC) => operators::unary(operator, operand),
            _ => Err(WRONG_KIND),
        })
    }

    #[inline]
    fn binary(&self, operator: Binary, left: Cell, right: Cell) -> Result<Cell, &'static str> {
        if let Some(result) = operators::cheap(operator, left, right) {
            return result;
        }
        if let Binary::Equal | Binary::NotEqual = operator {
            let equal = if Self::uses(FUNCTIONS) {
                self.equal(left, right)
            } else {
                self.equal_scalars(left, right)
            };
            return Ok(Cell::bool(equal == (operator == Binary::Equal)));
        }
        if Self::uses(FUNCTIONS) && operator == Binary::Has {
            return Ok(Cell::bool(
                left.is_container() && self.on_sequence(Binary::Index, left, right).is_ok(),
            ));
        }
        if Self::uses(FUNCTIONS) && (left.is_string() || left.is_container()) {
            return self.on_sequence(operator, left, right);
        }
        if Self::uses(ARITHMETIC) {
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
                Kind::List => at(left.a as usize).and_then(|at| self.children(left).nth(at)),
                Kind::Bytes => at(left.b as usize)
                    .and_then(|at| Some(Cell::count((*self.bytes(left).get(at)?).into()))),
                Kind::Text => core::str::from_utf8(self.bytes(left)).ok().and_then(|text| {
                    let (start, character) = text.char_indices().nth(at(text.chars().count())?)?;
                    Some(left.slice(start, character.len_utf8()))
                }),
                _ => self
                    .children(left)
                    .map(|child| self.entry(left, child))
                    .find_map(|(key, value)| self.equal(key, right).then_some(value)),
            };
            return found.ok_or(ABSENT);
        }
        if !left.is_string() || !right.is_string() {
            return Err(WRONG_KIND);
        }
        let (left, right) = (self.bytes(left), self.bytes(right));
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
