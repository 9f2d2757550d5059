//! Between generated types and values of any kind.

use super::{Chars, Computed, Parts, Val};
use crate::generated::{Bytes, Kind, List, Store};
use crate::stack::deeper;
use crate::wire::float;
use crate::{Error, ErrorKind, Value, View};
#[cfg(feature = "alloc")]
use alloc::{borrow::Cow, boxed::Box, string::String, vec::Vec};

/// A generated type, or a part of one.
pub trait Data {
    /// A list of it is a dict.
    const IS_ENTRY: bool = false;

    /// The same value without its type.
    fn val(&self) -> Val<'_>;
}

/// A value of any kind, from which a typed one can be made.
pub trait Tree<'a>: Sized {
    /// What it is.
    fn kind(&self) -> Kind;

    /// Itself, unless it is a container.
    fn scalar(&self) -> Val<'a>;

    /// A list's items.
    fn children(&self) -> impl ExactSizeIterator<Item = Self>;

    /// The keys and values of a record or dict.
    fn pairs(&self) -> impl Iterator<Item = (Self, Self)>;

    /// The field `name`.
    fn child(&self, name: &str) -> Option<Self>;
}

impl<'a> Tree<'a> for Val<'a> {
    fn kind(&self) -> Kind {
        self.kind()
    }

    fn scalar(&self) -> Self {
        self.clone()
    }

    fn children(&self) -> impl ExactSizeIterator<Item = Self> {
        self.parts()
    }

    fn pairs(&self) -> impl Iterator<Item = (Self, Self)> {
        self.entries()
    }

    fn child(&self, name: &str) -> Option<Self> {
        self.member(name)
    }
}

impl<'a> Tree<'a> for Value<'a> {
    fn kind(&self) -> Kind {
        self.cell.kind
    }

    fn scalar(&self) -> Val<'a> {
        match self.view() {
            View::Null => Val::Null,
            View::Bool(value) => Val::Bool(value),
            View::Int(value) => Val::Int(value),
            View::BigInt(digits) => {
                digits.parse().map_or(Val::Big(Chars::Borrowed(digits.as_bytes())), Val::Int)
            }
            View::Float(value) => Val::Float(value),
            View::Text(text) => Val::of_text(text),
            View::Bytes(bytes) => Val::of_bytes(bytes),
            View::List(_) | View::Record(_) | View::Dict(_) | View::Tag(..) => Val::Unknown,
        }
    }

    fn children(&self) -> impl ExactSizeIterator<Item = Self> {
        self.items()
    }

    fn pairs(&self) -> impl Iterator<Item = (Self, Self)> {
        self.entries()
    }

    fn child(&self, name: &str) -> Option<Self> {
        match self.view() {
            View::Tag(tag, value) => Some(if name == "tag" { tag } else { value }),
            _ => self.field(name),
        }
    }
}

/// What can be made of a value of any kind, whose text and bytes live for `'a`.
pub trait FromData<'a>: Sized {
    /// The typed form of `tree`.
    fn from_data<T: Tree<'a>>(tree: &T) -> Result<Self, Error>;

    /// The same of a list's items, or of a dict's entries.
    fn list_from<T: Tree<'a>, L: List<Self>>(tree: &T) -> Result<L, Error> {
        let mut list = expect(tree.kind() == Kind::List).map(|()| L::default())?;
        for (index, item) in tree.children().enumerate() {
            list.add(deeper(|| Self::from_data(&item)).map_err(|error| at_index(error, index))?)?;
        }
        Ok(list)
    }
}

impl<'v> Val<'v> {
    /// Its typed form.
    #[inline]
    pub fn typed<T: FromData<'v>>(self) -> Computed<T> {
        T::from_data(&self).map_err(|error| error.kind())
    }
}

fn expect(suits: bool) -> Result<(), Error> {
    if suits { Ok(()) } else { Err(ErrorKind::Type.into()) }
}

fn at_index(error: Error, index: usize) -> Error {
    let mut trail = crate::context::trail::Trail::of(error.path());
    trail.index(index);
    trail.attach(error)
}

/// The typed form of the field `name`.
pub fn field<'a, T: Tree<'a>, F: FromData<'a>>(tree: &T, name: &str) -> Result<F, Error> {
    let child = tree.child(name).ok_or(Error::new(ErrorKind::MissingField));
    child.and_then(|child| deeper(|| F::from_data(&child))).map_err(|error| {
        let mut trail = crate::context::trail::Trail::of(error.path());
        trail.name(name.as_bytes());
        trail.attach(error)
    })
}

/// Checks that `tree` is of a `kind` with fields, and has no more than `count`.
pub fn expect_fields<'a>(tree: &impl Tree<'a>, kind: Kind, count: usize) -> Result<(), Error> {
    expect(tree.kind() == kind || (kind, tree.kind()) == (Kind::Record, Kind::Dict))?;
    if tree.children().len() > count { Err(ErrorKind::UnknownField.into()) } else { Ok(()) }
}

/// Of the errors of two variants, the one that says more.
pub fn deeper_error(first: Error, second: Error) -> Error {
    let rank = |error: &Error| {
        let is_shape = matches!(error.kind(), ErrorKind::MissingField | ErrorKind::UnknownField);
        (error.path().len() > 1 && !is_shape, error.kind() != ErrorKind::Type, error.path().len())
    };
    if rank(&second) > rank(&first) { second } else { first }
}

/// The digits of an integer beyond 128 bits.
pub fn big<'a, T: Tree<'a>, S: Store<str>>(tree: &T) -> Result<S, Error> {
    let Val::Big(digits) = tree.scalar() else { return Err(ErrorKind::Type.into()) };
    Ok(S::copy(core::str::from_utf8(&digits).or(Err(ErrorKind::Type))?)?)
}

macro_rules! scalars {
    ($($(@[$($generics:tt)*])? $ty:ty: |$own:ident| $val:expr, |$any:ident| $typed:expr;)*) => {$(
        impl<'a, $($($generics)*)?> Data for $ty {
            #[inline]
            fn val(&self) -> Val<'_> {
                let $own = self;
                $val
            }
        }

        impl<'a, $($($generics)*)?> FromData<'a> for $ty {
            #[inline]
            fn from_data<T: Tree<'a>>(tree: &T) -> Result<Self, Error> {
                let $any = tree.scalar();
                let typed: Option<Computed<Self>> = $typed;
                Ok(typed.ok_or(ErrorKind::Type)??)
            }
        }
    )*};
}

macro_rules! integers {
    ($($int:ty)*) => {
        scalars! {$(
            $int: |own| Val::Int((*own).into()),
                |any| any.int().map(|int| int.try_into().or(Err(ErrorKind::Range)));
        )*}
    };
}

integers!(u8 u16 u32 u64 i8 i16 i32 i64 i128);

scalars! {
    (): |_own| Val::Null, |any| (any.kind() == Kind::Null).then_some(Ok(()));
    bool: |own| Val::Bool(*own), |any| any.bool().map(Ok);
    f64: |own| Val::Float(*own), |any| any.nearest_float().map(Ok);
    f32: |own| Val::Float(widen(*own)), |any| any.nearest_float().map(|wide| {
        let bits = float::narrow(wide.to_bits(), 4).ok_or(ErrorKind::Range)?;
        Ok(f32::from_bits(bits as u32))
    });
    &'a str: |own| Val::of_text(own), |any| match any {
        Val::Text(Chars::Borrowed(text)) => core::str::from_utf8(text).ok().map(Ok),
        _ => None,
    };
    &'a [u8]: |own| Val::of_bytes(own),
        |any| if let Val::Bytes(Chars::Borrowed(bytes)) = any { Some(Ok(bytes)) } else { None };
    @[const N: usize] heapless::String<N>: |own| Val::of_text(own), |any| any.text().map(Store::copy);
    @[const N: usize] Bytes<N>: |own| Val::of_bytes(own), |any| any.bytes().map(Store::copy);
}

#[cfg(feature = "alloc")]
scalars! {
    String: |own| Val::of_text(own), |any| any.text().map(Store::copy);
    Cow<'_, str>: |own| Val::of_text(own), |any| any.text().map(Store::copy);
    Cow<'_, [u8]>: |own| Val::of_bytes(own), |any| any.bytes().map(Store::copy);
}

/// The same number. Unlike `as`, it keeps every bit of a NaN.
#[inline]
pub fn widen(number: f32) -> f64 {
    f64::from_bits(float::widen(number.to_bits().into(), 4))
}

impl<D: Data> Data for Option<D> {
    #[inline]
    fn val(&self) -> Val<'_> {
        self.as_ref().map_or(Val::Null, D::val)
    }
}

impl<'a, D: FromData<'a>> FromData<'a> for Option<D> {
    fn from_data<T: Tree<'a>>(tree: &T) -> Result<Self, Error> {
        (tree.kind() != Kind::Null).then(|| D::from_data(tree)).transpose()
    }
}

#[cfg(feature = "alloc")]
impl<D: Data> Data for Box<D> {
    #[inline]
    fn val(&self) -> Val<'_> {
        D::val(self)
    }
}

#[cfg(feature = "alloc")]
impl<'a, D: FromData<'a>> FromData<'a> for Box<D> {
    fn from_data<T: Tree<'a>>(tree: &T) -> Result<Self, Error> {
        D::from_data(tree).map(Self::new)
    }
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty: |$tree:ident| $typed:expr;)*) => {$(
        impl<D: Data, $($generics)*> Data for $list {
            #[inline]
            fn val(&self) -> Val<'_> {
                Val::Typed(self)
            }
        }

        impl<D: Data, $($generics)*> Parts for $list {
            fn kind(&self) -> Kind {
                if D::IS_ENTRY { Kind::Dict } else { Kind::List }
            }

            fn count(&self) -> usize {
                self.len()
            }

            fn part(&self, index: usize) -> Val<'_> {
                self.get(index).map_or(Val::Null, D::val)
            }
        }

        impl<'a, D: FromData<'a>, $($generics)*> FromData<'a> for $list {
            fn from_data<T: Tree<'a>>($tree: &T) -> Result<Self, Error> {
                $typed
            }
        }
    )*};
}

#[cfg(feature = "alloc")]
lists!([] Vec<D>: |tree| D::list_from(tree););
lists! {
    [const N: usize] heapless::Vec<D, N>: |tree| D::list_from(tree);
    [const N: usize] [D; N]: |tree| {
        let wrong = || Error::new(ErrorKind::Length);
        if tree.kind() == Kind::List && tree.children().len() != N {
            return Err(wrong());
        }
        D::list_from::<T, arrayvec::ArrayVec<D, N>>(tree)?.into_inner().map_err(|_| wrong())
    };
}

impl<K: Data, V: Data> Data for (K, V) {
    const IS_ENTRY: bool = true;

    #[inline]
    fn val(&self) -> Val<'_> {
        Val::Typed(self)
    }
}

impl<K: Data, V: Data> Parts for (K, V) {
    fn kind(&self) -> Kind {
        Kind::Record
    }

    fn count(&self) -> usize {
        2
    }

    fn part(&self, index: usize) -> Val<'_> {
        if index == 0 { self.0.val() } else { self.1.val() }
    }

    fn names(&self) -> &'static [&'static str] {
        &["key", "value"]
    }
}

impl<'a, K: FromData<'a>, V: FromData<'a>> FromData<'a> for (K, V) {
    fn from_data<T: Tree<'a>>(tree: &T) -> Result<Self, Error> {
        expect_fields(tree, Kind::Record, 2)?;
        Ok((field(tree, "key")?, field(tree, "value")?))
    }

    fn list_from<T: Tree<'a>, L: List<Self>>(tree: &T) -> Result<L, Error> {
        let mut list =
            expect(matches!(tree.kind(), Kind::Dict | Kind::Record)).map(|()| L::default())?;
        for (index, (key, value)) in tree.pairs().enumerate() {
            let entry = deeper(|| Ok((K::from_data(&key)?, V::from_data(&value)?)));
            list.add(entry.map_err(|error| at_index(error, index))?)?;
        }
        Ok(list)
    }
}

/// Converts a struct: `record!(Record Point { x: "x" })`.
#[doc(hidden)]
#[macro_export]
macro_rules! __record {
    ($kind:ident $ty:ty { $($field:ident: $name:literal),* $(,)? } $($other:ident)?) => {
        const _: () = {
            use $crate::generated as rt;
            const NAMES: &[&str] = &[$($name,)* $({ stringify!($other); "_" })?];

            impl<'a> rt::Data for $ty {
                #[inline]
                fn val(&self) -> rt::Val<'_> {
                    rt::Val::Typed(self)
                }
            }

            impl<'a> rt::Parts for $ty {
                fn kind(&self) -> rt::Kind {
                    rt::Kind::$kind
                }

                fn count(&self) -> usize {
                    NAMES.len() $(- usize::from(self.$other == 0))?
                }

                fn part(&self, index: usize) -> rt::Val<'_> {
                    let parts: &[fn(&Self) -> rt::Val<'_>] = &[
                        $(|own| rt::Data::val(&own.$field),)* $(|own| rt::Data::val(&own.$other))?
                    ];
                    parts.get(index).map_or(rt::Val::Null, |part| part(self))
                }

                fn names(&self) -> &'static [&'static str] {
                    NAMES
                }
            }

            impl<'a> rt::FromData<'a> for $ty {
                fn from_data<__T: rt::Tree<'a>>(tree: &__T) -> ::core::result::Result<Self, $crate::Error> {
                    rt::expect_fields(tree, rt::Kind::$kind, NAMES.len())?;
                    Ok(Self {
                        $($field: rt::field(tree, $name)?,)*
                        $($other: tree.child("_").map_or(Ok(0), |_| rt::field(tree, "_"))?)?
                    })
                }
            }
        };
    };
}

/// Converts an enum: `union!(State { Idle: "idle" } [Null] [Int] [BigInt])`.
#[doc(hidden)]
#[macro_export]
macro_rules! __union {
    ($ty:ty { $($unit:ident: $name:literal),* $(,)? } [$($null:ident)?] [$($member:ident),* $(,)?] [$($big:ident)?]) => {
        const _: () = {
            use $crate::generated as rt;

            impl<'a> rt::Data for $ty {
                #[inline]
                fn val(&self) -> rt::Val<'_> {
                    match self {
                        $(Self::$unit => rt::Val::of_text($name),)*
                        $(Self::$null => rt::Val::Null,)?
                        $(Self::$member(own) => rt::Data::val(own),)*
                        $(Self::$big(digits) => rt::Val::of_digits(digits.as_bytes()).unwrap_or_default(),)?
                    }
                }
            }

            impl<'a> rt::FromData<'a> for $ty {
                #[allow(unused_mut)]
                fn from_data<__T: rt::Tree<'a>>(tree: &__T) -> ::core::result::Result<Self, $crate::Error> {
                    match tree.scalar().text() {
                        $(Some($name) => return Ok(Self::$unit),)*
                        $(None if tree.kind() == rt::Kind::Null => return Ok(Self::$null),)?
                        _ => {}
                    }
                    let mut error = $crate::Error::new($crate::ErrorKind::Type);
                    $(if let Ok(digits) = rt::big(tree) {
                        return Ok(Self::$big(digits));
                    })?
                    $(match rt::FromData::from_data(tree) {
                        Ok(member) => return Ok(Self::$member(member)),
                        Err(other) => error = rt::deeper_error(error, other),
                    })*
                    Err(error)
                }
            }
        };
    };
}
