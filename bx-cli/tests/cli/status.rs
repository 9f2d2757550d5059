//! Exit statuses, and what goes with each.

use crate::support::{Folder, Run, bx};

#[test]
fn bad_data_is_status_1_with_its_place() {
    bx(&["parse", "json"], "{\n\"a\": tru}").says(1, "standard input: line 2, column 6: .a: ");
    bx(&["print", "csv"], "[[1]]").says(1, ".[0][0]: expected text");
    bx(&["print", "csv"], "[[").says(1, "line 1");
    bx(&["get", "json", "-", ".b"], r#"{"a":1}"#).says(1, "the fields are `a`");
}

#[test]
fn a_wrong_call_or_description_is_status_2() {
    bx(&["parse"], "").says(2, "FORMAT");
    bx(&["parse", "jsno"], "").says(2, "json");
    bx(&["parse", "csv", "--encoding", "ebcdic"], "").says(2, "windows-1252");
    bx(&["get", "json", "-", "a"], "1").says(2, "is not a path");
    bx(&["set", "json", "-", ".=1", "-i"], "1").says(2, "-i needs a file");
    bx(&["print", "json", "--like", "-"], "1").says(2, "both");
    Folder::new().with("a.bx", "main = u9x").bx(&["parse", "a.bx"], "").says(2, "a.bx:1:8");
}

#[test]
fn a_missing_file_or_a_folder_is_status_2() {
    for file in ["absent", "."] {
        for command in ["parse", "print", "check", "show"] {
            bx(&[command, "json", file], "").says(2, &format!("error: {file}: "));
        }
        bx(&["set", "json", file, ".=1", "-i"], "").says(2, &format!("error: {file}: "));
    }
    bx(&["print", "json", "-o", "."], "1").says(2, "error: .: ");
    let run = bx(&["print", "json", "-o", "absent/out"], "1").says(2, "error: absent/out: ");
    assert!(!run.stderr.contains(".bx"), "{}", run.stderr);
}

#[test]
fn check_goes_through_all_files_and_gives_the_worst_status() {
    let folder = Folder::new().with("good", "1").with("bad", "x");
    let run = folder.bx(&["check", "json", "bad", "good"], "").says(1, "bad: line 1");
    assert_eq!(run.stdout, b"good: ok, canonical\n");
    folder.bx(&["check", "json", "absent", "bad"], "").says(2, "bad: line 1");
}

const WRITERS: [&[&str]; 7] = [
    &["parse", "json"],
    &["print", "json"],
    &["show", "json"],
    &["check", "json"],
    &["get", "json", "-", "."],
    &["set", "json", "-", ".=2"],
    &["generate", "json", "--seed", "1", "--json"],
];

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    for arguments in WRITERS {
        let writer = std::io::pipe().unwrap().1;
        let run = Run::of(Folder::new().command(arguments).stdout(writer), "1");
        assert_eq!((run.status, &*run.stderr), (Some(0), ""), "{arguments:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_status_2() {
    for arguments in WRITERS {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        Run::of(Folder::new().command(arguments).stdout(full), "1").says(2, "No space left");
    }
    bx(&["print", "json", "-o", "/dev/full"], "1").says(2, "/dev/full: No space left");
}
