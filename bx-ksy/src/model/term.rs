//! Expressions with their names resolved and their types known.
//!
//! A term is about `This`, the object whose block is being written. Operators are already bx's, but
//! the ways from one object to another are still Kaitai's: how a block gets at `_parent.x` or at
//! another object's instance depends on where it is asked for, and is for `write` to say.

use crate::spec::{EnumId, MemberId, TypeId};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ty {
    Int,
    Float,
    Bool,
    Text,
    Bytes,
    Enum(EnumId),
    Object(TypeId),
    List(Rc<Self>),
    /// In bx, all of its bytes.
    Stream,
    Any,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Int(i128),
    /// Any other constant, as bx writes it.
    Literal(String),
    This,
    /// The object that holds its operand.
    Parent,
    /// The `_root` of `This`.
    Root,
    /// The position in the repetition that is being written.
    Index,
    /// `_`. Its operand says which member or item that is.
    It,
    /// The item of a list before an index, as the item at that index sees it.
    Previous,
    Member(MemberId),
    /// Its operand, which is taken to be of this term's type. For a switch, which arm that is.
    Cast(Option<usize>),
    /// An object's `_io`.
    Stream,
    /// The stream of the whole input.
    File,
    /// An object's `_io.pos`.
    Pos,
    /// Where an object starts in its own stream.
    Start,
    /// Where a member or one of its items starts in the stream that holds it.
    Offset,
    /// The `size` that an object is read with.
    Room,
    /// Where the bit stream that is being written starts.
    BitStart,
    /// What a derived field holds, which the type that holds its own works out.
    Measured(MemberId),
    /// The size of a stream.
    Size,
    /// The name of a number in an enum, and the reverse.
    Label,
    Number,
    /// Bytes as text in an encoding.
    Decode(String),
    Unary(&'static str),
    Binary(&'static str),
    /// A function of bx, or one of the importer's helpers.
    Call(&'static str),
    /// Without a third operand, it may be null.
    If,
    At,
    Slice,
    List,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term(Rc<Node>);

#[derive(Debug, PartialEq, Eq)]
pub struct Node {
    /// Its terms, with shared ones counted each time. It comes first to tell most terms apart at once.
    pub size: usize,
    pub depth: usize,
    pub op: Op,
    pub ty: Ty,
    pub operands: Vec<Term>,
}

impl std::ops::Deref for Term {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Ty {
    /// The type of what may be either.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (one, other) if one == other => one,
            (Self::Int, Self::Float) | (Self::Float, Self::Int) => Self::Float,
            _ => Self::Any,
        }
    }

    pub fn list(self) -> Self {
        Self::List(Rc::new(self))
    }
}

impl Term {
    pub fn new(op: Op, ty: Ty, operands: impl Into<Vec<Self>>) -> Self {
        let operands: Vec<_> = operands.into();
        let size = operands.iter().fold(1, |sum: usize, operand| sum.saturating_add(operand.size));
        let depth = 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
        Self(Rc::new(Node { size, depth, op, ty, operands }))
    }

    pub fn this(owner: TypeId) -> Self {
        Self::new(Op::This, Ty::Object(owner), [])
    }

    pub fn index() -> Self {
        Self::new(Op::Index, Ty::Int, [])
    }

    pub fn int(number: i128) -> Self {
        Self::new(Op::Int(number), Ty::Int, [])
    }

    pub fn literal(text: impl Into<String>, ty: Ty) -> Self {
        Self::new(Op::Literal(text.into()), ty, [])
    }

    /// The term with one operation on it.
    pub fn then(&self, op: Op, ty: Ty) -> Self {
        Self::new(op, ty, [self.clone()])
    }

    pub fn at(&self, index: Self) -> Self {
        let ty = match &self.ty {
            Ty::List(item) => Ty::clone(item),
            Ty::Bytes => Ty::Int,
            _ => Ty::Any,
        };
        Self::new(Op::At, ty, [self.clone(), index])
    }

    pub fn previous(list: &Self, index: Self) -> Self {
        Self::new(Op::Previous, list.at(Self::int(0)).ty.clone(), [list.clone(), index])
    }

    /// An operator on integers, which is folded if they are constants.
    pub fn arithmetic(&self, operator: &'static str, right: Self) -> Self {
        let folded = match (operator, self.as_int(), right.as_int()) {
            ("+" | "-", _, Some(0)) | ("*", _, Some(1)) => return self.clone(),
            ("+", Some(0), _) | ("*", Some(1), _) => return right,
            ("+", Some(left), Some(right)) => left.checked_add(right),
            ("-", Some(left), Some(right)) => left.checked_sub(right),
            ("*", Some(left), Some(right)) => left.checked_mul(right),
            _ => None,
        };
        let folded = folded.filter(|number| number.unsigned_abs() <= u64::MAX.into());
        folded.map_or_else(
            || Self::new(Op::Binary(operator), Ty::Int, [self.clone(), right]),
            Self::int,
        )
    }

    pub fn as_int(&self) -> Option<i128> {
        if let Op::Int(number) = self.op { Some(number) } else { None }
    }

    /// The first operand, which for a step from one object to another is where it starts.
    pub fn base(&self) -> &Self {
        self.operands.first().unwrap_or(self)
    }

    /// The term within any casts.
    pub fn uncast(&self) -> &Self {
        if matches!(self.op, Op::Cast(_)) { self.base().uncast() } else { self }
    }

    /// Whether it, or any term within it, is one that `is_it` takes.
    pub fn has(&self, is_it: &impl Fn(&Self) -> bool) -> bool {
        is_it(self) || self.operands.iter().any(|operand| operand.has(is_it))
    }

    /// Whether it differs from one item of a repetition to the next.
    pub fn varies(&self) -> bool {
        self.has(&|term| matches!(term.op, Op::Index | Op::It))
    }
}

pub fn bytes_literal(bytes: &[u8]) -> String {
    let is_text = bytes.iter().filter(|byte| byte.is_ascii_graphic()).count() * 2 > bytes.len();
    let spell = |&byte: &u8| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' if is_text || byte == b' ' => char::from(byte).into(),
        b'\n' if is_text || bytes.len() == 1 => "\\n".into(),
        0 if bytes.len() <= 2 => "\\0".into(),
        _ => format!("\\x{byte:02x}"),
    };
    format!("b\"{}\"", bytes.iter().map(spell).collect::<String>())
}

pub fn text_literal(text: &str) -> String {
    let spell = |character: char| match character {
        '"' | '\\' | '\n' | '\r' | '\t' => character.escape_default().collect(),
        _ if character.is_control() => character.escape_unicode().collect(),
        _ => String::from(character),
    };
    format!("\"{}\"", text.chars().map(spell).collect::<String>())
}
