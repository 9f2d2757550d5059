//! `--trace`

use crate::failure::escape;
use crate::input::Input;
use bx_core::{Program, Workspace};
use std::io::{BufWriter, Write};

/// Deeper alternatives are indented no further.
const MAX_INDENT: usize = 16;

/// Lists on standard error the alternatives that reading `input` tries.
pub fn tell(program: &Program<'_>, input: &Input, workspace: &mut Workspace<'_>) {
    let (attempts, has_left_out) = program.attempts(&input.bytes, workspace);
    let summary = match attempts.len() {
        0 => "no alternative is tried",
        _ if has_left_out => "the first alternatives that are tried, and a few later tries of each",
        _ => "the alternatives that are tried",
    };
    let lines = attempts
        .iter()
        .map(|attempt| "  ".repeat(attempt.depth.min(MAX_INDENT)) + &escape(&attempt.to_string()));
    let mut stderr = BufWriter::new(std::io::stderr().lock());
    let mut lines = [format!("{}: {summary}", input.name)].into_iter().chain(lines);
    // If standard error is gone, there is nowhere to say so.
    let _ = lines.try_for_each(|line| writeln!(stderr, "trace: {line}"));
}
