//! What a visitor is told. `Subject::parse` also holds every visit against the value.

use bx_core::{Container, ErrorKind, FixedMemory, Format, Visitor, Workspace};

#[derive(Default)]
struct Notes(Vec<String>);

impl Visitor for Notes {
    fn int(&mut self, name: &str, value: i128) {
        self.0.push(format!("{name}={value}"));
    }

    fn text(&mut self, name: &str, value: &str) {
        self.0.push(format!("{name}={value:?}"));
    }

    fn open(&mut self, name: &str, container: Container) {
        self.0.push(format!("{name}={container:?}("));
    }

    fn close(&mut self) {
        self.0.push(")".into());
    }
}

fn told(description: &str, input: &[u8]) -> (String, Result<(), bx_core::Error>) {
    let (format, mut notes) = (Format::new(description).unwrap(), Notes::default());
    let result = format.program().visit(input, &mut Workspace::growing(), &mut notes);
    (notes.0.join(" "), result)
}

#[test]
fn each_part_comes_with_its_name() {
    for (description, input, notes) in [
        ("u64be", &[255; 8][..], "=18446744073709551615"),
        (
            "{ v: i8, xs: many({ a: prefixed(u8, utf8) }) }",
            b"\xff\x01x",
            "=Record( v=-1 xs=List( =Record( a=\"x\" ) ) )",
        ),
        ("{ \"v\", xs: many(u8) }", b"v", "=Record( xs=List( ) )"),
        ("dict(many({ value: u8, key: ascii(1) }))", b"\x01a", "=Dict( key=\"a\" value=1 )"),
        ("tagged({ tag: u8, value: u8 })", &[1, 2], "=Tag( tag=1 value=2 )"),
    ] {
        assert_eq!(told(&format!("main = {description}"), input), (notes.into(), Ok(())));
    }
}

#[test]
fn an_item_with_a_fault_is_not_told_and_the_error_names_it() {
    let (notes, result) =
        told("main = many({ a: u8, b: u8, sum: u8 = sum8(a..=b) })", &[1, 2, 3, 4, 5, 0, 0, 0, 0]);
    assert_eq!(notes, "=List( =Record( a=1 b=2 )");
    let error = result.unwrap_err();
    assert_eq!(
        (error.kind(), error.offset(), error.path()),
        (ErrorKind::Checksum, Some(5), ".[1].sum")
    );
}

#[test]
fn a_list_needs_the_memory_of_one_item() {
    let (format, mut notes) =
        (Format::new("main = many({ a: varint })").unwrap(), Notes::default());
    let mut memory = FixedMemory::<2, 0, 0>::new();
    format.program().visit(&[7; 1000], &mut memory.workspace(), &mut notes).unwrap();
    assert_eq!(notes.0.iter().filter(|note| *note == "a=7").count(), 1000);
}
