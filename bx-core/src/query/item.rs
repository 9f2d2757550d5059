//! What flows through a query: a value, with its place in the file's value if it has one.

use super::place::{Place, Turn};
use super::scalar::Scalar;
use crate::stack::deeper;
use crate::value::cell::Kind;
use crate::value::preview::{self, plural};
use crate::value::store::Values;
use crate::{Builder, ErrorKind, Value, Workspace};
use alloc::{boxed::Box, format, rc::Rc, string::String, vec::Vec};
use core::cmp::Ordering;

#[derive(Clone)]
pub(super) struct Item<'a> {
    pub data: Data<'a>,
    pub place: Option<Rc<Place<'a>>>,
}

#[derive(Clone)]
pub(super) enum Data<'a> {
    Scalar(Scalar<'a>),
    /// A list, record, dict or tagged value of the file.
    Stored(Value<'a>),
    /// Containers that the query has made. Their parts keep their places.
    List(Rc<[Item<'a>]>),
    Record(Rc<[(&'a str, Item<'a>)]>),
}

impl<'a> From<Data<'a>> for Item<'a> {
    fn from(data: Data<'a>) -> Self {
        Self { data, place: None }
    }
}

impl<'a> From<Scalar<'a>> for Item<'a> {
    fn from(scalar: Scalar<'a>) -> Self {
        Data::Scalar(scalar).into()
    }
}

impl<'a> From<Value<'a>> for Item<'a> {
    fn from(value: Value<'a>) -> Self {
        Scalar::of(&value).map_or(Data::Stored(value), Data::Scalar).into()
    }
}

impl<'a> FromIterator<Self> for Item<'a> {
    fn from_iter<I: IntoIterator<Item = Self>>(items: I) -> Self {
        Data::List(items.into_iter().collect()).into()
    }
}

impl<'a> Item<'a> {
    pub fn root(value: Value<'a>) -> Self {
        Self { place: Some(Place::new(None, Turn::Root, Some(value))), ..value.into() }
    }

    /// `part`, as what lies one `turn` further than this.
    pub fn turn(&self, turn: Turn<'a>, part: Self, value: Option<Value<'a>>) -> Self {
        let place = self.place.clone().map(|parent| Place::new(Some(parent), turn, value));
        Self { place, ..part }
    }

    /// The child at `position` of a stored container.
    pub fn child(&self, position: usize, value: Value<'a>) -> Self {
        self.turn(Turn::Child(position), value.into(), Some(value))
    }

    pub const fn scalar(&self) -> Option<&Scalar<'a>> {
        if let Data::Scalar(scalar) = &self.data { Some(scalar) } else { None }
    }

    pub fn string(&self) -> Option<&[u8]> {
        self.scalar()?.string()
    }

    pub const fn is_null(&self) -> bool {
        matches!(self.scalar(), Some(Scalar::Null))
    }

    pub const fn is_true(&self) -> bool {
        !matches!(self.scalar(), Some(Scalar::Null | Scalar::Bool(false)))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.data, Data::List(_))
            || matches!(self.data, Data::Stored(value) if value.cell.kind == Kind::List)
    }

    /// How many children a container has.
    pub fn count(&self) -> Option<usize> {
        match &self.data {
            Data::Scalar(_) => None,
            Data::Stored(value) => Some(value.cell.a as usize),
            Data::List(items) => Some(items.len()),
            Data::Record(fields) => Some(fields.len()),
        }
    }

    /// The items or values of a container, from the position `start` on.
    pub fn children(&self, start: usize) -> Box<dyn Iterator<Item = Self> + '_> {
        match &self.data {
            Data::Scalar(_) => Box::new(core::iter::empty()),
            Data::Stored(value) => {
                let values = value.items().enumerate().skip(start);
                Box::new(values.map(|(position, value)| self.child(position, value)))
            }
            Data::List(items) => Box::new(items.iter().skip(start).cloned()),
            Data::Record(fields) => Box::new(fields.iter().skip(start).map(|it| it.1.clone())),
        }
    }

    /// The key or position of each child.
    pub fn keys(&self) -> Box<dyn Iterator<Item = Self> + '_> {
        match &self.data {
            Data::Stored(value) if !self.is_list() => {
                let keys = value.store.children(value.cell);
                Box::new(
                    keys.map(|child| value.with(value.store.entry(value.cell, child).0).into()),
                )
            }
            Data::Record(fields) => {
                Box::new(fields.iter().map(|it| Scalar::Text(it.0.into()).into()))
            }
            _ => Box::new((0..self.count().unwrap_or(0)).map(|at| Scalar::Int(at as i128).into())),
        }
    }

    /// The children that have this key.
    pub fn under(&self, key: &Self) -> Vec<Self> {
        let is_wanted = |own: Self| own.compare(key).is_eq();
        match &self.data {
            Data::Stored(value) => {
                let entries = self.keys().zip(value.items()).enumerate();
                let hits =
                    entries.filter_map(|(at, (own, value))| is_wanted(own).then_some((at, value)));
                hits.map(|(position, value)| self.child(position, value)).collect()
            }
            _ => {
                let entries = self.keys().zip(self.children(0));
                entries.filter_map(|(own, value)| is_wanted(own).then_some(value)).collect()
            }
        }
    }

    /// jq's order: scalars, lists, then records by their sorted keys and then their values.
    pub fn compare(&self, other: &Self) -> Ordering {
        let rank = |item: &Self| item.scalar().map_or(5 - u8::from(item.is_list()), Scalar::rank);
        let sorted = |item: &Self| -> (Self, Self) {
            let mut entries: Vec<_> = item.keys().zip(item.children(0)).collect();
            entries.sort_by(|left, right| left.0.compare(&right.0));
            (
                entries.iter().map(|it| it.0.clone()).collect(),
                entries.into_iter().map(|it| it.1).collect(),
            )
        };
        match self.scalar().zip(other.scalar()) {
            Some((left, right)) => left.compare(right),
            None if rank(self) != rank(other) => rank(self).cmp(&rank(other)),
            None if self.is_list() => deeper(|| {
                let mut orders =
                    self.children(0).zip(other.children(0)).map(|(l, r)| l.compare(&r));
                orders.find(|order| order.is_ne()).unwrap_or(self.count().cmp(&other.count()))
            }),
            None => deeper(|| {
                let (left, right) = (sorted(self), sorted(other));
                left.0.compare(&right.0).then_with(|| left.1.compare(&right.1))
            }),
        }
    }

    /// The file's own value, if it is one. A float keeps its width only there.
    fn stored(&self) -> Option<Value<'a>> {
        if let Data::Stored(value) = self.data { Some(value) } else { self.place.as_ref()?.value }
    }

    pub fn build(&self, builder: &mut Builder<'_, '_>) -> Result<(), ErrorKind> {
        match (self.stored(), &self.data) {
            (Some(value), _) => return builder.value(&value).map(drop),
            (_, Data::Scalar(scalar)) => return scalar.build(builder),
            (_, Data::Record(fields)) => {
                builder.begin_dict()?;
                for (name, item) in fields.iter() {
                    builder.text(name)?;
                    deeper(|| item.build(builder))?;
                }
            }
            _ => {
                builder.begin_list()?;
                self.children(0).try_for_each(|item| deeper(|| item.build(builder)))?;
            }
        }
        builder.end().map(drop)
    }

    /// As a value, which is built in `workspace` unless it is the file's own.
    pub fn value<'w>(&self, workspace: &'w mut Workspace<'_>) -> Result<Value<'w>, ErrorKind>
    where
        'a: 'w,
    {
        if let Some(value) = self.stored() {
            return Ok(value);
        }
        let mut builder = workspace.builder();
        self.build(&mut builder)?;
        builder.finish()
    }

    /// A short account of it, for a message.
    pub fn preview(&self) -> String {
        if let Data::List(items) = &self.data {
            return format!("a list of {}", plural(items.len() as u64, "item"));
        }
        let mut workspace = Workspace::growing();
        let value = self.value(&mut workspace);
        value.map_or_else(|_| "a record".into(), |value| preview::value(&value.store, value.cell))
    }
}
