//! The built-in functions of expressions.

use super::Lowerer;
use super::builtin::number_name;
use super::emit::append;
use super::expr::Operand;
use super::scope::{Dependency, Env, Meaning, VarId};
use super::types::{BOOL, CONTAINER, FLOAT, INT, LIST, NUMBER, RECORD, STRING, TEXT, Type};
use crate::program::expr::{Binary, Expr, Unary};
use crate::program::node::ExprId;
use crate::spec::error::{Checked, problem, suggest};
use crate::spec::syntax::{Argument, Ast, AstId};
use crate::value::cell::Cell;
use crate::wire::checksum::Checksum;
use crate::wire::crc::{CRC_32_ISO_HDLC, Crc};
use alloc::{format, string::String, vec::Vec};

/// The functions of one operand, with the kinds that they take and give. 0 gives what it takes.
const UNARY: [(&str, Unary, u16, u16); 9] = [
    ("len", Unary::Len, STRING | CONTAINER, INT),
    ("abs", Unary::Abs, NUMBER, 0),
    ("log2", Unary::Log2, INT, INT),
    ("chr", Unary::Chr, INT, TEXT),
    ("ord", Unary::Ord, TEXT, INT),
    ("round", Unary::Round, NUMBER, INT),
    ("float", Unary::Float, NUMBER, FLOAT),
    ("is_utf8", Unary::IsUtf8, STRING, BOOL),
    ("kind", Unary::KindOf, Type::ANY.kinds, TEXT),
];

/// Likewise those of two.
const BINARY: [(&str, Binary, u16, u16); 6] = [
    ("min", Binary::Min, NUMBER, 0),
    ("max", Binary::Max, NUMBER, 0),
    ("has", Binary::Has, Type::ANY.kinds, BOOL),
    ("starts_with", Binary::StartsWith, STRING, BOOL),
    ("ends_with", Binary::EndsWith, STRING, BOOL),
    ("occurrences", Binary::Occurrences, STRING, INT),
];

static CHECKSUMS: [(&str, Checksum); 6] = [
    ("crc32", Checksum::Crc(&CRC_32_ISO_HDLC)),
    ("adler32", Checksum::Adler32),
    ("inet", Checksum::Inet),
    ("sum", Checksum::Sum),
    ("sum8", Checksum::Sum8),
    ("xor8", Checksum::Xor8),
];

/// The others, with how they are written.
const OTHERS: [(&str, &str); 7] = [
    ("sizeof", "sizeof(field)` or `sizeof(first..=last)"),
    ("offsetof", "offsetof(field)"),
    ("remaining", "remaining()"),
    ("crc", "crc(\"CRC-16/MODBUS\", first..=last)"),
    ("count", "count(list, condition)"),
    ("any", "any(list, condition)"),
    ("all", "all(list, condition)"),
];

pub(super) fn names<'s>() -> impl Iterator<Item = &'s str> {
    let simple = UNARY.iter().map(|known| known.0).chain(BINARY.iter().map(|known| known.0));
    simple.chain(CHECKSUMS.iter().map(|known| known.0)).chain(OTHERS.iter().map(|known| known.0))
}

pub(super) fn exists(name: &str) -> bool {
    names().any(|known| known == name)
}

impl Lowerer<'_> {
    pub(super) fn function(
        &mut self,
        name: &str,
        arguments: &[Argument],
        env: Env,
        id: AstId,
    ) -> Checked<Operand> {
        let terms: Vec<AstId> = arguments.iter().map(|argument| argument.value).collect();
        let unary = UNARY.iter().find(|known| known.0 == name);
        let binary = BINARY.iter().find(|known| known.0 == name);
        let checksum = CHECKSUMS.iter().find(|known| known.0 == name);
        let int = Type::of(INT);
        match (name, &terms[..], unary, binary, checksum) {
            (_, &[operand], Some(&(_, operator, takes, gives)), ..) => {
                let operand = self.operand(operand, env, takes)?;
                self.unary(
                    operator,
                    operand,
                    if gives == 0 { operand.ty.kinds & takes } else { gives },
                    id,
                )
            }
            (_, &[left, right], _, Some(&(_, operator, takes, gives)), _) => {
                let (left, right) =
                    (self.operand(left, env, takes)?, self.operand(right, env, takes)?);
                self.binary(
                    operator,
                    left,
                    right,
                    if gives == 0 { (left.ty.kinds | right.ty.kinds) & takes } else { gives },
                    id,
                )
            }
            (_, [_, ..], .., Some(&(_, checksum))) => self.checksum(checksum, &terms, env, id),
            ("crc", &[algorithm, _, ..], ..) => {
                let constant = self.constant_string(algorithm, env)?;
                let name = String::from_utf8_lossy(self.bytes_of(constant));
                let Some(crc) = Crc::named(&name) else {
                    let spell = |known: &str| {
                        known.replacen('_', "-", 1).replacen('_', "/", 1).replace('_', "-")
                    };
                    let help = suggest(
                        &name,
                        Crc::names().map(|(known, _)| spell(known)),
                        "names are those of the CRC catalogue, such as `CRC-16/MODBUS`",
                    );
                    return problem(self.span(algorithm), format!("unknown CRC `{name}`"), help);
                };
                self.checksum(Checksum::Crc(crc), &terms[1..], env, id)
            }
            ("sizeof" | "offsetof", &[fields], ..) => {
                let Some((first, last)) = self.fields(fields, env)? else {
                    self.expr(fields, env)?;
                    let help = "give a field of this rule, a path through nested blocks, or `first..=last`";
                    return problem(self.span(fields), format!("`{name}` takes fields"), help);
                };
                let (from, to) = (self.slot(first)?, self.slot(last)?);
                self.reads.push(if name == "sizeof" {
                    Dependency::Size(first, last)
                } else {
                    Dependency::Offset(first)
                });
                self.computed(
                    if name == "sizeof" { Expr::Size(from, to) } else { Expr::Offset(from) },
                    int,
                    id,
                )
            }
            ("remaining", [], ..) => {
                self.reads.push(Dependency::Remaining);
                self.computed(Expr::Remaining, int, id)
            }
            ("count" | "any" | "all", &[list, condition], ..) => {
                let items = self.operand(list, env, LIST | RECORD)?;
                let (it, inner) =
                    self.bind_var(env, "it", self.span(id), self.item_type(items.ty))?;
                let mut holds = self.operand(condition, inner, BOOL)?;
                if name == "all" {
                    holds = self.unary(Unary::Not, holds, BOOL, condition)?;
                }
                let count = Expr::Count {
                    list: self.emit(items, list)?,
                    it,
                    condition: self.emit(holds, condition)?,
                };
                let (count, none) = (self.computed(count, int, id)?, Operand::of(Cell::count(0)));
                match name {
                    "count" => Ok(count),
                    _ => self.binary(
                        if name == "all" { Binary::Equal } else { Binary::NotEqual },
                        count,
                        none,
                        BOOL,
                        id,
                    ),
                }
            }
            _ => {
                let operands = if unary.is_some() {
                    "x"
                } else if binary.is_some() {
                    "a, b"
                } else {
                    "first..=last"
                };
                let usage = OTHERS
                    .iter()
                    .find(|known| known.0 == name)
                    .map_or(format!("{name}({operands})"), |known| known.1.into());
                problem(
                    self.span(id),
                    format!("wrong arguments for `{name}`"),
                    format!("write `{usage}`"),
                )
            }
        }
    }

    /// The first and last of the fields that a term names, if it names any.
    fn fields(&mut self, id: AstId, env: Env) -> Checked<Option<(VarId, VarId)>> {
        let field = |lowerer: &Self, id| {
            let is_bytes = |&var: &VarId| {
                lowerer.vars[var].item.is_some_and(|(_, row)| {
                    lowerer.out.items[row].role != crate::program::node::Role::Let
                })
            };
            lowerer.variable(id, env).map(|var| var.filter(is_bytes))
        };
        let Ast::Range { lo, hi, inclusive } = *self.ast(id) else {
            return Ok(field(self, id)?.map(|only| (only, only)));
        };
        let (Some(lo), Some(hi), true) = (lo, hi, inclusive) else {
            return problem(
                self.span(id),
                "a range of fields includes both its ends",
                "write `first..=last`",
            );
        };
        match (field(self, lo)?, field(self, hi)?) {
            (Some(first), Some(last)) if self.vars[first].time.0 < self.vars[last].time.1 => {
                Ok(Some((first, last)))
            }
            (Some(_), Some(_)) => problem(
                self.span(id),
                "the range of fields runs backwards",
                "write the earlier field first",
            ),
            (first, _) => {
                let wrong = if first.is_none() { lo } else { hi };
                self.expr(wrong, env).and_then(|_| {
                    problem(
                        self.span(wrong),
                        "this is not a field of this rule",
                        "a range of bytes runs from one field to another",
                    )
                })
            }
        }
    }

    fn checksum(
        &mut self,
        checksum: Checksum,
        terms: &[AstId],
        env: Env,
        id: AstId,
    ) -> Checked<Operand> {
        let parts =
            terms.iter().map(|&term| self.checksum_part(term, env)).collect::<Checked<Vec<_>>>()?;
        let span = self.span(id);
        let parts = append(&mut self.out.links, parts, span)?;
        self.computed(Expr::Checksum(checksum, parts), Type::of(INT), id)
    }

    fn checksum_part(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        let span = self.span(id);
        if let Some((first, last)) = self.fields(id, env)? {
            self.reads.push(Dependency::Bytes(first, last));
            let bytes = Expr::Bytes(self.slot(first)?, self.slot(last)?);
            return self.add_expr(bytes, span);
        }
        if let Ast::Call(callee, arguments) = self.ast(id)
            && let (Some(Meaning::Other(name)), [number]) =
                (self.meaning(*callee, env, true)?, &arguments[..])
            && number_name(name).is_some_and(|(letter, ..)| letter != b'f')
        {
            let encode = Expr::Encode(
                self.codec(name, env, span)?,
                self.typed(number.value, env, INT | LIST)?,
            );
            return self.add_expr(encode, span);
        }
        self.typed(id, env, INT | STRING | LIST)
    }
}
