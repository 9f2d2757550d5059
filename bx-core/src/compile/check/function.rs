//! The built-in functions of expressions.

use super::Checker;
use super::builtin::number_name;
use super::scope::{Env, Meaning};
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::program::sources::Span;
use crate::program::{Binary, Measure, Rows, Unary};

use crate::wire::checksum::Checksum;
use crate::wire::crc::{CRC_32_ISO_HDLC, Crc};
use alloc::{format, string::String, vec::Vec};

/// The functions of one operand, with the kinds that they take and give. 0 gives what it takes.
const UNARY: [(&str, Unary, Kinds, Kinds); 13] = [
    ("len", Unary::Len, STRING | CONTAINER, INT),
    ("abs", Unary::Abs, NUMBER, 0),
    ("log2", Unary::Log2, INT, INT),
    ("chr", Unary::Chr, INT, TEXT),
    ("ord", Unary::Ord, TEXT, INT),
    ("round", Unary::Round, NUMBER, INT),
    ("float", Unary::Float, NUMBER, FLOAT),
    ("is_utf8", Unary::IsUtf8, STRING, BOOL),
    ("kind", Unary::KindOf, ANY, TEXT),
    ("int", Unary::Int, INT | BOOL | STRING, INT),
    ("text", Unary::Text, INT | STRING, TEXT),
    ("bytes", Unary::Bytes, STRING, BYTES),
    ("lower", Unary::Lower, STRING, 0),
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
const OTHERS: [(&str, &str); 15] = [
    ("sizeof", "sizeof(field)` or `sizeof(first..=last)"),
    ("offsetof", "offsetof(field)"),
    ("remaining", "remaining()"),
    ("crc", "crc(\"CRC-16/MODBUS\", first..=last)"),
    ("count", "count(list, condition)"),
    ("any", "any(list, condition)"),
    ("all", "all(list, condition)"),
    ("find", "find(list, condition)"),
    ("each", "each(list, expression)"),
    ("total", "total(list, expression)"),
    ("fold", "fold(list, start, expression)"),
    ("here", "here()"),
    ("window", "window()"),
    ("earlier", "earlier(bytes)"),
    ("decoded", "decoded(field)"),
];

pub(super) fn names<'s>() -> impl Iterator<Item = &'s str> {
    let simple = UNARY.iter().map(|known| known.0).chain(BINARY.iter().map(|known| known.0));
    simple.chain(CHECKSUMS.iter().map(|known| known.0)).chain(OTHERS.iter().map(|known| known.0))
}

pub(super) fn exists(name: &str) -> bool {
    // `bytes(…)` is a format wherever one may stand.
    name != "bytes" && names().any(|known| known == name)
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
                let mut operand = self.operand(operand, env, takes)?;
                if let (Unary::Int, Some(Detail::Names { labels, .. })) =
                    (operator, self.ir.types.detail(self.ir[operand].ty))
                {
                    let stored = Expr::Stored(operand, Rows::new(labels.start, labels.len()));
                    operand = self.computed(stored, Type::of(SCALAR), span)?;
                }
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
            ("window", [], ..) => {
                self.expect_bytes(span)?;
                self.computed(Expr::Window, Type::of(crate::compile::ir::BYTES), span)
            }
            ("remaining", [], ..) => self.computed(Expr::Remaining, Type::of(INT), span),
            ("count" | "any" | "all" | "find" | "each" | "total", &[list, body], ..) => {
                self.over(name, list, None, body, env, span)
            }
            ("fold", &[list, start, body], ..) => {
                self.over(name, list, Some(start), body, env, span)
            }
            ("decoded", &[field], ..) => self.decoded(field, env, span),
            ("earlier", &[sought], ..) => {
                self.needs = super::pointer::Needs::Targets;
                let sought = self.operand(sought, env, STRING)?;
                self.computed(Expr::Unary(Unary::Earlier, sought), Type::of(INT | NULL), span)
            }
            ("here", [], ..) => {
                self.uses_offset();
                // A derived field may be computed elsewhere than it lies.
                let here = self.deriving.map(|field| {
                    self.read(&[field].into());
                    Expr::Offset([field].into())
                });
                self.computed(here.unwrap_or(Expr::Here), Type::of(INT), span)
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

    fn uses_offset(&mut self) {
        if let Some(instance) = self.instance {
            self.ir[instance].has_offset = true;
        }
    }

    /// `sizeof(fields)` or `offsetof(fields)`
    fn measure(&mut self, name: &str, fields: AstId, env: Env, span: Span) -> Checked<ExprId> {
        let measure = if name == "sizeof" { Measure::Size } else { Measure::Offset };
        if measure == Measure::Offset {
            self.uses_offset();
        }
        let expr = match self.fields(fields, env)? {
            Some((first, last))
                if first == last
                    && !matches!(self.ast(fields), Ast::Range { .. })
                    && let Some(target) = self.of_target(&first, measure, span)? =>
            {
                target
            }
            Some((first, last)) if measure == Measure::Size => Expr::Size(first, last),
            Some((first, _)) => Expr::Offset(first),
            None => match self.list_item(fields, env, measure)? {
                Some(item) => item,
                None => match self.expr(fields, env)? {
                    bytes
                        if measure == Measure::Size
                            && matches!(self.ir[bytes].form, Expr::Decoded(_)) =>
                    {
                        Expr::Unary(Unary::Len, bytes)
                    }
                    _ => {
                        let help = "give a field of this rule, a path through nested blocks, `first..=last`, or an item of a field that is a repetition";
                        return problem(self.span(fields), format!("`{name}` takes fields"), help);
                    }
                },
            },
        };
        self.computed(expr, Type::of(INT), span)
    }

    /// The field that a term names, if it names one that has bytes.
    pub(super) fn field(&mut self, id: AstId, env: Env) -> Checked<Option<Path>> {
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

    pub(super) fn checksum_part(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        let span = self.span(id);
        let bytes = match self.fields(id, env)? {
            Some((first, last)) if first == last => {
                self.of_target(&first, Measure::Bytes, span)?.or(Some(Expr::Bytes(first, last)))
            }
            Some((first, last)) => Some(Expr::Bytes(first, last)),
            // `xs[i]` is a value, whose bytes `each(xs, crc32(it))[i]` gives.
            None if matches!(self.ast(id), Ast::Name) => self.list_item(id, env, Measure::Bytes)?,
            None => None,
        };
        if let Some(Expr::Bytes(field, _) | Expr::Item { list: field, .. }) = &bytes
            && field.iter().any(|var| self.known.streamed.contains(var))
        {
            let help = "checksum values, as in `crc32(u16be(a), u8(b))`, or the whole `bitstream` from outside it";
            return problem(span, "a field of a bit stream has no bytes of its own", help);
        }
        if let Some(bytes) = bytes {
            return self.computed(bytes, Type::of(BYTES), span);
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
