//! Descriptions, through the public API.
#![cfg(feature = "std")]

mod binary;
mod bindings;
mod cases;
mod challenges;
mod code_units;
mod corpus;
mod damage;
mod diagnostics;
mod editing;
mod fixed_memory;
mod forms;
mod functions;
mod generation;
mod hidden;
mod http;
mod json_form;
mod language;
mod large;
mod laws;
mod messages;
mod oracles;
mod own_types;
mod pointers;
mod queries;
mod random;
mod records;
mod rules;
mod selection;
mod shrinking;
mod streams;
mod support;
mod text_edits;
mod text_formats;
mod visiting;
mod warnings;
