//! Descriptions, through the public API.
#![cfg(feature = "std")]

mod binary;
mod bindings;
mod cases;
mod corpus;
mod diagnostics;
mod editing;
mod generation;
mod json_form;
mod language;
mod messages;
mod random;
mod streams;
mod support;
mod text_edits;
mod text_formats;
