//! Values as JSON.
//!
//! Null, booleans, integers from -2^63 to 2^64-1, finite floats, text, lists and records are
//! themselves. The rest are objects with one key:
//!
//! | Value | JSON |
//! | --- | --- |
//! | bytes | `{"$hex": "00ff"}` |
//! | infinity, NaN | `{"$float": "inf"}`, `"-inf"`, `"nan"`, or with its bits `"nan:0x7f800001"` |
//! | any other integer | `{"$int": "-18446744073709551616"}` |
//! | a tagged value | `{"$tag": [tag, value]}` |
//! | a dict whose keys repeat, are not text, or look like one of these forms | `{"$pairs": [[key, value]]}` |

mod read;
mod records;
mod write;

pub use read::{read, read_for, read_prefix, to_utf8};
pub use write::{Style, to_string, write};
