//! The steps of a query: fields, items, slices and `[]`.

use super::filter::{Filter, Step};
use super::item::{Data, Item};
use super::place::{Place, Turn, key_step};
use super::run::{Fault, Ran, Receiver, Runner};
use super::scalar::Scalar;
use crate::Workspace;
use crate::stack::deeper;
use crate::value::cell::Kind;
use crate::value::path::position;
use alloc::{string::String, vec, vec::Vec};

impl<'a> Runner<'a> {
    /// Takes `step` from each result of `of`. A repeated key gives each of its values, or if they
    /// are to be `listed` for the next step, a list of them.
    pub(super) fn step(
        &self,
        of: &'a Filter,
        step: &'a Step,
        optional: bool,
        listed: bool,
        input: &Item<'a>,
        out: Receiver<'_, 'a>,
    ) -> Ran<'a> {
        // In `select(.body.name == "a")`, a body of another kind has no name.
        let is_lenient = !optional && self.selecting.get() && !matches!(of, Filter::Identity);
        let mut take = |item: Item<'a>| match step {
            Step::Each if item.count().is_none() && !optional => {
                item.expected("a list or a record for `[]`")
            }
            Step::Each => item.children(0).try_for_each(&mut *out),
            Step::Index(key) => {
                self.run(key, input, &mut |key| match self.index(&item, &key, optional) {
                    Some(hits) if hits.is_empty() => out(self.absent(&item, &key, optional)),
                    Some(hits) if hits.len() > 1 && listed => out(hits.into_iter().collect()),
                    Some(hits) => hits.into_iter().try_for_each(&mut *out),
                    None if optional => Ok(()),
                    None if is_lenient => out(Scalar::Null.into()),
                    None => item.fail(Fault::Key(key)),
                })
            }
            Step::Slice([start, end]) => self.run(start, input, &mut |start| {
                self.run(end, input, &mut |end| match item.slice(&start, &end) {
                    Err(_) if optional => Ok(()),
                    slice => out(slice?),
                })
            }),
        };
        match of {
            Filter::Step { of, step: before, optional } => deeper(|| {
                self.step(of, before, *optional, step.field().is_none(), input, &mut take)
            }),
            _ => self.run(of, input, &mut take),
        }
    }

    /// What `item` has under `key`; none if nothing of its kind has such keys.
    fn index(&self, item: &Item<'a>, key: &Item<'a>, optional: bool) -> Option<Vec<Item<'a>>> {
        let hits = item.index(key, !optional);
        if hits.as_ref().is_none_or(Vec::is_empty)
            && let (Some(place), Some(Scalar::Text(name))) = (&item.place, key.scalar())
            && let Some((name, value)) = self.hidden.find(place, name)
        {
            return Some(vec![item.turn(Turn::Hidden(name), value.into(), Some(value))]);
        }
        hits
    }

    /// The null that stands for a missing part. Its place is where an assignment would put one.
    fn absent(&self, item: &Item<'a>, key: &Item<'a>, optional: bool) -> Item<'a> {
        if self.selecting.get() {
            return Scalar::Null.into();
        }
        let step = key.value(&mut Workspace::growing()).map(|key| key_step(&key));
        item.turn(Turn::Absent(step.unwrap_or_default(), optional), Scalar::Null.into(), None)
    }
}

impl<'a> Item<'a> {
    /// The children that a key or position names; none if nothing of its kind has such.
    /// A number is a position in a dict only `by_place`, since `.[0]?` asks for lists alone.
    fn index(&self, key: &Self, by_place: bool) -> Option<Vec<Self>> {
        let is_dict = matches!(self.data, Data::Stored(value) if value.cell.kind == Kind::Dict);
        let has_numbers = || self.keys().any(|key| matches!(key.scalar(), Some(Scalar::Int(_))));
        match (self.scalar(), key.scalar()) {
            (None, Some(Scalar::Int(_))) if is_dict && !by_place && !has_numbers() => None,
            // Bytes are an object in JSON, where jq finds no field in them.
            (Some(Scalar::Null), _) | (Some(Scalar::Bytes(_)), Some(Scalar::Text(_))) => {
                Some(Vec::new())
            }
            (Some(Scalar::Bytes(bytes)), Some(&Scalar::Int(index))) => {
                let byte = position(index, bytes.len()).map(|at| Scalar::Int(bytes[at].into()));
                Some(byte.into_iter().map(Self::from).collect())
            }
            (Some(_), _) => None,
            (None, Some(&Scalar::Int(index))) if self.is_list() || is_dict && !has_numbers() => {
                let child = position(index, self.count()?).and_then(|at| self.children(at).next());
                Some(child.into_iter().collect())
            }
            (None, key_scalar) => {
                let is_name = matches!(key_scalar, Some(Scalar::Text(_)));
                (is_dict || is_name && !self.is_list()).then(|| self.under(key))
            }
        }
    }

    /// The items, characters or bytes between two ends, each an integer or null.
    pub(super) fn slice(&self, start: &Self, end: &Self) -> Ran<'a, Self> {
        let len = match self.scalar() {
            Some(Scalar::Null) => return Ok(Scalar::Null.into()),
            Some(Scalar::Text(text)) => text.chars().count(),
            Some(Scalar::Bytes(bytes)) => bytes.len(),
            None if self.is_list() => self.count().unwrap_or(0),
            _ => return self.expected("a list, text or bytes to slice"),
        };
        let bound = |bound: &Self, otherwise| match bound.scalar() {
            Some(Scalar::Null) => Ok(otherwise),
            Some(&Scalar::Int(at)) => {
                Ok(if at < 0 { at + len as i128 } else { at }.clamp(0, len as i128) as usize)
            }
            _ => bound.expected("an integer as the end of a slice"),
        };
        let start = bound(start, 0)?;
        let end = bound(end, len)?.max(start);
        let part = match self.scalar() {
            Some(Scalar::Text(text)) => {
                let text: String = text.chars().take(end).skip(start).collect();
                Scalar::Text(text.into()).into()
            }
            Some(Scalar::Bytes(bytes)) => Scalar::Bytes(bytes[start..end].to_vec().into()).into(),
            _ => self.children(start).take(end - start).collect::<Self>(),
        };
        Ok(match self.place.as_deref() {
            Some(&Place { ref parent, turn: Turn::Slice(first, _), .. }) => {
                let turn = Turn::Slice(first + start, first + end);
                Self { place: Some(Place::new(parent.clone(), turn, None)), ..part }
            }
            _ => self.turn(Turn::Slice(start, end), part, None),
        })
    }
}
