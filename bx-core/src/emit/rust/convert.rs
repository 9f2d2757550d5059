//! Making a value of a type: from an operand, or from one of the type's members.

use super::declare::field_names;
use super::generator::Generator;
use super::operand::{Int, Miss, Operand, Ty, literal, wide_float};
use crate::emit::model::ranges::{holds, machine_type, overlap};
use crate::emit::model::{Holds, Row, Set, Storage, Type, TypeId};
use crate::program::Pattern;
use crate::value::cell::Kind;
use alloc::{format, string::String, vec::Vec};

/// A member of a type, and the constructors around it, from the innermost.
pub(super) struct Injection {
    pub ty: TypeId,
    around: Vec<String>,
}

impl Injection {
    pub fn wrap(&self, code: &str) -> String {
        self.around.iter().fold(code.into(), |code, constructor| format!("{constructor}({code})"))
    }
}

impl Generator<'_> {
    /// The member of `want` that `is_wanted`.
    pub fn inject(&mut self, want: TypeId, is_wanted: &dyn Fn(&Row) -> bool) -> Option<Injection> {
        let inner: Vec<_> = match self.model[want].ty {
            Type::Optional(inner) => [(String::from("Some"), inner)].into(),
            Type::Boxed(inner) => [(String::from("Box::new"), inner)].into(),
            Type::Enum(_) => {
                let variants = self.variants(want).into_iter();
                variants
                    .filter_map(|it| {
                        if let Holds::Value(ty) = it.holds { Some((it.name, ty)) } else { None }
                    })
                    .collect()
            }
            _ => {
                return is_wanted(&self.model[want])
                    .then(|| Injection { ty: want, around: Vec::new() });
            }
        };
        inner.into_iter().find_map(|(constructor, inner)| {
            let mut injection = self.inject(inner, is_wanted)?;
            injection.around.push(constructor);
            Some(injection)
        })
    }

    /// The variant of `want` that is just this: null, or a name.
    pub fn unit_variant(&mut self, want: TypeId, holds: &Holds) -> Option<String> {
        match self.model[want].ty {
            Type::Null => (*holds == Holds::Null).then(|| "()".into()),
            Type::Optional(_) if *holds == Holds::Null => Some("None".into()),
            Type::Optional(inner) => Some(format!("Some({})", self.unit_variant(inner, holds)?)),
            Type::Enum(ref variants) => {
                let at = variants.iter().position(|it| it.holds == *holds)?;
                let Type::Enum(declared) = &self.model[self.model[want].same].ty else {
                    return None;
                };
                let variant = declared[at].name.clone();
                Some(format!("{}::{variant}", self.type_name(want)))
            }
            _ => None,
        }
    }

    /// Code that fails in the place of a `want`.
    pub fn never(&mut self, want: Option<TypeId>, kind: &str, why: &str) -> String {
        let ty = want.map_or("()".into(), |want| self.rust_type(want, "'_"));
        self.refuse(&ty, kind, why)
    }

    /// An operand, which is one of `set`, as a `want`. With `lasts`, its text lies in the input.
    pub fn convert(&mut self, operand: &Operand, set: &Set, want: TypeId, lasts: bool) -> String {
        let io = self.scope.io;
        let is_numeric = !(set.null || set.bool || set.has_text())
            && set.bytes.is_none()
            && set.origins.is_empty();
        let converted = match &operand.ty {
            Ty::Null if operand.may_fail() => self
                .unit_variant(want, &Holds::Null)
                .map(|null| format!("{{ {}; {null} }}", operand.code)),
            Ty::Null => self.unit_variant(want, &Holds::Null),
            Ty::Bool => self
                .inject(want, &|row| matches!(row.ty, Type::Bool))
                .map(|it| it.wrap(&operand.code)),
            Ty::Int(int) => self.convert_int(operand, *int, want),
            Ty::Float(_) => {
                self.inject(want, &|row| matches!(row.ty, Type::Float(_))).and_then(|it| {
                    let is_wide = matches!(self.model[it.ty].ty, Type::Float(8));
                    (is_wide || operand.ty == Ty::Float(4)).then(|| {
                        it.wrap(&if is_wide { wide_float(operand) } else { operand.code.clone() })
                    })
                })
            }
            Ty::Text | Ty::Bytes => {
                self.convert_string(operand, want, lasts || operand.constant.is_some())
            }
            Ty::Tuple(fields) => self.convert_tuple(operand, fields, want),
            Ty::Data(ty)
                if !self.model[want].borrows
                    && self.rust_type(*ty, "'_") == self.rust_type(want, "'_") =>
            {
                Some(format!("{}.clone()", operand.code))
            }
            Ty::Unknown => Some(self.never(Some(want), "Expression", "")),
            _ if set.bool && set.is_plain() => {
                self.boolean(operand, Miss::Undefined).map(|it| self.convert(&it, set, want, false))
            }
            _ if is_numeric => Some(self.convert_number(operand, set, want)),
            _ => None,
        };
        converted.unwrap_or_else(|| {
            match self.model[want].borrows
                && !matches!(
                    self.model[want].ty,
                    Type::Text(Storage::Either) | Type::Bytes(Storage::Either)
                ) {
                // What has a place in the type was converted above.
                true => self.never(Some(want), "Type", ""),
                false => format!(
                    "{io}.check({}.typed::<{}>())?",
                    self.val(operand),
                    self.rust_type(want, "'_")
                ),
            }
        })
    }

    fn convert_int(&mut self, operand: &Operand, int: Int, want: TypeId) -> Option<String> {
        let member = self.inject(want, &|row| matches!(row.ty, Type::Int(_)))?;
        let Type::Int(range) = self.model[member.ty].ty else { return None };
        let (name, all) = machine_type(range);
        Some(member.wrap(&match holds(all, int.range) {
            true if member.around.is_empty() => operand.cast_alone(name),
            true => operand.cast(name),
            false => format!("{}.narrow::<{name}, _>({})?", self.scope.io, operand.typed()),
        }))
    }

    /// A number of a kind that shows only when the code runs.
    fn convert_number(&mut self, operand: &Operand, set: &Set, want: TypeId) -> String {
        let (mut arms, io) = (String::new(), self.scope.io);
        if set.int.is_some() {
            arms += &format!(
                "rt::Val::Int(int) => {},",
                self.convert(&Operand::new("int", Ty::Int(Int::WIDE)), set, want, false)
            );
        }
        if let Some(member) =
            self.inject(want, &|row| set.float > 0 && matches!(row.ty, Type::Float(_)))
        {
            let is_wide = matches!(self.model[member.ty].ty, Type::Float(8));
            let narrow = format!("{io}.check(rt::Val::Float(float).typed())?");
            arms += &format!(
                "rt::Val::Float(float) => {},",
                member.wrap(if is_wide { "float" } else { &narrow })
            );
        }
        let rest = match self.inject(want, &|row| set.big && matches!(row.ty, Type::Big)) {
            Some(member) => {
                member.wrap(&format!("{io}.check(rt::big(&other).map_err(|error| error.kind()))?"))
            }
            None => self.never(Some(want), "Range", "the number is too large"),
        };
        format!("(match {} {{ {arms} other => {rest} }})", self.val(operand))
    }

    fn convert_string(&mut self, operand: &Operand, want: TypeId, lasts: bool) -> Option<String> {
        let (is_text, code) = (operand.ty == Ty::Text, &operand.code);
        let Some(member) = self.inject(want, &|row| {
            matches!((&row.ty, is_text), (Type::Text(_), true) | (Type::Bytes(_), false))
        }) else {
            let name = self.tree().text(operand.constant.filter(|_| is_text)?);
            return self.unit_variant(want, &Holds::Name(name.into()));
        };
        let (Type::Text(storage) | Type::Bytes(storage)) = self.model[member.ty].ty else {
            return None;
        };
        Some(member.wrap(&match storage {
            Storage::Borrowed => code.clone(),
            Storage::Either if lasts => format!("Cow::Borrowed({code})"),
            _ => format!("{}.own({code})?", self.scope.io),
        }))
    }

    fn convert_tuple(
        &mut self,
        operand: &Operand,
        fields: &[(String, Ty)],
        want: TypeId,
    ) -> Option<String> {
        let has_fields = |row: &Row| match &row.ty {
            Type::Struct(record) => {
                record.fields.len() == fields.len()
                    && record.fields.iter().all(|it| fields.iter().any(|own| own.0 == it.name))
            }
            _ => false,
        };
        let is_only = self.members(want).into_iter().filter(|&row| has_fields(row)).count() == 1;
        let member = self.inject(want, &has_fields).filter(|_| is_only)?;
        let Type::Struct(record) = self.model[member.ty].ty.clone() else { return None };
        self.scoped(|this| {
            let (mut lets, mut parts) = (String::new(), String::new());
            let tuple = this.bind("record", operand, &mut lets);
            for (field, name) in record.fields.iter().zip(field_names(&record)) {
                let part = this.field(&tuple, &field.name)?;
                parts +=
                    &format!("{name}: {},", this.convert(&part, &Set::default(), field.ty, false));
            }
            Some(format!(
                "({{ {lets} {} }})",
                member.wrap(&format!("{} {{ {parts} }}", this.type_name(member.ty)))
            ))
        })
    }

    /// A pattern as Rust's for a subject: none if it has no such patterns, and empty if it cannot match.
    fn pattern(&mut self, subject: &Operand, pattern: Pattern) -> Option<String> {
        let ints = |all| {
            let range =
                pattern.lo.as_int().zip(pattern.hi.as_int()).and_then(|range| overlap(all, range));
            let [lo, hi] = range
                .map(|range| [range.0, range.1].map(|end| literal(end).replace(['(', ')'], "")))?;
            Some(if lo == hi { lo } else { format!("{lo}..={hi}") })
        };
        let text = (pattern.lo.kind == Kind::Text).then(|| self.tree().text(pattern.lo));
        Some(match subject.ty {
            Ty::Int(int) => ints(int.range).unwrap_or_default(),
            Ty::Text => text.map(|text| format!("{text:?}")).unwrap_or_default(),
            Ty::Data(ty)
                if self.has_names(ty)
                    && self.members(ty).iter().all(|row| matches!(row.ty, Type::Int(_))) =>
            {
                let number =
                    self.inject(ty, &|_| true).and_then(|member| match self.model[member.ty].ty {
                        Type::Int(range) => Some(member.wrap(&ints(machine_type(range).1)?)),
                        _ => None,
                    });
                let unit = text
                    .map(|text| Holds::Name(text.into()))
                    .or((pattern.lo.kind == Kind::Null).then_some(Holds::Null));
                number.or_else(|| self.unit_variant(ty, &unit?)).unwrap_or_default()
            }
            _ => return None,
        })
    }

    /// A condition that a pattern takes the subject.
    pub fn takes(&mut self, subject: &Operand, pattern: Pattern) -> Operand {
        match (pattern.lo.as_int().zip(pattern.hi.as_int()), &subject.ty) {
            _ if pattern.lo.is_unknown() => Operand::bool(true),
            (Some(range), Ty::Int(_)) => self.lies_in(subject, range),
            (Some((lo, hi)), _) if lo < hi => {
                let int = format!("{}.int()", self.val(subject));
                Operand::new(
                    format!(
                        "{int}.is_some_and(|it| ({}..={}).contains(&it))",
                        literal(lo),
                        literal(hi)
                    ),
                    Ty::Bool,
                )
            }
            _ => self.equal(subject, &self.of_constant(pattern.lo)),
        }
    }

    /// A `match` whose arms are those `patterns`. `write` gives the code of each, and of having none.
    pub fn switch(
        &mut self,
        subject: &Operand,
        patterns: &[Vec<Pattern>],
        write: &mut dyn FnMut(&mut Self, Option<usize>) -> String,
    ) -> String {
        let (mut lets, mut arms) = (String::new(), String::new());
        let subject = self.bind("subject", subject, &mut lets);
        let last = patterns.iter().position(|arm| arm.iter().any(|it| it.lo.is_unknown()));
        let patterns = &patterns[..last.unwrap_or(patterns.len())];
        let native =
            patterns.iter().map(|arm| arm.iter().map(|&it| self.pattern(&subject, it)).collect());
        let native: Option<Vec<Vec<String>>> = native.collect();
        let mut write = |this: &mut Self, arm| this.scoped(|this| write(this, arm));
        if let Some(native) = native.filter(|arms| arms.len() > 1) {
            let mut seen = Vec::from([String::new()]);
            for (at, mut arm) in native.into_iter().enumerate() {
                arm.retain(|it| {
                    !seen.contains(it) && {
                        seen.push(it.clone());
                        true
                    }
                });
                if !arm.is_empty() {
                    arms += &format!("{} => {{ {} }}", arm.join(" | "), write(self, Some(at)));
                }
            }
            return format!(
                "({{ {lets} match {} {{ {arms} _ => {{ {} }} }} }})",
                subject.typed(),
                write(self, last)
            );
        }
        let mut rest = last;
        for (at, arm) in patterns.iter().enumerate() {
            let conditions: Vec<_> = arm.iter().map(|&it| self.takes(&subject, it)).collect();
            let condition = super::expr::any_of(&conditions);
            let is_other_bool = subject.ty == Ty::Bool
                && !arms.is_empty()
                && arm.iter().any(|it| !patterns[..at].concat().contains(it));
            match condition.known_bool() {
                Some(false) => {}
                None if !is_other_bool => {
                    arms += &format!("if {} {{ {} }} else ", condition.code, write(self, Some(at)))
                }
                _ => {
                    rest = Some(at);
                    break;
                }
            }
        }
        format!("({{ {lets} {arms} {{ {} }} }})", write(self, rest))
    }
}
