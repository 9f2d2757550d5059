//! From an expression to its closures.

use super::{Code, Integer, Operand, Term, int_of};
use crate::bytecode::Memory;
use crate::bytecode::lookup::Lookup;
use crate::bytecode::text::Known;
use crate::bytecode::word::Word;
use crate::eval::operators::{self, kind_name};
use crate::program::{Binary, Expr, ExprId, Gives, Over, Pattern, SlotId, Tables, Unary};
use crate::value::cell::{Cell, Kind};
use crate::value::store::{Store, Values};
use crate::wire::text::char_count;
use alloc::{boxed::Box, vec::Vec};

/// The most closures of an expression. That bounds the native stack, and the cost of shared parts.
const BUDGET: usize = 64;
/// The most items that are gone through.
const FEW: u32 = 16;

pub(super) struct Compiler<'t> {
    pub p: &'t Tables<'t>,
    pub own: Option<SlotId>,
    /// The slot of the item, within a `count`.
    it: Option<SlotId>,
    budget: usize,
}

fn code<T>(code: impl Fn(&Memory<'_, '_>, &[u8]) -> Option<T> + Send + Sync + 'static) -> Code<T> {
    Box::new(code)
}

/// What is left to the evaluator.
fn unknown<T>() -> Code<T> {
    Box::new(|_, _| None)
}

const fn is_test(expr: &Expr) -> bool {
    use Binary::{EndsWith, Equal, Has, Less, LessOrEqual, NotEqual, StartsWith};
    matches!(
        expr,
        Expr::Unary(Unary::Not, _)
            | Expr::Binary(Equal | NotEqual | Less | LessOrEqual | StartsWith | EndsWith | Has, ..)
    )
}

const fn is_number(value: &Word) -> bool {
    matches!(value.cell().kind, Kind::Int | Kind::Float)
}

impl<'t> Compiler<'t> {
    pub const fn new(p: &'t Tables<'t>, own: Option<SlotId>) -> Self {
        Self { p, own, it: None, budget: BUDGET }
    }

    const fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }

    fn string(&self, id: ExprId) -> Option<(Kind, &'t [u8])> {
        let constant = self.p.constant(id).filter(|it| it.is_string())?;
        Some((constant.kind, Store { pool: self.p.pool, ..Store::default() }.string(constant)))
    }

    /// Whether arithmetic plainly has a float in it, not far down.
    fn has_float(&self, id: ExprId, depth: u8) -> bool {
        let within = |id| depth > 0 && self.has_float(id, depth - 1);
        match *self.p.expr(id) {
            Expr::Const(cell) => cell.kind == Kind::Float,
            Expr::Unary(Unary::Float, _) => true,
            Expr::Unary(Unary::Negate | Unary::Abs, operand) => within(operand),
            Expr::Binary(_, left, right) => within(left) || within(right),
            _ => false,
        }
    }

    pub fn operand(&mut self, id: ExprId) -> Operand {
        match *self.p.expr(id) {
            Expr::Const(cell) if !cell.is_unknown() => Operand::Const(Word::of(cell)),
            Expr::Slot(slot) if self.it == Some(slot) => {
                Operand::Code(code(|m, _| Word::known(m.item.get().cell())))
            }
            Expr::Slot(slot) => Operand::Slot(slot),
            _ => Operand::Code(if self.spend() { self.any(id) } else { unknown() }),
        }
    }

    fn any(&mut self, id: ExprId) -> Code<Word> {
        use Unary::{Abs, Complement, Float, Log2, Negate, Round};
        match *self.p.expr(id) {
            Expr::Member(parent, name) => {
                let parent = self.operand(parent);
                code(move |m, out| Word::known(m.field(parent.get(m, out)?.cell(), name)?.cell()))
            }
            Expr::If(condition, yes, no) => self.switch(id).unwrap_or_else(|| {
                let (test, yes, no) = (self.test(condition), self.operand(yes), self.operand(no));
                code(move |m, out| if test(m, out)? { &yes } else { &no }.get(m, out))
            }),
            Expr::Checksum(checksum, parts) => self.checksum(checksum, parts),
            ref test if is_test(test) => {
                let test = self.test(id);
                code(move |m, out| test(m, out).map(|holds| Word::of(Cell::bool(holds))))
            }
            Expr::Unary(operator @ (Abs | Complement | Float | Log2 | Negate | Round), operand) => {
                let operand = self.operand(operand);
                code(move |m, out| {
                    operators::unary(operator, operand.get(m, out).filter(is_number)?.cell())
                        .ok()
                        .map(Word::of)
                })
            }
            Expr::Binary(Binary::Index, list, index) => self.index(list, index),
            Expr::Binary(operator, left, right) if self.has_float(id, 3) => {
                self.on_numbers(operator, left, right)
            }
            _ => {
                let integer = self.computed_integer(id).unwrap_or_else(|| Integer::Code(unknown()));
                code(move |m, out| {
                    integer.get(m, out).map(|int| Word::of(Cell::word(int as u64, true)))
                })
            }
        }
    }

    fn on_numbers(&mut self, operator: Binary, left: ExprId, right: ExprId) -> Code<Word> {
        let (left, right) = (self.operand(left), self.operand(right));
        code(move |m, out| {
            let [left, right] = [&left, &right].map(|it| it.get(m, out).filter(is_number));
            operators::arithmetic(operator, left?.cell(), right?.cell()).ok().map(Word::of)
        })
    }

    fn index(&mut self, list: ExprId, index: ExprId) -> Code<Word> {
        let (list, index) = (self.operand(list), self.integer(index));
        code(move |m, out| {
            let (list, index) =
                (list.get(m, out)?.cell(), usize::try_from(index.get(m, out)?).ok()?);
            match list.kind {
                Kind::List if !list.is_packed() && index < FEW as usize => {
                    Word::known(m.children(list).nth(index)?)
                }
                Kind::Bytes => {
                    m.bytes(list).get(index).map(|&byte| Word::of(Cell::count(byte.into())))
                }
                Kind::Text => {
                    m.bytes(list).get(..=index)?.is_ascii().then(|| Word::of(list.slice(index, 1)))
                }
                _ => None,
            }
        })
    }

    /// A chain of conditions that compare one subject with constants, as a `match` gives.
    fn switch(&mut self, mut id: ExprId) -> Option<Code<Word>> {
        let (p, mut subject, mut arms) = (self.p, None, Vec::new());
        while let Expr::If(condition, yes, no) = *p.expr(id)
            && let Expr::Binary(Binary::Equal, left, right) = *p.expr(condition)
            && let Some(only) =
                p.constant(right).filter(|it| it.is_string() || it.kind == Kind::Int)
            && p.expr(*subject.get_or_insert(left)) == p.expr(left)
        {
            arms.push((Pattern { lo: only, hi: only }, yes));
            id = no;
        }
        let subject = self.operand(subject.filter(|_| arms.len() > 2)?);
        let lookup = Lookup::new(p, arms.iter().map(|arm| arm.0));
        let arms: Vec<_> =
            arms.iter().map(|arm| arm.1).chain([id]).map(|it| self.operand(it)).collect();
        Some(code(move |m, out| arms.get(lookup.of(m, subject.get(m, out)?.cell()))?.get(m, out)))
    }

    pub fn integer(&mut self, id: ExprId) -> Integer {
        match *self.p.expr(id) {
            Expr::Const(cell) => int_of(cell).map_or(Integer::Code(unknown()), Integer::Const),
            Expr::Slot(slot) if self.it != Some(slot) => Integer::Slot(slot),
            _ if !self.spend() => Integer::Code(unknown()),
            _ => self.computed_integer(id).unwrap_or_else(|| {
                let any = self.any(id);
                Integer::Code(code(move |m, out| int_of(any(m, out)?.cell())))
            }),
        }
    }

    /// None for the expressions whose values may be of any kind.
    fn computed_integer(&mut self, id: ExprId) -> Option<Integer> {
        let (term, inner) = Term::around(self.p, id);
        Some(Integer::Code(match *self.p.expr(inner) {
            Expr::Slot(slot) if self.it == Some(slot) => {
                code(move |m, _| term.get(int_of(m.item.get().cell())?))
            }
            Expr::Slot(slot) => return Some(Integer::Term(slot, term)),
            Expr::Member(parent, name) => {
                let parent = self.operand(parent);
                code(move |m, out| {
                    term.get(int_of(m.field(parent.get(m, out)?.cell(), name)?.cell())?)
                })
            }
            Expr::Size(first, last) => code(move |m, _| {
                term.get(m.slot(last)?.span.end.saturating_sub(m.slot(first)?.span.start).into())
            }),
            Expr::Unary(Unary::Len, operand) => {
                let operand = self.operand(operand);
                code(move |m, out| term.get(len(m, operand.get(m, out)?.cell())?))
            }
            _ if inner != id => {
                let inner = self.integer(inner);
                code(move |m, out| term.get(inner.get(m, out)?))
            }
            Expr::Over(Over { gives: Gives::Count, list, it, index: None, body })
                if self.it.is_none() =>
            {
                self.count(list, it, body)
            }
            Expr::Remaining => {
                code(|m, _| (!m.at.open && !m.at.is_output()).then(|| (m.at.end - m.at.pos) as i64))
            }
            Expr::Binary(Binary::Occurrences, text, part) => {
                self.on_strings(text, part, |text, part| match *part {
                    [only] => Some(text.iter().filter(|&&byte| byte == only).count() as i64),
                    [first, second, ..] => {
                        (!text.windows(2).any(|pair| pair == [first, second])).then_some(0)
                    }
                    [] => None,
                })
            }
            Expr::Binary(operator, left, right) => return self.arithmetic(operator, left, right),
            _ => return None,
        }))
    }

    /// The evaluator has the long lists, since it charges for them.
    fn count(&mut self, list: ExprId, it: SlotId, body: ExprId) -> Code<i64> {
        let list = self.operand(list);
        self.it = Some(it);
        let test = self.test(body);
        self.it = None;
        code(move |m, out| {
            let list = list.get(m, out)?.cell();
            (list.kind == Kind::List && list.a <= FEW).then_some(())?;
            m.children(list).try_fold(0, |count, item| {
                m.item.set(Word::of(item));
                Some(count + i64::from(test(m, out)?))
            })
        })
    }

    fn arithmetic(&mut self, operator: Binary, left: ExprId, right: ExprId) -> Option<Integer> {
        let both = (left, right);
        Some(Integer::Code(match operator {
            Binary::Add => self.on_integers(both, i64::checked_add),
            Binary::Subtract => self.on_integers(both, i64::checked_sub),
            Binary::Multiply => self.on_integers(both, i64::checked_mul),
            Binary::Divide => self.on_integers(both, |a, b| (b > 0).then(|| a.div_euclid(b))),
            Binary::Remainder => self.on_integers(both, |a, b| (b > 0).then(|| a.rem_euclid(b))),
            Binary::And => self.on_integers(both, |a, b| Some(a & b)),
            Binary::Or => self.on_integers(both, |a, b| Some(a | b)),
            Binary::Xor => self.on_integers(both, |a, b| Some(a ^ b)),
            Binary::ShiftLeft => self
                .on_integers(both, |a, b| (0..63).contains(&b).then(|| a.checked_mul(1 << b))?),
            Binary::ShiftRight => {
                self.on_integers(both, |a, b| (0..64).contains(&b).then(|| a >> b))
            }
            Binary::Min => self.on_integers(both, |a, b| Some(a.min(b))),
            Binary::Max => self.on_integers(both, |a, b| Some(a.max(b))),
            _ => return None,
        }))
    }

    fn on_integers<T>(
        &mut self,
        (left, right): (ExprId, ExprId),
        apply: impl Fn(i64, i64) -> Option<T> + Send + Sync + 'static,
    ) -> Code<T> {
        let (left, right) = (self.integer(left), self.integer(right));
        code(move |m, out| apply(left.get(m, out)?, right.get(m, out)?))
    }

    fn on_strings<T>(
        &mut self,
        left: ExprId,
        right: ExprId,
        apply: impl Fn(&[u8], &[u8]) -> Option<T> + Send + Sync + 'static,
    ) -> Code<T> {
        let (left, right) = (self.operand(left), self.operand(right));
        code(move |m, out| {
            let (left, right) = (left.get(m, out)?.cell(), right.get(m, out)?.cell());
            (left.is_string() && right.is_string()).then(|| apply(m.bytes(left), m.bytes(right)))?
        })
    }

    pub fn test(&mut self, id: ExprId) -> Code<bool> {
        if !self.spend() {
            return unknown();
        }
        match *self.p.expr(id) {
            Expr::Unary(Unary::Not, operand) => {
                let test = self.test(operand);
                code(move |m, out| test(m, out).map(|holds| !holds))
            }
            Expr::If(condition, yes, no) => self.either(condition, yes, no),
            ref test @ Expr::Binary(operator, left, right) if is_test(test) => {
                self.compare(operator, left, right)
            }
            _ => {
                let any = self.operand(id);
                code(move |m, out| {
                    let value = any.get(m, out)?.cell();
                    (value.kind == Kind::Bool).then_some(value.a != 0)
                })
            }
        }
    }

    /// `&&` and `||` have a constant on one side.
    fn either(&mut self, condition: ExprId, yes: ExprId, no: ExprId) -> Code<bool> {
        let constant =
            |id| self.p.constant(id).filter(|it| it.kind == Kind::Bool).map(|it| it.a != 0);
        let (when, gives, other) = match (constant(yes), constant(no)) {
            (Some(gives), _) => (true, gives, no),
            (_, Some(gives)) => (false, gives, yes),
            _ => {
                let [test, yes, no] = [condition, yes, no].map(|id| self.test(id));
                return code(move |m, out| if test(m, out)? { yes(m, out) } else { no(m, out) });
            }
        };
        let (test, other) = (self.test(condition), self.test(other));
        code(move |m, out| if test(m, out)? == when { Some(gives) } else { other(m, out) })
    }

    fn compare(&mut self, operator: Binary, left: ExprId, right: ExprId) -> Code<bool> {
        let (both, is_text) = ((left, right), self.string(left).or(self.string(right)).is_some());
        match operator {
            Binary::Less if is_text => self.on_strings(left, right, |a, b| Some(a < b)),
            Binary::LessOrEqual if is_text => self.on_strings(left, right, |a, b| Some(a <= b)),
            Binary::Less => self.on_integers(both, |a, b| Some(a < b)),
            Binary::LessOrEqual => self.on_integers(both, |a, b| Some(a <= b)),
            Binary::StartsWith => self.on_strings(left, right, |text, part| {
                Some(text.len() >= part.len() && text.iter().zip(part).all(|(a, b)| a == b))
            }),
            Binary::EndsWith => self.on_strings(left, right, |text, part| {
                let mut pairs = text.iter().rev().zip(part.iter().rev());
                Some(text.len() >= part.len() && pairs.all(|(a, b)| a == b))
            }),
            Binary::Has => {
                let (record, name) = (self.operand(left), self.operand(right));
                code(move |m, out| match (record.get(m, out)?.cell(), name.get(m, out)?.cell()) {
                    (record, name) if (record.kind, name.kind) == (Kind::Record, Kind::Text) => {
                        Some(m.member(record, m.bytes(name)).is_some())
                    }
                    (other, _) => (!other.is_container()).then_some(false),
                })
            }
            _ => self.equality(left, right, operator == Binary::Equal),
        }
    }

    fn equality(&mut self, left: ExprId, right: ExprId, wanted: bool) -> Code<bool> {
        let is_arithmetic = |id| Term::around(self.p, id).1 != id;
        match (*self.p.expr(left), self.string(right)) {
            (Expr::Unary(Unary::KindOf, operand), Some((Kind::Text, name))) => {
                let (operand, name) = (self.operand(operand), Box::<[u8]>::from(name));
                code(move |m, out| {
                    Some(
                        (*kind_name(operand.get(m, out)?.cell().kind).as_bytes() == *name)
                            == wanted,
                    )
                })
            }
            (_, Some((kind, text))) => {
                let (left, text) = (self.operand(left), Known::new(text));
                code(move |m, out| {
                    let left = left.get(m, out)?.cell();
                    Some((left.kind == kind && text.is(m.text(left))) == wanted)
                })
            }
            _ if is_arithmetic(left) || is_arithmetic(right) => {
                self.on_integers((left, right), move |a, b| Some((a == b) == wanted))
            }
            _ => {
                let (left, right) = (self.operand(left), self.operand(right));
                code(move |m, out| {
                    let (left, right) = (left.get(m, out)?.cell(), right.get(m, out)?.cell());
                    (!left.is_container() || !right.is_container())
                        .then(|| m.equal_scalars(left, right) == wanted)
                })
            }
        }
    }
}

#[inline(always)]
fn len(m: &Memory<'_, '_>, value: Cell) -> Option<i64> {
    match value.kind {
        Kind::Bytes => Some(value.b.into()),
        Kind::Text if m.text(value).is_ascii() => Some(value.b.into()),
        Kind::Text => Some(char_count(m.bytes(value)) as i64),
        _ => value.is_container().then_some(value.a.into()),
    }
}
