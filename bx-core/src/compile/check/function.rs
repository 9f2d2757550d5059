//! The built-in functions of expressions.

use super::Checker;
use super::builtin::number_name;
use super::scope::{Env, Meaning};
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::program::sources::Span;
use crate::program::{Binary, Unary};
use crate::value::cell::Cell;
use crate::wire::checksum::Checksum;
use crate::wire::crc::{CRC_32_ISO_HDLC, Crc};
use alloc::{format, string::String, vec::Vec};

/// The functions of one operand, with the kinds that they take and give. 0 gives what it takes.
const UNARY: [(&str, Unary, Kinds, Kinds); 9] = [
    ("len", Unary::Len, STRING | CONTAINER, INT),
    ("abs", Unary::Abs, NUMBER, 0),
    ("log2", Unary::Log2, INT, INT),
    ("chr", Unary::Chr, INT, TEXT),
    ("ord", Unary::Ord, TEXT, INT),
    ("round", Unary::Round, NUMBER, INT),
    ("float", Unary::Float, NUMBER, FLOAT),
    ("is_utf8", Unary::IsUtf8, STRING, BOOL),
    ("kind", Unary::KindOf, ANY, TEXT),
];

/// Likewise those of two.
const BINARY: [(&str, Binary, Kinds, Kinds); 6] = [
    ("min", Binary::Min, NUMBER, 0),
    ("max", Binary::Max, NUMBER, 0),
    ("has", Binary::Has, ANY, BOOL),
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

impl Checker<'_> {
    pub(super) fn function(
        &mut self,
        name: &str,
        arguments: &[Argument],
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let terms: Vec<AstId> = arguments.iter().map(|argument| argument.value).collect();
        let unary = UNARY.iter().find(|known| known.0 == name);
        let binary = BINARY.iter().find(|known| known.0 == name);
        let checksum = CHECKSUMS.iter().find(|known| known.0 == name);
        match (name, &terms[..], unary, binary, checksum) {
            (_, &[operand], Some(&(_, operator, takes, gives)), ..) => {
                let operand = self.operand(operand, env, takes)?;
                let kinds = if gives == 0 { self.ir[operand].ty.kinds & takes } else { gives };
                self.unary(operator, operand, kinds, span)
            }
            (_, &[left, right], _, Some(&(_, operator, takes, gives)), _) => {
                let (left, right) =
                    (self.operand(left, env, takes)?, self.operand(right, env, takes)?);
                let given = (self.ir[left].ty.kinds | self.ir[right].ty.kinds) & takes;
                self.binary(
                    operator,
                    left,
                    right,
                    Type::of(if gives == 0 { given } else { gives }),
                    span,
                )
            }
            (_, [_, ..], .., Some(&(_, checksum))) => self.checksum(checksum, &terms, env, span),
            ("crc", &[algorithm, _, ..], ..) => {
                let crc = self.crc(algorithm, env)?;
                self.checksum(crc, &terms[1..], env, span)
            }
            ("sizeof" | "offsetof", &[fields], ..) => self.measure(name, fields, env, span),
            ("remaining", [], ..) => self.computed(Expr::Remaining, Type::of(INT), span),
            ("count" | "any" | "all", &[list, condition], ..) => {
                self.tally(name, list, condition, env, span)
            }
            _ => {
                let operands =
                    unary.map(|_| "x").or(binary.map(|_| "a, b")).unwrap_or("first..=last");
                let usage = OTHERS.iter().find(|known| known.0 == name);
                let usage = usage.map_or(format!("{name}({operands})"), |known| known.1.into());
                problem(span, format!("wrong arguments for `{name}`"), format!("write `{usage}`"))
            }
        }
    }

    fn crc(&mut self, id: AstId, env: Env) -> Checked<Checksum> {
        let name = self.constant_of(id, env, STRING)?;
        let name = String::from_utf8_lossy(self.ir.constants.bytes(name));
        if let Some(crc) = Crc::named(&name) {
            return Ok(Checksum::Crc(crc));
        }
        let spell =
            |known: &str| known.replacen('_', "-", 1).replacen('_', "/", 1).replace('_', "-");
        let help = "names are those of the CRC catalogue, such as `CRC-16/MODBUS`";
        let help = suggest(&name, Crc::names().map(|(known, _)| spell(known)), help);
        problem(self.span(id), format!("unknown CRC `{name}`"), help)
    }

    /// `sizeof(fields)` or `offsetof(fields)`
    fn measure(&mut self, name: &str, fields: AstId, env: Env, span: Span) -> Checked<ExprId> {
        let Some((first, last)) = self.fields(fields, env)? else {
            self.expr(fields, env)?;
            let help = "give a field of this rule, a path through nested blocks, or `first..=last`";
            return problem(self.span(fields), format!("`{name}` takes fields"), help);
        };
        if name == "sizeof" {
            return self.computed(Expr::Size(first, last), Type::of(INT), span);
        }
        if let Some(instance) = self.instance {
            self.ir[instance].has_offset = true;
        }
        self.computed(Expr::Offset(first), Type::of(INT), span)
    }

    /// `count(list, condition)`, `any(…)` or `all(…)`
    fn tally(
        &mut self,
        name: &str,
        list: AstId,
        term: AstId,
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let list = self.operand(list, env, LIST | RECORD)?;
        let item = self.ir.types.part(self.ir[list].ty, None).unwrap_or(Type::ANY);
        let (it, inner) = self.bind_var(env, "it", span, item);
        let mut condition = self.operand(term, inner, BOOL)?;
        if name == "all" {
            condition = self.unary(Unary::Not, condition, BOOL, self.span(term))?;
        }
        let count = self.computed(Expr::Count { list, it, condition }, Type::of(INT), span)?;
        let none = self.constant_expr(Cell::count(0), span);
        match name {
            "all" => self.binary(Binary::Equal, count, none, Type::of(BOOL), span),
            "any" => self.binary(Binary::NotEqual, count, none, Type::of(BOOL), span),
            _ => Ok(count),
        }
    }

    /// The field that a term names, if it names one that has bytes.
    fn field(&mut self, id: AstId, env: Env) -> Checked<Option<Path>> {
        Ok(self.path(id, env)?.filter(|path| {
            let var = self.read(path);
            self.is_item(var) && self.ir[var].role != Role::Let
        }))
    }

    /// The first and last of the fields that a term names, if it names any.
    fn fields(&mut self, id: AstId, env: Env) -> Checked<Option<(Path, Path)>> {
        let Ast::Range { lo, hi, inclusive } = *self.ast(id) else {
            return Ok(self.field(id, env)?.map(|only| (only.clone(), only)));
        };
        let (Some(lo), Some(hi), true) = (lo, hi, inclusive) else {
            let message = "a range of fields includes both its ends";
            return problem(self.span(id), message, "write `first..=last`");
        };
        let mut end = |id| match self.field(id, env)? {
            Some(path) => Ok(path),
            None => self.expr(id, env).and_then(|_| {
                let help = "a range of bytes runs from one field to another";
                problem(self.span(id), "this is not a field of this rule", help)
            }),
        };
        Ok(Some((end(lo)?, end(hi)?)))
    }

    fn checksum(
        &mut self,
        checksum: Checksum,
        terms: &[AstId],
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let parts =
            terms.iter().map(|&term| self.checksum_part(term, env)).collect::<Checked<_>>()?;
        self.computed(Expr::Checksum(checksum, parts), Type::of(INT), span)
    }

    fn checksum_part(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        let span = self.span(id);
        if let Some((first, last)) = self.fields(id, env)? {
            return self.computed(Expr::Bytes(first, last), Type::of(BYTES), span);
        }
        if let Ast::Call(callee, arguments) = self.ast(id)
            && let (Some(Meaning::Other(name)), [number]) =
                (self.meaning(*callee, env, true)?, &arguments[..])
            && number_name(name).is_some_and(|(letter, ..)| letter != b'f')
        {
            let (codec, number) =
                (self.codec(name, env, span)?, self.operand(number.value, env, INT | LIST)?);
            return self.computed(Expr::Encode(codec, number), Type::of(BYTES), span);
        }
        self.operand(id, env, INT | STRING | LIST)
    }
}
