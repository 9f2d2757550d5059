//! `--ignore-checksums`

use crate::support::{Folder, bx};

const SOUND: &str = "$GPGLL,1*4D\r\n$GPGLL,2*4E\r\n$GPGLL,3*4F\r\n";
const DAMAGED: &str = "$GPGLL,1*00\r\n$GPGLL,2*4E\r\n$GPGLL,3*01\r\n";
const WARNINGS: &str = "\
warning: log: byte 9: .[0].checksum: wrong checksum: expected 0x4d, found 0x0
warning: log: byte 35: .[2].checksum: wrong checksum: expected 0x4f, found 0x1
";

#[test]
fn parse_and_print_repair_a_file() {
    let value = bx(&["parse", "nmea", "--ignore-checksums"], DAMAGED).bytes();
    assert_eq!(bx(&["print", "nmea"], value).text(), SOUND);
    assert_eq!(bx(&["parse", "nmea", "--ignore-checksums"], SOUND).stderr, "");
}

#[test]
fn each_command_that_reads_names_the_flag_and_warns_of_each_checksum() {
    let folder = Folder::new().with("log", DAMAGED);
    let calls: [&[&str]; 6] = [
        &["parse", "nmea", "log"],
        &["check", "nmea", "log"],
        &["show", "nmea", "log"],
        &["get", "nmea", "log", ".[0].checksum"],
        &["set", "nmea", "log", ".[0].type=GGA"],
        &["print", "nmea", "--like", "log"],
    ];
    for call in calls {
        folder.bx(call, "[]").says(1, "; --ignore-checksums reads on");
        let run = folder.bx(&[call, &["--ignore-checksums"]].concat(), "[]");
        assert_eq!((run.status, &*run.stderr), (Some(0), WARNINGS), "{call:?}");
    }
}

#[test]
fn an_edit_corrects_only_the_checksums_over_what_it_changes() {
    let edited = bx(&["set", "nmea", "-", ".[0].fields[0]=2", "--ignore-checksums"], DAMAGED);
    assert_eq!(edited.text(), DAMAGED.replace("1*00", "2*4E"));
}

#[test]
fn other_faults_still_fail() {
    bx(&["parse", "nmea", "--ignore-checksums"], "$GPGLL,1*00\n$GP").says(1, "line 2");
}
