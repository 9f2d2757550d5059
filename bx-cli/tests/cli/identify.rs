//! `bx identify`

use crate::support::{Folder, Run, bx, example};

fn names(run: &Run) -> Vec<&str> {
    let lines = str::from_utf8(&run.stdout).unwrap().lines();
    lines.map(|line| line.split(' ').next().unwrap()).collect()
}

fn png() -> Vec<u8> {
    std::fs::read(example("dot.png")).unwrap()
}

#[test]
fn a_file_is_named_without_the_formats_that_read_anything() {
    let rows = "name,age\nAda,36\nAlan,41\nGrace,85\n";
    let settings = "[server]\nhost = example.org\nport = 80\n\n[log]\nlevel = debug\n";
    let long = format!("[{}0]", r#"{"id": 12, "tags": ["é"]}, "#.repeat(4000));
    let generated = |format| bx(&["generate", format, "--seed", "3"], "").bytes();
    for (name, file) in [
        ("png", png()),
        ("csv", rows.into()),
        ("ini", settings.into()),
        ("json", long.into()),
        ("gif", generated("gif")),
        ("zip", generated("zip")),
    ] {
        assert_eq!(names(&bx(&["identify"], file).says(0, "")), [name]);
    }
    let all = bx(&["identify", "--all"], png()).says(0, "");
    assert!(names(&all)[0] == "png" && names(&all).contains(&"ethernet"), "{all:?}");
}

#[test]
fn other_data_gets_only_guesses() {
    let prose = "It was a dark night, and the rain fell.\nNobody came: the road was shut.\nWell.\n";
    let run = bx(&["identify"], prose).says(1, "no bundled format stands out");
    assert!(names(&run).contains(&"csv"));
    assert!(str::from_utf8(&run.stdout).unwrap().lines().all(|line| line.contains("a guess")));
    let named = Folder::new().with("a.csv", prose).bx(&["identify", "a.csv"], "").says(0, "");
    assert_eq!(names(&named)[0], "csv");
}

#[test]
fn a_damaged_file_gets_its_fault() {
    bx(&["identify"], &png()[..40]).says(1, "it starts as png, but fails: byte ");
    bx(&["identify", "absent"], "").says(2, "absent");
}
