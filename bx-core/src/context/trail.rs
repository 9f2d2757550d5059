//! The path to a failure or a warning.

use crate::Error;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
#[cfg(feature = "alloc")]
use alloc::{string::String, vec::Vec};

#[cfg(feature = "alloc")]
type Bytes = Vec<u8>;
#[cfg(not(feature = "alloc"))]
type Bytes = arrayvec::ArrayVec<u8, { crate::error::PATH_CAPACITY }>;

/// A path, built from its last step to its first as the stack unwinds.
#[derive(Default)]
pub(crate) struct Trail {
    reversed: Bytes,
    /// It starts with a dict's key, so the index of the entry is not needed.
    pub keyed: bool,
}

impl Trail {
    /// A trail that goes on from an error's path.
    pub fn of(path: &str) -> Self {
        let mut trail = Self::default();
        trail.prepend(
            path.strip_prefix('.')
                .filter(|rest| rest.is_empty() || rest.starts_with('['))
                .unwrap_or(path)
                .as_bytes(),
        );
        trail
    }
    pub fn is_empty(&self) -> bool {
        self.reversed.is_empty()
    }

    pub fn clear(&mut self) {
        self.reversed.clear();
        self.keyed = false;
    }

    fn prepend(&mut self, text: &[u8]) {
        for &byte in text.iter().rev() {
            #[cfg(feature = "alloc")]
            self.reversed.push(byte);
            #[cfg(not(feature = "alloc"))]
            let _ = self.reversed.try_push(byte);
        }
    }

    pub fn name(&mut self, name: &[u8]) {
        self.prepend(name);
        self.prepend(b".");
    }

    pub fn index(&mut self, mut index: usize) {
        self.prepend(b"]");
        loop {
            // A Cortex-M0 has no division, and the routine for it takes 400 bytes.
            let tens = u32::try_from(index).map_or_else(
                |_| index / 10,
                |index| ((u64::from(index) * 0xcccc_cccd) >> 35) as usize,
            );
            self.prepend(&[b'0' + (index - tens * 10) as u8]);
            index = tens;
            if index == 0 {
                break self.prepend(b"[");
            }
        }
    }

    /// Adds a dict's key, if it is text.
    pub fn key(&mut self, values: &impl Values, key: Cell) -> bool {
        let text = if key.kind == Kind::Text { values.bytes(key) } else { return false };
        if text.first().is_some_and(|first| !first.is_ascii_digit())
            && text.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
        {
            self.name(text);
            return true;
        }
        self.prepend(b"\"]");
        for &byte in text.iter().rev() {
            let hex = |nibble: u8| b"0123456789abcdef"[usize::from(nibble & 15)];
            match byte {
                b'"' | b'\\' => self.prepend(&[b'\\', byte]),
                0..0x20 | 0x7f => {
                    self.prepend(&[b'\\', b'u', b'0', b'0', hex(byte >> 4), hex(byte)])
                }
                _ => self.prepend(&[byte]),
            }
        }
        self.prepend(b"[\"");
        true
    }

    /// The steps, to follow others.
    #[cfg(feature = "alloc")]
    pub fn into_steps(mut self) -> String {
        self.reversed.reverse();
        String::from_utf8(self.reversed).unwrap_or_default()
    }

    /// Gives `error` this path.
    pub fn attach(mut self, error: Error) -> Error {
        if self.reversed.last() != Some(&b'.') {
            self.prepend(b".");
        }
        #[cfg(not(feature = "alloc"))]
        if self.reversed.is_full() {
            return error;
        }
        self.reversed.reverse();
        error.with_path(core::str::from_utf8(&self.reversed).unwrap_or_default())
    }
}
