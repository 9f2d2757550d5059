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
