//! The operators and functions of a query that need nothing but their operands.

use super::filter::{Function, Operator};
use super::item::{Data, Item};
use super::run::{Fault, Ran};
use super::scalar::Scalar;
use crate::stack::deeper;
use crate::{Workspace, json};
use alloc::{string::String, vec, vec::Vec};

impl<'a> Item<'a> {
    pub(super) fn operate(&self, operator: Operator, other: &Self) -> Ran<'a, Self> {
        let holds = match operator {
            Operator::Eq => self.compare(other).is_eq(),
            Operator::Ne => self.compare(other).is_ne(),
            Operator::Lt => self.compare(other).is_lt(),
            Operator::Le => self.compare(other).is_le(),
            Operator::Gt => self.compare(other).is_gt(),
            Operator::Ge => self.compare(other).is_ge(),
            Operator::Add if self.is_null() => return Ok(other.data.clone().into()),
            Operator::Add if other.is_null() => return Ok(self.data.clone().into()),
            Operator::Add if self.is_list() && other.is_list() => {
                return Ok(self.children(0).chain(other.children(0)).collect());
            }
            _ => {
                let operands = self.scalar().zip(other.scalar());
                return match operands.and_then(|(left, right)| left.compute(operator, right)) {
                    Some(result) => Ok(result.into()),
                    None => self.fail(Fault::Operand(other.clone())),
                };
            }
        };
        Ok(Scalar::Bool(holds).into())
    }

    /// A function of one argument.
    pub(super) fn apply_with(&self, function: Function, argument: &Self) -> Ran<'a, Self> {
        let text = |text: &str| Self::from(Scalar::Text(String::from(text).into()));
        Ok(match (function, self.text().zip(argument.text())) {
            (Function::TrimStart, Some((own, part))) => text(own.strip_prefix(part).unwrap_or(own)),
            (Function::TrimEnd, Some((own, part))) => text(own.strip_suffix(part).unwrap_or(own)),
            (Function::TrimStart | Function::TrimEnd, None) => self.clone(),
            (Function::Split, Some((own, part))) => {
                let is_kept =
                    |piece: &&str| !piece.is_empty() || !own.is_empty() && !part.is_empty();
                own.split(part).filter(is_kept).map(text).collect()
            }
            (Function::Split, None) => return self.expected("text to split at text"),
            (Function::Join, _) => match argument.text().filter(|_| self.count().is_some()) {
                Some(joint) => text(&self.pieces()?.join(joint)),
                None => return self.expected("a list to join with text"),
            },
            (Function::Index, _) => {
                self.find(argument)?.map_or(Scalar::Null, |at| Scalar::Int(at as i128)).into()
            }
            _ => Scalar::Bool(self.holds(function, argument)?).into(),
        })
    }

    fn text(&self) -> Option<&str> {
        if let Some(Scalar::Text(text)) = self.scalar() { Some(text) } else { None }
    }

    /// Its children as text, where null is none.
    fn pieces(&self) -> Ran<'a, Vec<String>> {
        let piece = |item: Self| match item.scalar() {
            Some(Scalar::Null) => Ok(String::new()),
            Some(_) => Ok(item.apply(Function::ToString)?.text().unwrap_or_default().into()),
            None => item.expected("text or a number to join"),
        };
        self.children(0).map(piece).collect()
    }

    /// The first position of an item, a run of items, or a part of text or bytes.
    fn find(&self, part: &Self) -> Ran<'a, Option<usize>> {
        if let Some((whole, part)) = self.string().zip(part.string()) {
            let offset = memchr::memmem::find(whole, part);
            let characters =
                |text: &str, at| text.char_indices().take_while(|it| it.0 < at).count();
            return Ok(offset.map(|at| self.text().map_or(at, |text| characters(text, at))));
        }
        if !self.is_list() && !self.is_null() {
            return self.fail(Fault::Operand(part.clone()));
        }
        let run: Vec<_> =
            if part.is_list() { part.children(0).collect() } else { vec![part.clone()] };
        let is_run = |items: &[Self]| items.iter().zip(&run).all(|(l, r)| l.compare(r).is_eq());
        let items: Vec<_> = self.children(0).filter(|_| !run.is_empty()).collect();
        Ok(items.windows(run.len().max(1)).position(is_run))
    }

    fn holds(&self, function: Function, argument: &Self) -> Ran<'a, bool> {
        match (function, self.string().zip(argument.string())) {
            (Function::StartsWith, Some((whole, part))) => Ok(whole.starts_with(part)),
            (Function::EndsWith, Some((whole, part))) => Ok(whole.ends_with(part)),
            (Function::Contains, None) if self.kind() != argument.kind() => {
                self.fail(Fault::Operand(argument.clone()))
            }
            (Function::Contains, _) => Ok(self.contains(argument)),
            (Function::Has, _) => match (self.count(), argument.scalar()) {
                (Some(count), Some(&Scalar::Int(index))) if self.is_list() => {
                    Ok((0..count as i128).contains(&index))
                }
                (Some(_), _) if !self.is_list() => Ok(!self.under(argument).is_empty()),
                _ if self.is_null() => Ok(false),
                _ => self.fail(Fault::Key(argument.clone())),
            },
            _ if self.string().is_some() => argument.expected("text to look for"),
            _ => self.expected("text to look in"),
        }
    }

    fn contains(&self, other: &Self) -> bool {
        deeper(|| match self.string().zip(other.string()) {
            Some((whole, part)) => memchr::memmem::find(whole, part).is_some(),
            None if self.kind() != other.kind() || self.count().is_none() => {
                self.compare(other).is_eq()
            }
            None if self.is_list() => {
                other.children(0).all(|part| self.children(0).any(|own| own.contains(&part)))
            }
            None => other
                .keys()
                .zip(other.children(0))
                .all(|(key, part)| self.under(&key).iter().any(|own| own.contains(&part))),
        })
    }

    /// jq's name for its kind.
    fn kind(&self) -> &'static str {
        match self.scalar() {
            Some(Scalar::Null) => "null",
            Some(Scalar::Bool(_)) => "boolean",
            Some(Scalar::Int(_) | Scalar::Big(_) | Scalar::Float(_)) => "number",
            Some(Scalar::Text(_)) => "string",
            Some(Scalar::Bytes(_)) => "bytes",
            None if self.is_list() => "array",
            None => "object",
        }
    }

    /// A function of no arguments.
    pub(super) fn apply(&self, function: Function) -> Ran<'a, Self> {
        let text = |text: String| Ok(Scalar::Text(text.into()).into());
        match (function, self.scalar()) {
            (Function::Type, _) => Ok(Scalar::Text(self.kind().into()).into()),
            (Function::Length, _) => self.length(),
            (Function::Keys, None) => Ok(self.keys().collect()),
            (Function::Entries, None) => {
                let entry =
                    |(key, value)| Data::Record(vec![("key", key), ("value", value)].into());
                Ok(self.keys().zip(self.children(0)).map(entry).map(Self::from).collect())
            }
            (Function::Add, None) => {
                let add = |sum: Self, item| sum.operate(Operator::Add, &item);
                self.children(0).try_fold(Scalar::Null.into(), add)
            }
            (Function::Keys | Function::Entries | Function::Add, _) => {
                self.expected("a list or a record")
            }
            (Function::Lower, Some(Scalar::Text(own))) => text(own.to_ascii_lowercase()),
            (Function::Upper, Some(Scalar::Text(own))) => text(own.to_ascii_uppercase()),
            (Function::ToString, Some(Scalar::Text(_))) => Ok(self.clone()),
            (Function::ToString, _) => match self.value(&mut Workspace::growing()) {
                Ok(value) => text(json::to_string(&value, json::Style::Compact)),
                Err(_) => self.expected("a value that nests less deeply"),
            },
            (Function::ToNumber, _) => self.number().map_or_else(|| self.expected("a number"), Ok),
            _ => self.expected("text"),
        }
    }

    fn length(&self) -> Ran<'a, Self> {
        let zero = Self::from(Scalar::Int(0));
        let count = match self.scalar() {
            None | Some(Scalar::Null) => self.count().unwrap_or(0),
            Some(Scalar::Text(text)) => text.chars().count(),
            Some(Scalar::Bytes(bytes)) => bytes.len(),
            Some(Scalar::Bool(_)) => return self.expected("something with a length"),
            Some(_) if self.compare(&zero).is_lt() => {
                return zero.operate(Operator::Subtract, self);
            }
            Some(_) => return Ok(self.data.clone().into()),
        };
        Ok(Scalar::Int(count as i128).into())
    }

    /// Itself if it is a number, or the number that its text spells.
    fn number(&self) -> Option<Self> {
        let number = match self.scalar()? {
            Scalar::Text(text) => match text.trim().parse::<i64>() {
                Ok(int) => Scalar::Int(int.into()),
                Err(_) => {
                    Scalar::of(&json::read(text, &mut Workspace::growing()).ok()?)?.into_owned()
                }
            },
            other => other.clone(),
        };
        Some(Self::from(number)).filter(|number| number.kind() == "number")
    }
}
