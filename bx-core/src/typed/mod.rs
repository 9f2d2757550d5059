//! Bidirectional programs over your own types, composed at compile time.
//!
//! This is *Composing bidirectional programs monadically* (Xia, Orchard and Wang, ESOP 2019).
//! Start with the [`tutorial`].
//!
//! | Domain | Forward | Backward |
//! | --- | --- | --- |
//! | [`Biparser`] | parse bytes | print them |
//! | [`Lens`] | get a view of a source | put one back |
//! | [`Bigenerator`] | generate a value | check one |
//!
//! The methods of [`Bx`], the macros and the functions of this module serve all three, and any
//! domain that you add. Any closure is allowed, so nothing guarantees that the two directions
//! agree: [`laws`](crate::laws) tests that they do.
//!
//! A [`Bridge`] makes a biparser or a lens of a description, so the two styles mix.

/// Implements `Clone` and `Copy` without the bounds that a derive puts on marker parameters.
macro_rules! copy_with_markers {
    ($name:ident<$($held:ident),*; $($marker:ident $(: ?$sized:ident)?),*>) => {
        impl<$($held: Clone,)* $($marker $(: ?$sized)?),*> Clone for $name<$($held,)* $($marker),*> {
            #[inline]
            fn clone(&self) -> Self {
                Self(self.0.clone(), core::marker::PhantomData)
            }
        }

        impl<$($held: Copy,)* $($marker $(: ?$sized)?),*> Copy for $name<$($held,)* $($marker),*> {}
    };
}

pub mod bigenerator;
pub mod biparser;
mod bridge;
mod collection;
pub mod combinator;
pub mod lens;
mod notation;
mod profunctor;
mod sampler;
mod tracing;
#[cfg(feature = "alloc")]
pub mod tree;
#[cfg(any(doc, doctest))]
pub mod tutorial;

pub use crate::{bx, codec, record, recurse};
pub use bigenerator::Bigenerator;
pub use biparser::Biparser;
pub use bridge::{Bridge, Convert};
pub use collection::{Collection, array, replicate};
pub use combinator::{Branch, fail, named, pure, pure_with};
pub use lens::Lens;
pub use profunctor::{Backward, Bx, Effect, Forward, Step};
#[doc(hidden)]
pub use {sampler::Sampler, tracing::Tracing};
