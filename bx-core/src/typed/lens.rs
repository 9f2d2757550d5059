//! Lenses: a view of a source, and putting a changed view back.
//!
//! The paper's `put` returns a predicate on sources, which says that what it wrote is still there.
//! Here the predicate is a second backward run, which reads where the first wrote, so that
//! composing predicates needs no heap.

use super::collection::FULL;
use super::{Backward, Bx, Collection, Effect, Forward, Step, combinator::Product};
use crate::{Error, ErrorKind};
use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

/// The effect of putting. The effect of getting is `&S`.
#[derive(Debug)]
pub enum Put<'s, S> {
    /// Change the source.
    Write(&'s mut S),
    /// Fail with [`ErrorKind::Conflict`] unless the source has what would be written.
    Verify(&'s S),
}

impl<S> Effect for Put<'_, S> {}
impl<S> Effect for &S {}

/// A program that gets a `V` from a source `S`, and puts a `U` into it.
///
/// The paper's `L s u v`. Every such program has this trait; return `impl Lens<S, T>`.
pub trait Lens<S, U: ?Sized, V = U>:
    Copy + Bx<Pre = U, View = V> + for<'s> Forward<&'s S> + for<'s> Backward<Put<'s, S>>
{
    /// The view of `source`.
    fn get(self, mut source: &S) -> Result<V, Error> {
        Ok(self.forward(&mut source)?)
    }

    /// Changes `source` to have the view in `value`, and gives that view.
    ///
    /// Two different values for one place are an [`ErrorKind::Conflict`].
    /// The work is done on a copy, so a failure leaves `source` as it was.
    fn put(self, value: &U, source: &mut S) -> Result<V, Error>
    where
        S: Clone,
    {
        let mut changed = source.clone();
        let view = self.backward(value, &mut Put::Write(&mut changed))?;
        if !self.holds(value, &changed) {
            return Err(ErrorKind::Conflict.into());
        }
        *source = changed;
        Ok(view)
    }

    /// The conflict predicate: whether `source` has all that putting `value` writes.
    fn holds(self, value: &U, source: &S) -> bool {
        self.apply(value, &mut Put::Verify(source)).is_ok()
    }

    /// Views this lens's view through `inner`: the paper's `>>>`.
    ///
    /// The predicate covers only what `inner` wrote, so puts to different places of one view agree.
    fn compose<A: ?Sized, B>(self, inner: impl Lens<V, A, B>) -> impl Lens<S, A, B>
    where
        V: Borrow<U>,
    {
        from_fns(
            move |source| inner.forward(&mut &self.forward(source)?),
            move |value, put| match put {
                Put::Verify(source) => {
                    inner.backward(value, &mut Put::Verify(&self.forward(source)?))
                }
                Put::Write(source) => {
                    let mut middle = self.forward(&mut &**source)?;
                    let view = inner.backward(value, &mut Put::Write(&mut middle))?;
                    self.apply(middle.borrow(), put).map(|()| view)
                }
            },
        )
    }
}

impl<S, P> Lens<S, P::Pre, P::View> for P where
    P: Copy + for<'s> Forward<&'s S> + for<'s> Backward<Put<'s, S>>
{
}

/// A lens from its two halves: the paper's `mkLens`. [`Put::Verify`] asks for the predicate.
pub fn from_fns<S, U: ?Sized, V, F, B>(get: F, put: B) -> Product<F, B, U, V>
where
    F: FnOnce(&mut &S) -> Step<V>,
    B: FnOnce(&U, &mut Put<'_, S>) -> Step<V>,
{
    Product::new(get, put)
}

/// An aligned lens from two functions. Its predicate is that `get` gives what was put.
///
/// A source with no view is an [`ErrorKind::Path`].
pub fn primitive<S, V: Clone + PartialEq>(
    get: impl Fn(&S) -> Option<V> + Copy,
    put: impl Fn(V, &mut S) -> Step<()> + Copy,
) -> impl Lens<S, V> {
    from_fns(
        move |source| get(source).ok_or(ErrorKind::Path),
        move |value: &V, effect| match effect {
            Put::Write(source) => put(value.clone(), source).map(|()| value.clone()),
            Put::Verify(source) => {
                get(source).filter(|found| found == value).ok_or(ErrorKind::Conflict)
            }
        },
    )
}

/// The value of one key. Putting inserts the key if it is missing.
pub fn at_key<M>(key: impl Borrow<M::Key> + Copy) -> impl Lens<M, M::Value>
where
    M: Dictionary<Key: Clone, Value: Clone + PartialEq>,
{
    primitive(
        move |map: &M| map.lookup(key.borrow()).cloned(),
        move |value, map| map.store(key.borrow().clone(), value),
    )
}

/// The values of several keys. Putting another number of values is an [`ErrorKind::Length`].
pub fn at_keys<C, M>(keys: &[M::Key]) -> impl Lens<M, C>
where
    C: Collection<Item = M::Value>,
    M: Dictionary<Key: Clone, Value: Clone + PartialEq>,
{
    from_fns(
        move |map| {
            let mut views = C::default();
            keys.iter().try_for_each(|key| views.add(at_key::<M>(key).forward(map)?))?;
            Ok(views)
        },
        move |values: &C, put| {
            if values.items().count() != keys.len() {
                return Err(ErrorKind::Length);
            }
            let mut views = C::default();
            for (key, value) in keys.iter().zip(values.items()) {
                views.add(at_key::<M>(key).backward(value.borrow(), put)?)?;
            }
            Ok(views)
        },
    )
}

/// A map from keys to values, from `heapless`, `alloc` or `std`.
pub trait Dictionary {
    /// What it is indexed by.
    type Key;
    /// What it holds.
    type Value;

    /// The value of `key`.
    fn lookup(&self, key: &Self::Key) -> Option<&Self::Value>;

    /// Inserts or replaces a value, or fails with [`Space::Collection`](crate::Space::Collection).
    fn store(&mut self, key: Self::Key, value: Self::Value) -> Step<()>;
}

macro_rules! dictionaries {
    ($($(#[$cfg:meta])? [$($generics:tt)*] $type:ty, |$inserted:pat_param| $result:expr;)*) => {$(
        $(#[$cfg])?
        impl<V, $($generics)*> Dictionary for $type {
            type Key = K;
            type Value = V;

            fn lookup(&self, key: &K) -> Option<&V> {
                <$type>::get(self, key)
            }

            fn store(&mut self, key: K, value: V) -> Step<()> {
                let $inserted = self.insert(key, value);
                $result
            }
        }
    )*};
}

dictionaries! {
    [K: Eq, const N: usize] heapless::LinearMap<K, V, N>, |room| room.map(drop).or(Err(FULL));
    [K: Eq + Hash, H: BuildHasher, const N: usize] heapless::IndexMap<K, V, H, N>,
        |room| room.map(drop).or(Err(FULL));
    #[cfg(feature = "alloc")]
    [K: Ord] alloc::collections::BTreeMap<K, V>, |_| Ok(());
    #[cfg(feature = "std")]
    [K: Eq + Hash, H: BuildHasher] std::collections::HashMap<K, V, H>, |_| Ok(());
}
