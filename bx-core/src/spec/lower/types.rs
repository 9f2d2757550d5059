//! Types: the kinds of value that a format or expression may give.

use super::Lowerer;
use super::scope::BlockId;
use crate::program::node::Rows;
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem};
use crate::value::cell::{Cell, Kind};
use crate::value::preview::enumerate;
use alloc::{format, string::String};

pub(super) const NULL: u16 = 1;
pub(super) const BOOL: u16 = 2;
pub(super) const INT: u16 = 4;
pub(super) const FLOAT: u16 = 8;
/// One character. A repetition of nothing else is text.
pub(super) const CHAR: u16 = 16;
pub(super) const TEXT: u16 = 32 | CHAR;
pub(super) const BYTES: u16 = 64;
pub(super) const LIST: u16 = 128;
pub(super) const RECORD: u16 = 256;
pub(super) const TAGGED: u16 = 512;
pub(super) const NUMBER: u16 = INT | FLOAT;
pub(super) const STRING: u16 = TEXT | BYTES;
pub(super) const CONTAINER: u16 = LIST | RECORD | TAGGED;
pub(super) const SCALAR: u16 = NULL | BOOL | NUMBER | STRING;

/// What more is known of a value than its kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Detail {
    None,
    Fields(BlockId),
    /// The index of the type of a list's items.
    Items(usize),
    /// The arms of an enum.
    Names(Rows),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Type {
    pub kinds: u16,
    pub detail: Detail,
}

impl Type {
    pub const ANY: Self = Self::of(SCALAR | CONTAINER);
    /// The type of what never gives a value.
    pub const NEVER: Self = Self::of(0);

    pub const fn of(kinds: u16) -> Self {
        Self { kinds, detail: Detail::None }
    }

    pub const fn of_constant(constant: Cell) -> Self {
        Self::of(match constant.kind {
            Kind::Bool => BOOL,
            Kind::Int => INT,
            Kind::Float => FLOAT,
            Kind::Text => TEXT,
            Kind::Bytes => BYTES,
            _ => NULL,
        })
    }

    pub fn or(self, other: Self) -> Self {
        let detail = match (self.kinds & !NULL, other.kinds & !NULL) {
            (0, _) => other.detail,
            (_, 0) => self.detail,
            _ if self.detail == other.detail => self.detail,
            _ => Detail::None,
        };
        Self { kinds: self.kinds | other.kinds, detail }
    }

    pub const fn may_be(self, kinds: u16) -> bool {
        self.kinds & kinds != 0 || self.kinds == 0
    }

    /// The kinds that a value of this type could be equal to.
    pub const fn comparable(self) -> u16 {
        if self.kinds == 0 { Self::ANY.kinds } else { self.kinds }
    }
}

fn words(kinds: u16) -> String {
    const NAMES: [(u16, &str); 9] = [
        (BOOL, "a boolean"),
        (INT, "an integer"),
        (FLOAT, "a float"),
        (TEXT, "text"),
        (BYTES, "bytes"),
        (LIST, "a list"),
        (RECORD, "a record"),
        (TAGGED, "a tagged value"),
        (NULL, "null"),
    ];
    enumerate(
        NAMES.iter().filter(|(kind, _)| kinds & kind != 0).map(|(_, name)| String::from(*name)),
        "or",
    )
}

/// Checks that a value of the type `found` can be of one of the `kinds`.
pub(super) fn expect(found: Type, kinds: u16, span: Span) -> Checked<()> {
    if found.may_be(kinds) {
        return Ok(());
    }
    let help = match (found.kinds, kinds) {
        (_, BOOL) => "compare it, as in `x != 0`",
        (TEXT | BYTES | LIST, INT) => {
            "`len(x)` counts its items or characters, and `sizeof(x)` a field's bytes"
        }
        (TEXT, BYTES) | (BYTES, TEXT) => "text is written `\"…\"` and bytes `b\"…\"`",
        (FLOAT, INT) => "`round(x)` gives the nearest integer",
        (BOOL, INT) => "write `if x then 1 else 0`",
        _ => "change this, or the format that gives it",
    };
    problem(
        span,
        format!("mismatched types: expected {}, found {}", words(kinds), words(found.kinds)),
        help,
    )
}

impl Lowerer<'_> {
    pub(super) fn list_of(&mut self, item: Type) -> Type {
        self.elements.push(item);
        Type { kinds: LIST, detail: Detail::Items(self.elements.len() - 1) }
    }

    pub(super) fn item_type(&self, list: Type) -> Type {
        match (list.detail, list.kinds & !NULL) {
            (Detail::Items(index), _) => self.elements[index],
            (_, BYTES) => Type::of(INT),
            (_, TEXT | CHAR) => Type::of(TEXT),
            _ => Type::ANY,
        }
    }

    /// Checks that a value of the type `subject` could equal `constant`.
    pub(super) fn expect_comparable(
        &self,
        subject: Type,
        constant: Cell,
        span: Span,
    ) -> Checked<()> {
        expect(Type::of_constant(constant), subject.comparable() | NULL, span)?;
        let Detail::Names(names) = subject.detail else { return Ok(()) };
        let name = |cell: Cell| String::from_utf8_lossy(self.bytes_of(cell)).into_owned();
        let names = names.of(&self.out.arms);
        if let Some(arm) = names.iter().find(|arm| arm.lo == constant) {
            return problem(
                span,
                "the enum gives this number as its name",
                format!("write `{:?}`", name(arm.hi)),
            );
        }
        if constant.kind == Kind::Text && !names.iter().any(|arm| arm.hi == constant) {
            let all = format!(
                "its names are {}",
                enumerate(names.iter().map(|arm| format!("`{}`", name(arm.hi))), "and")
            );
            let help = crate::spec::error::suggest(
                &name(constant),
                names.iter().map(|arm| name(arm.hi)),
                &all,
            );
            return problem(span, format!("the enum has no name `{}`", name(constant)), help);
        }
        Ok(())
    }
}
