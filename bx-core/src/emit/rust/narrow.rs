//! Taking a union, or a value of any kind, as the one kind that a form or an operator wants.

use super::declare::field_names;
use super::generator::Generator;
use super::operand::{Int, Miss, Operand, Ty};
use crate::emit::model::{Holds, Row, Type, TypeId};
use alloc::{format, string::String, vec::Vec};

impl Generator<'_> {
    /// Code that unwraps an `Option`.
    pub fn unwrapped(&self, option: &str, miss: Miss) -> String {
        format!(
            "{}.{}({option})?",
            self.scope.io,
            if miss == Miss::Unsuited { "suits" } else { "defined" }
        )
    }

    fn unboxed(&self, ty: TypeId) -> &Row {
        if let Type::Boxed(inner) = self.model[ty].ty {
            &self.model[inner]
        } else {
            &self.model[ty]
        }
    }

    /// The members of a type that is a union, or else itself.
    pub fn members(&self, ty: TypeId) -> Vec<&Row> {
        match &self.model[ty].ty {
            Type::Optional(inner) | Type::Boxed(inner) => self.members(*inner),
            Type::Enum(_) => {
                self.model[ty].ty.parts().into_iter().map(|part| self.unboxed(part)).collect()
            }
            _ => [&self.model[ty]].into(),
        }
    }

    /// Whether a type has texts that are variants of their own.
    pub fn has_names(&self, ty: TypeId) -> bool {
        match &self.model[ty].ty {
            Type::Optional(inner) => self.has_names(*inner),
            Type::Enum(variants) => variants.iter().any(|it| matches!(it.holds, Holds::Name(_))),
            _ => false,
        }
    }

    /// The member of a union that `is_wanted`. None if it has no such member.
    pub fn member(
        &mut self,
        operand: &Operand,
        miss: Miss,
        is_wanted: &dyn Fn(&Row) -> bool,
    ) -> Option<Operand> {
        let (Ty::Data(ty), code) = (&operand.ty, &operand.code) else {
            return Some(operand.clone());
        };
        self.members(*ty).into_iter().find(|&row| is_wanted(row))?;
        let (option, inner) = match self.model[*ty].ty {
            Type::Optional(inner) => (format!("{code}.as_ref()"), inner),
            Type::Enum(_) => {
                self.variants(*ty).into_iter().find_map(|variant| match variant.holds {
                    Holds::Value(inner) if is_wanted(self.unboxed(inner)) => Some((
                        format!(
                            "if let {}(it) = &{code} {{ Some(it) }} else {{ None }}",
                            variant.name
                        ),
                        inner,
                    )),
                    _ => None,
                })?
            }
            _ => return Some(operand.clone()),
        };
        self.member(
            &self.load(&format!("(*{})", self.unwrapped(&option, miss)), inner),
            miss,
            is_wanted,
        )
    }

    fn scalar(
        &mut self,
        operand: &Operand,
        miss: Miss,
        method: &str,
        ty: Ty,
        is_wanted: fn(&Type) -> bool,
    ) -> Option<Operand> {
        if let Ty::Any | Ty::Maybe = operand.ty {
            return Some(Operand::new(
                self.unwrapped(&format!("({}).{method}()", operand.code), miss),
                ty,
            ));
        }
        let member = self.member(operand, miss, &|row| is_wanted(&row.ty))?;
        (core::mem::discriminant(&member.ty) == core::mem::discriminant(&ty)).then_some(member)
    }

    pub fn integer(&mut self, operand: &Operand, miss: Miss) -> Option<Operand> {
        self.scalar(operand, miss, "int", Ty::Int(Int::WIDE), |ty| matches!(ty, Type::Int(_)))
    }

    pub fn boolean(&mut self, operand: &Operand, miss: Miss) -> Option<Operand> {
        self.scalar(operand, miss, "bool", Ty::Bool, |ty| matches!(ty, Type::Bool))
    }

    pub fn float(&mut self, operand: &Operand, miss: Miss) -> Option<Operand> {
        self.scalar(operand, miss, "float", Ty::Float(8), |ty| matches!(ty, Type::Float(_)))
    }

    /// The operand as text, or else as bytes. What it borrows from goes to `out`.
    pub fn string(
        &mut self,
        operand: &Operand,
        is_text: bool,
        out: &mut String,
    ) -> Option<Operand> {
        let is_dynamic = match operand.ty {
            Ty::Data(ty) => is_text && self.has_names(ty),
            _ => matches!(operand.ty, Ty::Any | Ty::Maybe),
        };
        let val = is_dynamic.then(|| Operand::new(self.val(operand), Ty::Any));
        let operand = val.map_or(operand.clone(), |val| self.bind("string", &val, out));
        match is_text {
            true => self.scalar(&operand, Miss::Unsuited, "text", Ty::Text, |ty| {
                matches!(ty, Type::Text(_))
            }),
            false => self.scalar(&operand, Miss::Unsuited, "bytes", Ty::Bytes, |ty| {
                matches!(ty, Type::Bytes(_))
            }),
        }
    }

    /// The field `name` of a struct, an entry or a tuple.
    pub fn field(&self, whole: &Operand, name: &str) -> Option<Operand> {
        let code = &whole.code;
        let ty = match &whole.ty {
            Ty::Tuple(fields) => {
                let at = fields.iter().position(|field| field.0 == name)?;
                return Some(Operand::new(format!("(({code}).{at})"), fields[at].1.clone()));
            }
            Ty::Data(ty) => &self.model[*ty].ty,
            _ => return None,
        };
        match (ty, name) {
            (Type::Entry(key, _), "key") => Some(self.load(&format!("({code}.0)"), *key)),
            (Type::Entry(_, value), "value") => Some(self.load(&format!("({code}.1)"), *value)),
            (Type::Struct(record), _) => {
                let (field, own) =
                    record.fields.iter().zip(field_names(record)).find(|it| it.0.name == name)?;
                Some(self.load(&format!("{code}.{own}"), field.ty))
            }
            _ => None,
        }
    }
}
