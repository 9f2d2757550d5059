//! Expressions. Where the kinds of the operands are known, they become Rust's own operators; where
//! not, calls on a `Val`.

mod bytes;
mod lists;
mod operators;
mod repeats;

pub(super) use operators::{any_of, not};

use super::generator::Generator;
use super::operand::{Int, Miss, Operand, Ty, working_type};
use super::uses::{Need, reads_of};
use crate::compile::Map;
use crate::emit::model::Type;
use crate::emit::model::ranges::{OFFSETS, hull};
use crate::program::*;
use crate::stack::deeper;
use alloc::{format, string::String, vec::Vec};

/// An operand that is mentioned twice and has more code than this becomes a closure.
const LONG: usize = 200;

/// The whole expression, or the body of an `each` or its kin.
#[derive(Default)]
struct Level {
    /// The slots that it fills.
    slots: Vec<SlotId>,
    closures: String,
    shared: Map<usize, Operand>,
}

/// The expression that is being written.
#[derive(Default)]
pub(super) struct State {
    levels: Vec<Level>,
    /// The operands that it has more than once, each with a number that its copies share.
    repeated: Map<ExprId, usize>,
    /// A value that is not known yet counts as what it is assumed to be.
    assumes: bool,
    /// The field being derived, whose own bytes count as zero.
    deriving: Option<Item>,
    closures: usize,
}

/// A size or count.
pub(super) enum Size {
    Known(String),
    /// The `Val` that it is assumed to be.
    Unknown(String),
    /// A `Val`, and its size if that is known.
    Maybe(String, String),
}

impl Size {
    pub fn as_option(&self) -> String {
        match self {
            Self::Known(size) => format!("Some({size})"),
            Self::Unknown(_) => "None".into(),
            Self::Maybe(val, size) => {
                format!("(match {val} {{ rt::Val::Unknown => None, size => Some({size}) }})")
            }
        }
    }

    /// Where it is known whenever the code runs, as it is when parsing.
    pub fn or_zero(&self) -> String {
        if let Self::Known(size) = self {
            size.clone()
        } else {
            format!("{}.unwrap_or(0_usize)", self.as_option())
        }
    }
}

impl Generator<'_> {
    /// A whole expression.
    pub fn expr(&mut self, id: ExprId) -> Operand {
        self.expressions.repeated = repeats::find(&self.tables, id);
        self.scoped(|this| this.level(Vec::new(), id))
    }

    /// The same, where one that is not known yet has the code of its guess.
    pub fn computed(&mut self, id: ExprId) -> Operand {
        let operand = self.expr(id);
        if operand.ty == Ty::Unknown { Operand::new(self.guess(id), Ty::Unknown) } else { operand }
    }

    /// What a derived field or a `let` should hold.
    pub fn derive(&mut self, item: &Item, out: &mut String) -> Operand {
        let (Some(expr), name) = (item.expr(), self.name(item.name)) else {
            return Operand::null();
        };
        self.expressions.deriving = Some(*item)
            .filter(|it| it.is_derived() && (it.timing == Timing::Late || it.container > 0));
        let operand = self.integer_list(expr, name, out).unwrap_or_else(|| self.computed(expr));
        self.expressions.deriving = None;
        operand
    }

    /// The `Val` that an expression gives if the assumptions hold.
    pub fn guess(&mut self, id: ExprId) -> String {
        let is_assumed = |it: &Operand| it.ty == Ty::Unknown && *it != Operand::unknown();
        if !reads_of(&self.tables, id)
            .iter()
            .any(|read| self.scope.slots.get(read).is_some_and(is_assumed))
        {
            return Operand::unknown().code;
        }
        self.expressions.assumes = true;
        let guess = self.expr(id);
        self.expressions.assumes = false;
        format!("w.assume(|| Ok({}))", self.val(&guess))
    }

    pub fn size(&mut self, id: ExprId) -> Size {
        match self.computed(id) {
            Operand { ty: Ty::Unknown, code, .. } => Size::Unknown(code),
            Operand { ty: Ty::Maybe, code, .. } => {
                Size::Maybe(code, self.as_size(&Operand::new("size", Ty::Any)))
            }
            known => Size::Known(self.as_size(&known)),
        }
    }

    /// A size of layout, which is guessed while it is unknown.
    pub fn layout_size(&mut self, size: &Size) -> String {
        self.layouts.guesses += usize::from(!matches!(size, Size::Known(_)));
        match size {
            Size::Known(size) => format!("rt::Size::Known({size})"),
            Size::Unknown(guess) => format!("rt::Size::Guessed({guess}.guessed_size())"),
            Size::Maybe(..) => {
                format!("{}.map_or(rt::Size::Guessed(0), rt::Size::Known)", size.as_option())
            }
        }
    }

    /// A condition, which while it is unknown counts as `unknown`.
    pub fn condition(&mut self, id: ExprId, unknown: bool) -> Operand {
        let operand = self.expr(id);
        self.truth(&operand, unknown)
    }

    pub fn truth(&mut self, operand: &Operand, unknown: bool) -> Operand {
        let known = |this: &mut Self, operand| {
            let never = Operand::new(
                this.refuse("bool", "Expression", "it is neither true nor false"),
                Ty::Bool,
            );
            this.boolean(operand, Miss::Undefined).unwrap_or(never)
        };
        match operand.ty {
            Ty::Unknown => Operand::bool(unknown),
            Ty::Maybe => {
                let truth = known(self, &Operand::new("truth", Ty::Any)).code;
                Operand::new(
                    format!(
                        "(match {} {{ rt::Val::Unknown => {unknown}, truth => {truth} }})",
                        operand.code
                    ),
                    Ty::Bool,
                )
            }
            _ => known(self, operand),
        }
    }

    /// An expression within which `slots` are filled.
    fn level(&mut self, slots: Vec<SlotId>, id: ExprId) -> Operand {
        self.expressions.levels.push(Level { slots, ..Level::default() });
        let operand = self.operand(id);
        let closures =
            self.expressions.levels.pop().map(|level| level.closures).unwrap_or_default();
        match operand.ty {
            _ if closures.is_empty() || operand.constant.is_some() || operand.ty == Ty::Unknown => {
                operand
            }
            Ty::Data(_) => {
                Operand::new(format!("(*{{ {closures} &{} }})", operand.code), operand.ty)
            }
            _ => Operand::new(format!("({{ {closures} {} }})", operand.code), operand.ty),
        }
    }

    fn operand(&mut self, id: ExprId) -> Operand {
        let number = self.expressions.repeated.get(&id).copied();
        if let Some(shared) =
            self.expressions.levels.iter().find_map(|level| level.shared.get(&number?))
        {
            return shared.clone();
        }
        let operand = deeper(|| self.operation(id));
        let is_value = operand.ty.is_plain() || matches!(operand.ty, Ty::Any | Ty::Maybe);
        let Some(number) = number.filter(|_| is_value && operand.code.len() > LONG) else {
            return operand;
        };
        // It is computed where it is mentioned, since it may fail where it is not.
        let (reads, state) = (reads_of(&self.tables, id), &mut self.expressions);
        let at = state
            .levels
            .iter()
            .rposition(|level| reads.iter().any(|it| level.slots.contains(&it.0)));
        state.closures += 1;
        let (level, name) =
            (&mut state.levels[at.unwrap_or(0)], format!("shared{}", state.closures));
        level.closures += &format!("let {name} = || rt::Result::Ok({});", operand.typed());
        level.shared.entry(number).or_insert(Operand::new(format!("{name}()?"), operand.ty)).clone()
    }

    fn operation(&mut self, id: ExprId) -> Operand {
        let io = self.scope.io;
        let offset = |at: &str| {
            Operand::new(format!("{io}.offset({at})"), Ty::Int(Int { name: "i64", range: OFFSETS }))
        };
        match *self.tables.expr(id) {
            Expr::Const(constant) => self.of_constant(constant),
            Expr::Slot(slot) => match self.scope.slots.get(&(slot, Need::Value)).cloned() {
                Some(known) if known.ty != Ty::Unknown => known,
                Some(guess) if self.expressions.assumes => Operand::new(guess.code, Ty::Maybe),
                _ => Operand::unknown(),
            },
            Expr::Size(first, last) => {
                Operand::size(format!("{}.size()", self.fields(first, last)))
            }
            Expr::Offset(field) => offset(&format!("{}.start()", self.span(field, Need::Span))),
            Expr::Here => offset(&format!("{io}.pos()")),
            Expr::Remaining | Expr::Window if self.is_printing() => Operand::unknown(),
            Expr::Window => Operand::new("r.window()?", Ty::Bytes),
            Expr::Remaining => Operand::size("r.remaining()?"),
            Expr::Member(whole, name) => {
                let whole = self.operand(whole);
                self.select(&whole, self.name(name))
            }
            Expr::Unary(operator, operand) => {
                let operand = self.operand(operand);
                self.unary(operator, &operand)
            }
            Expr::Binary(operator, left, right) => {
                self.on_written_list(operator, left, right).unwrap_or_else(|| {
                    let (left, right) = (self.operand(left), self.operand(right));
                    self.binary(operator, &left, &right)
                })
            }
            Expr::If(condition, yes, no) => self.conditional(condition, yes, no),
            Expr::Over(over) => self.over(over),
            Expr::Slice { whole, lo, hi, inclusive } => self.slice(whole, [lo, hi], inclusive),
            Expr::Item { spans, index, measure } => match (self.item_span(spans, index), measure) {
                (None, _) => Operand::unknown(),
                (Some(span), Measure::Offset) => offset(&format!("{span}.start()")),
                (Some(span), Measure::Place) => Operand::size(format!("{span}.start()")),
                (Some(span), Measure::Size | Measure::Bytes) => {
                    Operand::size(format!("{span}.size()"))
                }
            },
            Expr::Stored(name, labels) => {
                let name = self.operand(name);
                self.stored(&name, labels, &mut |_, other| other.clone())
            }
            Expr::Checksum(checksum, parts) => {
                self.checksum(checksum, parts.of(self.tables.operands))
            }
            Expr::Bytes(first, last) => {
                let (span, own) = (self.field_bytes(first, last), self.own());
                Operand::new(
                    format!("{io}.copy_of({span}, {})?", own.as_deref().unwrap_or("rt::Own::None")),
                    Ty::Any,
                )
            }
            Expr::Encode(..) => Operand::new(self.refuse("rt::Val<'_>", "Expression", ""), Ty::Any),
            Expr::Extern(index, arguments) => {
                self.need_heap("an `extern` function");
                let name = super::generator::identifier(
                    self.format.sources.text(self.format.externs[index as usize]),
                );
                let arguments: Vec<_> =
                    arguments.of(self.tables.operands).iter().map(|&it| self.operand(it)).collect();
                let vals: String = arguments.iter().map(|it| self.val(it) + ",").collect();
                self.dynamic(
                    &Vec::from_iter(&arguments),
                    format!("{io}.check(rt::supplied(super::{name}, &[{vals}]))?"),
                )
            }
            Expr::Build(kind, members) => self.build(kind, members),
        }
    }

    /// The `Val` that `code` computes from `operands`.
    fn dynamic(&self, operands: &[&Operand], code: String) -> Operand {
        if operands.iter().any(|it| it.ty == Ty::Unknown) {
            return Operand::unknown();
        }
        Operand::new(
            code,
            if operands.iter().any(|it| it.ty == Ty::Maybe) { Ty::Maybe } else { Ty::Any },
        )
    }

    /// `whole.name`
    pub fn select(&mut self, whole: &Operand, name: &str) -> Operand {
        if let Ty::Data(ty) = whole.ty {
            let has_field = |row: &crate::emit::model::Row| match &row.ty {
                Type::Struct(record) => record.fields.iter().any(|it| it.name == name),
                Type::Entry(..) | Type::List(..) => true,
                _ => false,
            };
            let is_sure = name != "_"
                && self.members(ty).into_iter().filter(|&row| has_field(row)).count() == 1;
            let record = is_sure.then(|| self.member(whole, Miss::Undefined, &has_field)).flatten();
            if let Some(field) =
                record.and_then(|it| self.field(&it, name)).filter(|it| it.constant.is_none())
            {
                return field;
            }
        } else if let Some(field) = self.field(whole, name) {
            return field;
        }
        let member = format!("{}.member({name:?})", self.val(whole));
        self.dynamic(&[whole], self.unwrapped(&member, Miss::Undefined))
    }

    /// What an enum's `name` stands for. `other` gives the same of any other value.
    pub fn stored(
        &mut self,
        name: &Operand,
        labels: Rows<Label>,
        other: &mut dyn FnMut(&mut Self, &Operand) -> Operand,
    ) -> Operand {
        if name.ty == Ty::Unknown {
            return name.clone();
        }
        let (labels, mut lets) = (labels.of(self.tables.labels), String::new());
        self.scoped(|this| {
            let name = this.bind("name", name, &mut lets);
            let mut results: Vec<_> = labels.iter().map(|it| this.of_constant(it.stored)).collect();
            let is_numbered = matches!(name.ty, Ty::Data(ty) if this.is_numbered(ty, labels));
            let number = is_numbered.then(|| this.integer(&name, Miss::Undefined)).flatten();
            let is_closed = is_numbered && number.is_none();
            let rest = other(
                this,
                number.as_ref().unwrap_or(if is_closed && !results.is_empty() {
                    &results[0]
                } else {
                    &name
                }),
            );
            results.push(rest);
            let ty = results
                .iter()
                .map(|it| it.ty.clone())
                .reduce(|a, b| join(&a, &b))
                .unwrap_or(Ty::Any);
            let ty = if name.ty == Ty::Maybe { Ty::Maybe } else { ty };
            let patterns: Vec<_> =
                labels.iter().map(|it| Vec::from([Pattern { lo: it.text, hi: it.text }])).collect();
            let code = this.switch(&name, &patterns, &mut |this, arm| {
                this.coerce(&results[arm.unwrap_or(labels.len())], &ty)
            });
            Operand::new(format!("({{ {lets} {code} }})"), ty)
        })
    }

    /// Whether a type has nothing but these names and integers.
    fn is_numbered(&self, ty: crate::emit::model::TypeId, labels: &[Label]) -> bool {
        use crate::emit::model::Holds;
        let Type::Enum(variants) = &self.model[ty].ty else { return false };
        variants.iter().all(|variant| match &variant.holds {
            Holds::Name(name) => labels.iter().any(|it| self.tree().text(it.text) == name),
            Holds::Value(ty) => matches!(self.model[*ty].ty, Type::Int(_)),
            Holds::Null => false,
        })
    }

    /// An operand as one of the type `ty`, which is the join of its own and others.
    pub fn coerce(&mut self, operand: &Operand, ty: &Ty) -> String {
        match ty {
            Ty::Int(int) => operand.cast_alone(int.name),
            Ty::Float(8) => super::operand::wide_float(operand),
            Ty::Any | Ty::Maybe => self.val(operand),
            Ty::Data(_) => format!("&{}", operand.code),
            Ty::Tuple(fields) if self.type_of(ty) != self.type_of(&operand.ty) => {
                let whole = Operand::new("tuple", operand.ty.clone());
                let parts: Vec<_> = fields
                    .iter()
                    .filter_map(|it| Some((self.field(&whole, &it.0)?, &it.1)))
                    .collect();
                let parts: String =
                    parts.iter().map(|(part, ty)| self.coerce(part, ty) + ",").collect();
                format!("({{ let tuple = {}; ({parts}) }})", operand.code)
            }
            _ => operand.code.clone(),
        }
    }

    fn conditional(&mut self, condition: ExprId, yes: ExprId, no: ExprId) -> Operand {
        let subject = self.operand(condition);
        match subject.known_bool() {
            _ if subject.ty == Ty::Unknown => return subject,
            Some(holds) => return self.operand(if holds { yes } else { no }),
            None => {}
        }
        let (yes, no) = (self.operand(yes), self.operand(no));
        if subject.ty == Ty::Maybe {
            let truth = self.truth(&Operand::new("truth", Ty::Any), false).code;
            let choice =
                format!("if {truth} {{ {} }} else {{ {} }}", self.val(&yes), self.val(&no));
            return Operand::new(
                format!(
                    "(match {} {{ rt::Val::Unknown => rt::Val::Unknown, truth => {choice} }})",
                    subject.code
                ),
                Ty::Maybe,
            );
        }
        let (truth, ty) = (self.truth(&subject, false).code, join(&yes.ty, &no.ty));
        let code = match (
            yes.known_bool().filter(|_| ty == Ty::Bool),
            no.known_bool().filter(|_| ty == Ty::Bool),
        ) {
            (Some(true), Some(false)) => truth,
            (Some(false), Some(true)) => format!("(!({truth}))"),
            (Some(true), None) => format!("(({truth}) || ({}))", no.code),
            (Some(false), None) => format!("(!({truth}) && ({}))", no.code),
            (None, Some(false)) => format!("(({truth}) && ({}))", yes.code),
            (None, Some(true)) => format!("(!({truth}) || ({}))", yes.code),
            _ => format!(
                "(if {truth} {{ {} }} else {{ {} }})",
                self.coerce(&yes, &ty),
                self.coerce(&no, &ty)
            ),
        };
        Operand::new(if let Ty::Data(_) = ty { format!("(*{code})") } else { code }, ty)
    }
}

/// A type for the values of both.
pub(super) fn join(left: &Ty, right: &Ty) -> Ty {
    match (left, right) {
        _ if left.is_unsure() || right.is_unsure() => Ty::Maybe,
        (Ty::Int(a), Ty::Int(b)) if a.name == b.name => {
            Ty::Int(Int { range: hull(a.range, b.range), ..*a })
        }
        (Ty::Int(a), Ty::Int(b)) => Ty::Int(working_type(&[*a, *b], hull(a.range, b.range))),
        (Ty::Float(a), Ty::Float(b)) => Ty::Float(*a.max(b)),
        (Ty::Tuple(a), Ty::Tuple(b)) if a.iter().map(|it| &it.0).eq(b.iter().map(|it| &it.0)) => {
            let fields: Vec<_> =
                a.iter().zip(b).map(|(a, b)| (a.0.clone(), join(&a.1, &b.1))).collect();
            if fields.iter().all(|it| it.1.is_plain()) { Ty::Tuple(fields) } else { Ty::Any }
        }
        (Ty::Null, Ty::Null) => Ty::Any,
        _ if left == right => left.clone(),
        _ => Ty::Any,
    }
}
