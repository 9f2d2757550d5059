//! Files are replaced whole or not at all.

use crate::support::Folder;

#[test]
fn a_failure_leaves_the_file_as_it_was_and_nothing_beside_it() {
    let folder = Folder::new().with("a.csv", "x,y\n");
    folder.bx(&["print", "csv", "-o", "a.csv"], "[[\"x\"], 1]").says(1, ".[1]");
    folder.bx(&["print", "csv", "-o", "new.csv"], "[").says(1, "error");
    folder.bx(&["set", "csv", "a.csv", ".[0][0]=z", ".[5][0]=z", "-i"], "").says(1, "[5]");
    assert_eq!(folder.read("a.csv"), b"x,y\n");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn the_original_may_be_the_output() {
    let folder = Folder::new().with("a.json", "[ 1 ]\n");
    folder.bx(&["print", "json", "--like", "a.json", "-o", "a.json"], "[2]").bytes();
    assert_eq!(folder.read("a.json"), b"[ 2 ]\n");
}

#[test]
#[cfg(unix)]
fn an_edit_in_place_follows_links_and_keeps_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new().with("real", "[1]");
    std::fs::set_permissions(folder.path("real"), PermissionsExt::from_mode(0o640)).unwrap();
    std::fs::create_dir(folder.path("links")).unwrap();
    symlink("../real", folder.path("links/link")).unwrap();
    assert!(folder.bx(&["set", "json", "links/link", ".[]=2", "-i"], "").bytes().is_empty());
    assert_eq!(folder.read("real"), b"[1,2]");
    assert!(folder.path("links/link").is_symlink());
    assert_eq!(folder.path("real").metadata().unwrap().permissions().mode() & 0o777, 0o640);

    symlink("made", folder.path("dangling")).unwrap();
    folder.bx(&["print", "json", "-o", "dangling"], "3").bytes();
    assert_eq!(folder.read("made"), b"3");
    symlink("loop", folder.path("loop")).unwrap();
    folder.bx(&["print", "json", "-o", "loop"], "3").says(2, "loop: ");
}

#[test]
#[cfg(unix)]
fn hard_links_stay_one_file() {
    let folder = Folder::new().with("a", "[1]");
    std::fs::hard_link(folder.path("a"), folder.path("b")).unwrap();
    folder.bx(&["set", "json", "a", ".[]=22", "-i"], "").bytes();
    assert_eq!(folder.read("b"), b"[1,22]");
    folder.bx(&["print", "json", "-o", "b"], "3").bytes();
    folder.bx(&["print", "csv", "--lines", "-o", "b"], "[\"x\"]\n1\n").says(1, "line 2");
    assert_eq!(folder.read("a"), b"3");
}

#[test]
#[cfg(unix)]
fn extended_attributes_stay() {
    let folder = Folder::new().with("a", "[1]");
    if let Err(error) = xattr::set(folder.path("a"), "user.note", b"kept") {
        return eprintln!("skipped: this file system has no extended attributes: {error}");
    }
    assert_eq!(folder.bx(&["set", "json", "a", ".[]=2", "-i"], "").stderr, "");
    assert_eq!(xattr::get(folder.path("a"), "user.note").unwrap().unwrap(), b"kept");
}

#[test]
fn a_signal_leaves_no_temporary_file() {
    use std::io::Write;
    let folder = Folder::new().with("a.csv", "old\n");
    let mut child = folder.command(&["print", "csv", "--lines", "-o", "a.csv"]).spawn().unwrap();
    // More than a pipe holds, so the command is writing by the time this returns.
    let lines = format!("[\"{}\"]\n", "x".repeat(1000)).repeat(300);
    child.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert_eq!(folder.read("a.csv"), b"old\n");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
#[cfg(unix)]
fn a_name_reaches_the_terminal_with_escapes() {
    let name = "é\x1b]0;x\x07\n\u{9b}\u{202e}.bx";
    let folder = Folder::new().with(name, "[1]");
    let missing = format!("{name}/none");
    let calls: [&[&str]; 8] = [
        &["check", "json", name],
        &["parse", "png", name],
        &["parse", "json", &missing],
        &["parse", "json", name, name],
        &["parse", name],
        &["parse", &missing],
        &["set", "json", name, name],
        &["set", "json", name, ".[0]=2", "-o", &missing],
    ];
    for call in calls {
        let run = crate::support::Run::of(folder.command(call).env("CLICOLOR_FORCE", "1"), "");
        let said = String::from_utf8(run.stdout).unwrap() + &run.stderr;
        assert!(said.contains("]0;x") && !said.contains("\x1b]"), "{said:?}");
        assert!(!said.contains(['\x07', '\u{9b}', '\u{202e}']), "{said:?}");
    }
}
