//! Checking enums and flags.

use super::Checker;
use super::builtin::misused;
use super::scope::Env;
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, AstId};
use crate::compile::{Set, append};
use crate::program::sources::Span;
use crate::program::{ANY_INT, Flag, Label, Rows};
use crate::value::cell::{Cell, Kind, OTHER_BITS};
use crate::value::preview::enumerate;
use alloc::{format, string::String, vec::Vec};

impl<'s> Checker<'s> {
    /// `enum(inner) { name = number, _ }` or `flags(inner) { name = mask }`
    pub(super) fn names_format(
        &mut self,
        is_flags: bool,
        inner: &[Argument],
        names: &[(Span, Option<AstId>)],
        env: Env,
        span: Span,
    ) -> Checked<(Form, Type)> {
        let [Argument { name: None, value: inner }] = *inner else { return misused("enum", span) };
        let inner = self.format_of(inner, env, if is_flags { INT } else { INT | STRING })?;
        let listed: Vec<_> =
            names.iter().copied().filter(|name| self.text(name.0) != "_").collect();
        let (stored, values) = (self.ir[inner].ty, self.values(is_flags, inner, &listed, env)?);
        if is_flags {
            let (mut flags, mut fields) = (Vec::new(), Vec::new());
            for ((text, mask), (span, _)) in values.into_iter().zip(listed) {
                let name = self.ir.constants.name(text, span)?;
                flags.push(Flag { mask: mask.bits(), name });
                fields.push((name, Type::of(BOOL)));
            }
            fields.push((OTHER_BITS, Type::of(INT | NULL)));
            let record = self.ir.types.with(RECORD, Detail::Record(fields));
            let flags = append(&mut self.ir.constants.flags, flags);
            return Ok((Form::Flags { inner, flags }, self.ir.types.opaque(RECORD, record)));
        }
        let (labels, open) = (self.labels(&values, span), listed.len() < names.len());
        let kinds = TEXT | if open { stored.kinds } else { 0 };
        let detail = Detail::Names { labels: labels.indices(), other: open.then_some(stored) };
        let ty = self.ir.types.with(kinds, detail);
        // Any text may pass through an open enum of text.
        let ty =
            if open && stored.kinds & TEXT != 0 { self.ir.types.opaque(kinds, ty) } else { ty };
        Ok((Form::Enum { inner, labels, open }, ty))
    }

    /// Each name with its number or mask.
    fn values(
        &mut self,
        is_flags: bool,
        inner: FormatId,
        names: &[(Span, Option<AstId>)],
        env: Env,
    ) -> Checked<Vec<(&'s str, Cell)>> {
        let Typed { ref form, ty, .. } = self.ir[inner];
        let range = self.ir.types.int_range(ty).filter(|_| matches!(form, Form::Leaf(_)));
        let (least, most) = range.unwrap_or(ANY_INT);
        let least = if is_flags { 1 } else { least };
        let (mut values, mut next) = (Vec::new(), Some(Cell::count(usize::from(is_flags))));
        let (mut seen_names, mut seen_values, mut seen_bits) = (Set::default(), Set::default(), 0);
        for &(span, term) in names {
            let name = self.text(span).trim_matches('"');
            let Some(value) =
                term.map(|term| self.constant_of(term, env, ANY)).transpose()?.or(next)
            else {
                return problem(
                    span,
                    format!("`{name}` needs a value"),
                    format!("write `{name} = …`"),
                );
            };
            self.expect_like(
                Type::of_constant(value),
                ty,
                0,
                term.map_or(span, |term| self.span(term)),
            )?;
            if value.as_int().is_some_and(|int| int < least || int > most) {
                let help = format!("it must lie in {least}..={most}");
                return problem(span, format!("the value of `{name}` is out of range"), help);
            }
            let overlaps = is_flags && seen_bits & value.bits() != 0;
            if !seen_names.insert(name) || !seen_values.insert(key_of(value)) || overlaps {
                let help = "each value has one name, or printing could not tell them apart";
                return problem(span, format!("`{name}` repeats an earlier name or value"), help);
            }
            seen_bits |= value.bits();
            next =
                value.as_int().and_then(|int| Cell::int(if is_flags { int * 2 } else { int + 1 }));
            values.push((name, value));
        }
        Ok(values)
    }

    /// The rows of the enum at `span`, which the instances of its rule share if they can.
    fn labels(&mut self, values: &[(&str, Cell)], span: Span) -> Rows<Label> {
        let constants = &mut self.ir.constants;
        let label = |&(name, stored): &(&str, Cell)| Label {
            stored,
            text: constants.string(Kind::Text, name.as_bytes()),
        };
        let labels: Vec<_> = values.iter().map(label).collect();
        let rows = self.known.enums.entry((span.file, span.start)).or_insert(Rows::EMPTY);
        if rows.of(&constants.labels) != labels {
            *rows = append(&mut constants.labels, labels.iter().copied());
            for label in labels {
                self.known.labels.insert((rows.start(), false, key_of(label.stored)), label);
                self.known.labels.insert((rows.start(), true, key_of(label.text)), label);
            }
        }
        *rows
    }

    /// Checks that a value of the type `subject` could equal `constant`.
    pub(super) fn expect_comparable(
        &mut self,
        subject: Type,
        constant: Cell,
        span: Span,
    ) -> Checked<()> {
        self.expect_like(Type::of_constant(constant), subject, NULL, span)?;
        let Some(Detail::Names { labels, .. }) = self.ir.types.detail(subject).cloned() else {
            return Ok(());
        };
        let find = |is_name| self.known.labels.get(&(labels.start, is_name, key_of(constant)));
        let stored = find(false).copied().filter(|_| !labels.is_empty());
        if stored.is_none() && (constant.kind != Kind::Text || find(true).is_some()) {
            return Ok(());
        }
        self.reject(subject, |this| {
            let text = |cell: Cell| String::from_utf8_lossy(this.ir.constants.bytes(cell));
            if let Some(label) = stored {
                let help = format!("write `{:?}`", text(label.text));
                return problem(span, "the enum gives this number as its name", help);
            }
            let names = this.ir.constants.labels[labels].iter().map(|label| text(label.text));
            let all = enumerate(names.clone().map(|name| format!("`{name}`")), "and");
            let help = suggest(&text(constant), names, &format!("its names are {all}"));
            problem(span, format!("the enum has no name `{}`", text(constant)), help)
        })
    }
}
