//! The tables of the fast paths.

use super::starts::Start;
use crate::spec::Format;

pub(in crate::spec) fn optimise(_format: &mut Format, _starts: &[Start]) {}
