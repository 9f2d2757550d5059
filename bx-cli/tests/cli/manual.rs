//! The manual's examples are run.
//!
//! A `bx` block must compile, and is saved if its first line is a comment that names a file.
//! So is a `yaml` block, which is a `.ksy` file.
//! In a `console` block, each `$` line must print the lines after it; `…` stands for any lines.
#![cfg(unix)]

use crate::support::{Folder, Run, example};
use std::path::Path;
use std::process::{Command, Stdio};

fn run_console(folder: &Folder, block: &str) {
    let tools = Path::new(env!("CARGO_BIN_EXE_bx")).parent().unwrap();
    let path = format!("{}:{}", tools.display(), std::env::var("PATH").unwrap());
    for example in format!("\n{block}").split("\n$ ").skip(1) {
        let (line, expected) = example.split_once('\n').unwrap_or((example, ""));
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &format!("exec 2>&1; {line}")])
            .current_dir(folder.path(""))
            .env("PATH", &path);
        let run =
            Run::of(shell.env("NO_COLOR", "1").stdin(Stdio::piped()).stdout(Stdio::piped()), "");
        let (printed, expected) = (String::from_utf8(run.stdout).unwrap(), expected.trim_end());
        let agrees = match expected.split_once("\n…") {
            Some((first, last)) => printed.starts_with(first) && printed.trim_end().ends_with(last),
            None => printed.trim_end() == expected,
        };
        assert!(agrees, "$ {line}\n{printed}");
    }
}

#[test]
fn every_example_does_what_its_page_says() {
    for page in [
        "README",
        "docs/tutorial",
        "docs/language",
        "docs/commands",
        "docs/exploring",
        "docs/kaitai",
        "docs/laws",
        "docs/generating",
    ] {
        let folder = Folder::new();
        std::os::unix::fs::symlink(example(""), folder.path("examples")).unwrap();
        for block in std::fs::read_to_string(example(&format!("../{page}.md")))
            .unwrap()
            .split("```")
            .skip(1)
            .step_by(2)
        {
            match block.split_once('\n').unwrap() {
                ("console", block) => run_console(&folder, block),
                ("yaml", text) => {
                    let name = text.lines().next().unwrap().strip_prefix("# ").unwrap();
                    std::fs::write(folder.path(name), text).unwrap();
                }
                ("bx", description) => {
                    bx_core::Format::new(description).unwrap();
                    let name = description
                        .lines()
                        .next()
                        .unwrap()
                        .strip_prefix("# ")
                        .filter(|name| name.ends_with(".bx"));
                    std::fs::write(folder.path(name.unwrap_or("unnamed.bx")), description).unwrap();
                }
                _ => {}
            }
        }
    }
}
