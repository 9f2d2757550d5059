//! How JSON spells what it has no form for. The JSON writer and `Serialize` share it.

use super::cell::{Cell, HALF, Kind, SINGLE};
use super::store::{Store, Values};
use crate::wire::float;
use core::fmt;

/// The keys of the special forms.
pub(crate) const FORMS: [&[u8]; 5] = [b"$hex", b"$float", b"$int", b"$tag", b"$pairs"];

pub(crate) const PLAIN_NAN: u64 = 0x7ff8 << 48;

/// A float that is not finite, as `$float` has it.
pub(crate) struct Unusual(pub Cell);

impl fmt::Display for Unusual {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bits = self.0.bits();
        let width = match (self.0.has(HALF), self.0.has(SINGLE)) {
            (true, _) => 2,
            (_, true) => 4,
            _ => 8,
        };
        match f64::from_bits(bits) {
            f64::INFINITY => f.write_str("inf"),
            f64::NEG_INFINITY => f.write_str("-inf"),
            _ if bits == PLAIN_NAN => f.write_str("nan"),
            _ => write!(f, "nan:{:#x}", float::narrow(bits, width).unwrap_or(bits)),
        }
    }
}

impl Store<'_> {
    /// Whether a dict or record can be written as an object.
    pub(crate) fn is_object(&self, cell: Cell) -> bool {
        let keys = || self.children(cell).map(|child| self.entry(cell, child).0);
        match (cell.kind, cell.a) {
            (Kind::Record, _) => true,
            (_, 1) => {
                keys().all(|key| key.kind == Kind::Text && !FORMS.contains(&self.string(key)))
            }
            (_, 0..=16) => {
                let mut seen = arrayvec::ArrayVec::<&[u8], 16>::new();
                keys().all(|key| {
                    key.kind == Kind::Text
                        && !seen.contains(&self.string(key))
                        && seen.try_push(self.string(key)).is_ok()
                })
            }
            #[cfg(feature = "alloc")]
            _ => {
                let texts = keys().filter(|key| key.kind == Kind::Text);
                let mut sorted: alloc::vec::Vec<_> = texts.map(|key| self.string(key)).collect();
                sorted.sort_unstable_by_key(|key| (key.len(), *key));
                sorted.dedup();
                sorted.len() == cell.a as usize
            }
            #[cfg(not(feature = "alloc"))]
            _ => keys().enumerate().all(|(index, key)| {
                key.kind == Kind::Text && !keys().take(index).any(|other| self.equal(key, other))
            }),
        }
    }
}
