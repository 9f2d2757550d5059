//! `.ksy` files, beyond the examples of their page.

use crate::support::Folder;

#[test]
fn print_warns_of_a_view_whose_bytes_are_not_in_the_value() {
    let ksy = "meta: { id: far }\ninstances: { byte: { pos: 2, type: u1 } }";
    let folder = Folder::new().with("far.ksy", ksy).with("old", "abc");
    folder.bx(&["print", "far.ksy"], "{}").says(0, ".byte: the view cannot be read");
    assert_eq!(folder.bx(&["print", "far.ksy", "--strict", "--like", "old"], "{}").bytes(), b"abc");
}

#[test]
fn imports_are_found_on_the_path_and_arms_are_told_by_their_lines() {
    let top = "meta: { id: top, imports: [/word] }\nseq: [{ id: a, type: word }]";
    let word =
        "meta: { id: word }\nseq:\n- { id: n, type: u1 }\n- { id: m, type: u1, if: n > 300 }";
    let folder = Folder::new().with("top.ksy", top);
    std::fs::create_dir(folder.path("lib")).unwrap();
    let folder = folder.with("lib/word.ksy", word);
    folder.bx(&["import", "top.ksy"], "").says(2, "cannot find `/word.ksy`");
    let report = folder.bx(&["laws", "top.ksy", "--import-path", "lib"], "").text();
    assert!(report.contains("never reached: lib/word.ksy:4:"), "{report}");
}
