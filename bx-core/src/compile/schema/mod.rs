//! The shape of a description's values, as data for a binding to another language.
//!
//! A value does not say which rule made it, and an integer does not say how wide it was. A binding
//! that turns values into its own types needs both, so it walks a value beside these tables. For
//! `main = { k: u8, v: match k { 1 => time, _ => bytes } }` they hold, with indexes written out:
//!
//! ```text
//! ["record", [["k", 0, ["int", 0, 255]], ["v", 1, ["match", ["var", 0], [
//!     [[[1, 1]], ["rule", "time", …]], [null, ["bytes", null]]]]]], []]
//! ```
//!
//! | Shape | Holds |
//! | --- | --- |
//! | `null`, `bool`, `text` | |
//! | `int`; `float`; `bytes`; `const` | the least and most; the width; the size; the value |
//! | `enum`; `flags` | each name with what is stored, and the shape of others; each name with its mask |
//! | `list` | the item, a constant count, the variable `index`, and the [layout](rows) |
//! | `record` | the name, variable and shape of each field, then of each item that is not in the value |
//! | `dict`, `tag` | the record of an entry |
//! | `match`; `choice` | the subject, and each arm's ranges and shape; the alternatives |
//! | `rule` | the name, the body, and each parameter's variable and argument |
//! | `where`; `range` | the shape, a variable for its value, and a condition; the shape and its bounds |

mod rows;
mod subject;

use super::ir::*;
use super::modules::Modules;
use super::{Compiler, Format, Map};
use crate::program::{Collect, Leaf, Shape};
use crate::stack::deeper;
use crate::value::cell::{Cell, Name};
use crate::value::store::Store;
use crate::{Builder, ErrorKind, Value};
use alloc::{format, string::String, vec::Vec};

/// A value that is being put together.
#[derive(Clone, Debug)]
pub(super) enum Term {
    Cell(Cell),
    Text(String),
    List(Vec<Term>),
}

macro_rules! term {
    ($($part:expr),*) => { Term::List([$(Term::from($part)),*].into()) };
}
use term;

macro_rules! terms_from {
    ($($value:ident: $type:ty => $term:expr,)*) => {$(
        impl From<$type> for Term {
            fn from($value: $type) -> Self {
                $term
            }
        }
    )*};
}

terms_from! {
    cell: Cell => Self::Cell(cell),
    truth: bool => Self::Cell(Cell::bool(truth)),
    count: usize => Self::Cell(Cell::count(count)),
    int: i128 => Self::Cell(Cell::int(int).unwrap_or(Cell::NULL)),
    var: VarId => var.index().into(),
    text: &str => Self::Text(text.into()),
    parts: Vec<Term> => Self::List(parts),
}

impl<T: Into<Self>> From<Option<T>> for Term {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::Cell(Cell::NULL), Into::into)
    }
}

impl Term {
    fn build(&self, store: Store<'_>, builder: &mut Builder<'_, '_>) -> Result<(), ErrorKind> {
        match self {
            Self::Cell(cell) => builder.value(&Value { store, cell: *cell }),
            Self::Text(text) => builder.text(text),
            Self::List(parts) => {
                builder.begin_list()?;
                parts.iter().try_for_each(|part| part.build(store, builder))?;
                builder.end()
            }
        }
        .map(drop)
    }
}

impl Compiler {
    /// Has the format keep its [`schema`](Format::schema). With `rows`, it is fit only for parsing,
    /// and leaves each list that it can as the record `{ "$rows": bytes }`.
    #[doc(hidden)]
    #[must_use]
    pub fn with_schema(self, rows: bool) -> Self {
        Self { schema: Some(rows), ..self }
    }
}

impl Format {
    /// Builds the list of the entry's shape, the shapes, the expressions and the names of all rules.
    #[doc(hidden)]
    pub fn schema(&self, builder: &mut Builder<'_, '_>) -> Result<(), ErrorKind> {
        let store = Store { pool: &self.pool, ..Store::default() };
        self.schema.as_ref().ok_or(ErrorKind::NoValue)?.build(store, builder)
    }
}

pub(super) fn describe(ir: &mut Description<'_>, modules: &Modules, rows: bool) -> Term {
    let layouts = if rows { rows::replace_lists(ir) } else { Map::default() };
    let (shapes, exprs, known, known_exprs, failing) = Default::default();
    let mut schema = Schema { ir, modules, layouts, shapes, exprs, known, known_exprs, failing };
    let entry = schema.format(ir.entry);
    let rules = modules.modules.iter().flat_map(|module| module.rules.values());
    let rules: Vec<_> = rules.map(|rule| Term::Text(schema.rule_name(rule.name))).collect();
    term![entry, schema.shapes, schema.exprs, rules]
}

#[derive(PartialEq, Eq, Hash)]
enum Source {
    Format(FormatId),
    Type(Type),
}

struct Schema<'a> {
    ir: &'a Description<'a>,
    modules: &'a Modules,
    layouts: Map<FormatId, rows::Replaced>,
    shapes: Vec<Term>,
    exprs: Vec<Term>,
    known: Map<Source, usize>,
    known_exprs: Map<ExprId, usize>,
    failing: Map<FormatId, bool>,
}

impl Schema<'_> {
    fn add(&mut self, shape: Term) -> usize {
        self.shapes.push(shape);
        self.shapes.len() - 1
    }

    /// The index of a shape, which is taken before the shape is made so that it can refer to itself.
    fn once(&mut self, source: Source, make: impl FnOnce(&mut Self) -> Term) -> usize {
        if let Some(&index) = self.known.get(&source) {
            return index;
        }
        let index = self.add(term![]);
        self.known.insert(source, index);
        self.shapes[index] = deeper(|| make(self));
        index
    }

    fn name(&self, name: Name) -> &str {
        self.ir.constants.names[usize::from(name)]
    }

    /// `rule`, or `module.rule` if it is imported, or `module` for that module's `main`.
    fn rule_name(&self, name: crate::program::sources::Span) -> String {
        let mut imports = self.modules.modules.iter().flat_map(|module| &module.imports);
        match (imports.find(|import| import.module == name.file), self.modules.sources.text(name)) {
            (Some(import), "main") => import.name.clone(),
            (Some(import), rule) => format!("{}.{rule}", import.name),
            (None, rule) => rule.into(),
        }
    }

    fn format(&mut self, mut id: FormatId) -> usize {
        while let Form::Window { inner, .. }
        | Form::Anchor(inner)
        | Form::Skip { inner, named: true, .. }
        | Form::Peek { inner, keep: true, .. } = self.ir[id].form
            && self.size_of_bytes(id).is_none()
        {
            id = inner;
        }
        self.once(Source::Format(id), |this| this.form(id))
    }

    /// The `n` of `bytes(n)`, if it is constant.
    fn size_of_bytes(&self, id: FormatId) -> Option<i128> {
        let Form::Window { window: Window::Sized(size), inner } = self.ir[id].form else {
            return None;
        };
        matches!(self.ir[inner].form, Form::Leaf(Leaf::Bytes))
            .then(|| self.ir.constant(size)?.as_int())?
    }

    fn form(&mut self, id: FormatId) -> Term {
        let ir = self.ir;
        if let Some(rows::Replaced { item, count, layout }) = self.layouts.remove(&id) {
            return term!["list", self.format(item), count, None::<usize>, layout];
        }
        match ir[id].form {
            Form::Block { .. } | Form::Const { .. } if self.always_fails(id) => {
                term!["choice", term![]]
            }
            Form::Leaf(Leaf::Float(codec)) => term!["float", usize::from(codec.width)],
            Form::Window { .. } => term!["bytes", self.size_of_bytes(id)],
            Form::Const { value, .. } if ir.constant(value).is_some() => {
                term!["const", ir.constant(value)]
            }
            Form::Block { ref items, shape } if shape != Shape::Unit => self.block(items, shape),
            Form::Repeat(ref repeat) if repeat.collect == Collect::Dict => {
                term!["dict", self.format(repeat.item)]
            }
            Form::Repeat(ref repeat) if repeat.collect == Collect::List => {
                let count = rows::constant_count(ir, repeat.count);
                term!["list", self.format(repeat.item), count, repeat.index, None::<usize>]
            }
            Form::Choice(ref all) => {
                term![
                    "choice",
                    all.iter().map(|it| self.format(it.format).into()).collect::<Vec<_>>()
                ]
            }
            Form::Match { on, ref arms } => {
                term![
                    "match",
                    self.expr(on),
                    arms.iter().map(|arm| self.arm(arm)).collect::<Vec<_>>()
                ]
            }
            Form::Call { instance, ref args, .. } => {
                let Instance { name, body, mode, ref params, .. } = ir[instance];
                let args = params.iter().zip(args).map(|(&var, &arg)| term![var, self.expr(arg)]);
                let args: Vec<_> = args.collect();
                // A dict's entry is no value of its own.
                let name = (mode != Mode::Pair).then(|| Term::Text(self.rule_name(name)));
                term!["rule", name, self.format(body), args]
            }
            Form::Enum { inner, labels, open } => {
                let other = open.then(|| self.format(inner));
                term!["enum", self.labels(labels.indices()), other]
            }
            Form::Flags { flags, .. } => {
                let flags = flags.of(&ir.constants.flags).iter();
                let flags = flags.map(|flag| term![self.name(flag.name), i128::from(flag.mask)]);
                term!["flags", flags.collect::<Vec<_>>()]
            }
            Form::Range { inner, lo, hi } => {
                let [lo, hi] = [lo, hi].map(|bound| bound.map(|bound| self.expr(bound)));
                term!["range", self.format(inner), lo, hi]
            }
            Form::Where { inner, it, condition } => {
                term!["where", self.format(inner), it, self.expr(condition)]
            }
            // No rule's value passes through the others unchanged, so their types say all.
            _ => self.kinds(ir[id].ty),
        }
    }

    /// Whether a format is there only to say what is wrong, as `{ skip(u8, 0), fail("why") }` is.
    fn always_fails(&mut self, id: FormatId) -> bool {
        if let Some(&known) = self.failing.get(&id) {
            return known;
        }
        let ir = self.ir;
        let mut fails = |part| deeper(|| self.always_fails(part));
        let all = match ir[id].form {
            Form::Leaf(Leaf::Fail(_)) => true,
            Form::Block { ref items, .. } => items.iter().any(|item| fails(item.format)),
            Form::Choice(ref all) => all.iter().all(|it| fails(it.format)),
            Form::Match { ref arms, .. } => arms.iter().all(|arm| fails(arm.format)),
            Form::Call { instance, recursive: false, .. } => fails(ir[instance].body),
            Form::Window { window: Window::At { view: true, .. }, .. } => false,
            Form::Window { inner, .. } | Form::Const { inner, .. } => fails(inner),
            _ => false,
        };
        *self.failing.entry(id).or_insert(all)
    }

    fn arm(&mut self, arm: &Arm) -> Term {
        let ranges =
            arm.patterns.iter().map(|it| (!it.lo.is_unknown()).then(|| term![it.lo, it.hi]));
        term![ranges.collect::<Option<Vec<_>>>(), self.format(arm.format)]
    }

    fn labels(&self, rows: core::ops::Range<usize>) -> Vec<Term> {
        self.ir.constants.labels[rows].iter().map(|label| term![label.text, label.stored]).collect()
    }

    fn block(&mut self, items: &[Item], shape: Shape) -> Term {
        let (mut fields, mut hidden) = (Vec::new(), Vec::new());
        for &Item { var, format, .. } in items {
            let Var { name, role, .. } = self.ir[var];
            if role == Role::Field && shape == Shape::Return {
                return term!["where", self.format(format), var, None::<usize>];
            }
            let table = match role {
                Role::Field => &mut fields,
                Role::Derived | Role::Lenient | Role::Layout if name != 0 => &mut hidden,
                _ => continue,
            };
            table.push(term![self.name(name), var, self.format(format)]);
        }
        let record = term!["record", fields, hidden];
        if shape == Shape::Tag { term!["tag", self.add(record)] } else { record }
    }

    fn of_type(&mut self, ty: Type) -> usize {
        self.once(Source::Type(ty), |this| this.kinds(ty))
    }

    /// The shape of what is known only by its type.
    fn kinds(&mut self, ty: Type) -> Term {
        let mut all = Vec::from_iter((ty.kinds & NULL != 0).then(|| term!["null"]));
        match self.ir.types.detail(ty) {
            Some(&Detail::Int(lo, hi)) => all.push(term!["int", lo, hi]),
            Some(Detail::Names { labels, other }) => all.push(term![
                "enum",
                self.labels(labels.clone()),
                other.map(|it| self.of_type(it))
            ]),
            Some(&Detail::List(item)) => all.push(self.list_of(item)),
            Some(&Detail::Dict(entry)) => all.push(term!["dict", self.of_type(entry)]),
            Some(Detail::Record(fields)) => {
                let fields = fields
                    .iter()
                    .map(|&(name, ty)| (self.ir.constants.names[usize::from(name)], ty));
                let record = self.record_of(fields);
                all.push(if ty.kinds & TAGGED != 0 {
                    term!["tag", self.add(record)]
                } else {
                    record
                });
            }
            Some(Detail::OneOf(members)) => all.extend(members.iter().map(|&it| self.kinds(it))),
            Some(Detail::Rule(_)) | None => all.extend(self.bare_kinds(ty.kinds)),
        }
        match <[Term; 1]>::try_from(all) {
            Ok([only]) => only,
            Err(all) => {
                term!["choice", all.into_iter().map(|it| self.add(it).into()).collect::<Vec<_>>()]
            }
        }
    }

    fn bare_kinds(&mut self, kinds: Kinds) -> Vec<Term> {
        let none = None::<usize>;
        let scalars = [
            (BOOL, term!["bool"]),
            (INT, term!["int", none, none]),
            (FLOAT, term!["float", 8_usize]),
            (TEXT, term!["text"]),
            (BYTES, term!["bytes", none]),
        ];
        let mut all: Vec<_> =
            scalars.into_iter().filter(|it| kinds & it.0 != 0).map(|it| it.1).collect();
        all.extend((kinds & LIST != 0).then(|| self.list_of(Type::ANY)));
        for (kind, word, first) in [(RECORD, "dict", "key"), (TAGGED, "tag", "tag")] {
            if kinds & kind != 0 {
                let entry = self.record_of([first, "value"].map(|name| (name, Type::ANY)));
                all.push(term![word, self.add(entry)]);
            }
        }
        all
    }

    fn list_of(&mut self, item: Type) -> Term {
        term!["list", self.of_type(item), None::<usize>, None::<usize>, None::<usize>]
    }

    fn record_of<'n>(&mut self, fields: impl IntoIterator<Item = (&'n str, Type)>) -> Term {
        let fields =
            fields.into_iter().map(|(name, ty)| term![name, None::<usize>, self.of_type(ty)]);
        term!["record", fields.collect::<Vec<_>>(), term![]]
    }
}
