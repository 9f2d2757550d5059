//! Formats that end in `many(x)`, an item at a time.
//!
//! The *spine* is the way from the entry to that list. What comes before the list is the *header*,
//! whose bytes and slots stay for the items to refer to. Only layout may follow the list.

mod decoder;
mod each;
#[cfg(feature = "alloc")]
mod encoder;
mod lines;
mod spine;
mod text;
mod visit;

pub use decoder::{Decoder, Event};
#[cfg(feature = "alloc")]
pub use encoder::Encoder;

use crate::program::Program;

use crate::program::uses::TEXT_FILE;
use crate::{Error, ErrorKind};

impl<const USES: u64> Program<'_, USES> {
    /// Checks that a [`Decoder`] can read this format: it ends in `many(x)`, and nothing outside
    /// that list needs all of it. The error, of kind `Type`, says why not.
    pub fn check_streams(&self) -> Result<(), Error> {
        match self.tables.streaming.refusal {
            "" => Ok(()),
            why => Err(Error::new(ErrorKind::Type)
                .with_message(format_args!("the format cannot be streamed: {why}"))),
        }
    }

    /// Whether a stream of this format starts with a header: the fields before its list.
    pub const fn has_header(&self) -> bool {
        self.tables.streaming.header
    }

    /// For a text file, whether it may be in Windows-1252.
    fn text_file(&self) -> Option<bool> {
        self.tables.text_file().filter(|_| USES & TEXT_FILE != 0)
    }
}
