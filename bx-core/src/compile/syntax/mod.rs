//! The syntax tree. Formats and expressions share one grammar, and `check` tells them apart.

mod lexer;
mod parser;
mod rules;

pub(super) use rules::{parse_entry, parse_module};

use crate::program::sources::Span;
use alloc::{collections::BTreeMap, string::String, vec::Vec};

pub(super) type AstId = u32;

/// The terms of all of a description's files. They refer to each other by index, so that dropping
/// a deep tree does not recurse.
#[derive(Default)]
pub(super) struct Tree {
    pub terms: Vec<(Ast, Span)>,
}

/// A term. A name is its span.
pub(super) enum Ast {
    Int(i128),
    Float(f64),
    Text(String),
    Bytes(Vec<u8>),
    Name,
    Parens(AstId),
    /// `a.b`
    Member(AstId, Span),
    /// `a[b]`
    Index(AstId, AstId),
    /// `f(a, name: b)`
    Call(AstId, Vec<Argument>),
    Unary(&'static str, AstId),
    /// An operator, `in`, `where` or `->`.
    Binary(&'static str, AstId, AstId),
    /// `a | b | c`
    Alternatives(Vec<AstId>),
    /// `a..=b`, or `a..b` if not inclusive
    Range {
        lo: Option<AstId>,
        hi: Option<AstId>,
        inclusive: bool,
    },
    If(AstId, AstId, Option<AstId>),
    /// The subject, and each arm's pattern and format.
    Match(AstId, Vec<(AstId, AstId)>),
    Block(Vec<Statement>),
    /// `bits(u8) { … }`
    Bits(Vec<Argument>, Vec<Statement>),
    /// `enum(u8) { a = 1, _ }`, or `flags(u8) { … }`
    Names {
        flags: bool,
        inner: Vec<Argument>,
        names: Vec<(Span, Option<AstId>)>,
    },
    /// `[a, b]`
    List(Vec<AstId>),
    /// The body of `extern name(a, b)`. Its span is the name.
    Extern,
}

#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub name: Option<Span>,
    pub value: AstId,
}

#[derive(Clone, Copy)]
pub(super) enum Statement {
    /// `name: format = expr`, where the name and the expression are optional.
    Item {
        name: Option<Span>,
        format: AstId,
        derived: Option<AstId>,
        lenient: bool,
    },
    Let(Span, AstId),
    Return(Span),
    /// `endian order`
    Endian(AstId),
}

pub(super) struct Rule {
    pub name: Span,
    pub params: Vec<Span>,
    pub body: AstId,
}

pub(super) struct Import {
    /// What its rules are known by.
    pub name: String,
    pub target: String,
    pub is_path: bool,
    pub span: Span,
    pub module: u16,
}

/// One file.
#[derive(Default)]
pub(super) struct Module {
    pub rules: BTreeMap<String, Rule>,
    pub imports: Vec<Import>,
    /// `endian big` or `endian little`
    pub big: Option<bool>,
    /// `encoding auto`, which allows a legacy encoding, or `encoding unicode`
    pub legacy: Option<bool>,
}

impl Statement {
    /// The name that it gives to an item.
    pub const fn name(&self) -> Option<Span> {
        match *self {
            Self::Item { name, .. } => name,
            Self::Let(name, _) => Some(name),
            Self::Return(_) | Self::Endian(_) => None,
        }
    }
}

impl Ast {
    /// The names of its items, if it is a block.
    pub fn declared(&self) -> impl Iterator<Item = Span> {
        let statements = match self {
            Self::Block(statements) | Self::Bits(_, statements) => &statements[..],
            _ => &[],
        };
        statements.iter().filter_map(Statement::name)
    }

    /// Calls `visit` with each term directly within this one.
    pub fn for_each_part(&self, mut visit: impl FnMut(AstId)) {
        let parts = |statement: &Statement| match *statement {
            Statement::Item { format, derived, .. } => [Some(format), derived],
            Statement::Let(_, value) | Statement::Endian(value) => [Some(value), None],
            Statement::Return(_) => [None, None],
        };
        let value = |argument: &Argument| argument.value;
        match self {
            Self::Int(_) | Self::Float(_) | Self::Text(_) | Self::Bytes(_) | Self::Name => {}
            Self::Extern => {}
            Self::Parens(inner) | Self::Member(inner, _) | Self::Unary(_, inner) => visit(*inner),
            Self::Index(left, right) | Self::Binary(_, left, right) => {
                [*left, *right].into_iter().for_each(visit)
            }
            Self::Call(callee, arguments) => {
                arguments.iter().map(value).chain([*callee]).for_each(visit)
            }
            Self::Alternatives(parts) | Self::List(parts) => parts.iter().copied().for_each(visit),
            Self::Range { lo, hi, .. } => lo.iter().chain(hi).copied().for_each(visit),
            Self::If(condition, yes, no) => {
                [*condition, *yes].into_iter().chain(*no).for_each(visit)
            }
            Self::Match(subject, arms) => {
                arms.iter().flat_map(|&arm| <[_; 2]>::from(arm)).chain([*subject]).for_each(visit)
            }
            Self::Block(statements) => statements.iter().flat_map(parts).flatten().for_each(visit),
            Self::Bits(arguments, statements) => {
                statements
                    .iter()
                    .flat_map(parts)
                    .flatten()
                    .chain(arguments.iter().map(value))
                    .for_each(visit);
            }
            Self::Names { inner, names, .. } => names
                .iter()
                .filter_map(|name| name.1)
                .chain(inner.iter().map(value))
                .for_each(visit),
        }
    }
}
