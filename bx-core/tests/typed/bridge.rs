//! Descriptions as typed biparsers and lenses.

use crate::fault;
use bx_core::typed::{biparser::*, lens::at_key, *};
use bx_core::{Builder, ErrorKind, FixedMemory, Format, Space, Value, laws};
use std::collections::BTreeMap;

const READING: &str = "main = { id: varint, level: i16be, sum: u8 = sum8(id..=level) }";

#[derive(Clone, Debug, PartialEq)]
struct Reading {
    id: u32,
    level: i16,
}

impl Convert for Reading {
    fn from_value(value: Value<'_>) -> Option<Self> {
        Some(Self { id: value.field("id")?.as_int()?, level: value.field("level")?.as_int()? })
    }

    fn build(&self, builder: &mut Builder<'_, '_>) -> Step<()> {
        builder
            .begin_dict()?
            .text("id")?
            .int(self.id)?
            .text("level")?
            .int(self.level)?
            .end()
            .map(drop)
    }
}

fn batch<'i>(bridge: &Bridge) -> impl Biparser<'i, Vec<Reading>> {
    prefixed(varint(), many(bridge.biparser()))
}

#[test]
fn a_description_is_a_biparser_among_others() {
    let format = Format::new(READING).unwrap();
    let bridge = Bridge::growing(format.program());
    let readings = vec![Reading { id: 1, level: 2 }, Reading { id: 3, level: 256 }];
    let bytes = b"\x08\x01\x00\x02\x03\x03\x01\x00\x04";
    assert_eq!(batch(&bridge).print_to_vec(&readings).unwrap(), bytes);
    assert_eq!(batch(&bridge).parse(bytes), Ok(readings.clone()));
    assert_eq!(batch(&bridge).printed_len(&readings), Ok(9));
    assert_eq!(
        laws::biparser::backward(batch(&bridge), &readings, b"more", &mut [0; 32]),
        Ok(true)
    );

    let long = vec![Reading { id: 300, level: -1 }; 500];
    assert_eq!(batch(&bridge).parse(&batch(&bridge).print_to_vec(&long).unwrap()), Ok(long));
    assert_eq!(fault(batch(&bridge).parse(b"\x04\x01\x00\x02\x09")), (ErrorKind::Checksum, 4));
    assert_eq!(
        fault(batch(&bridge).print(&readings, &mut [0; 6])).0,
        ErrorKind::Full(Space::Output)
    );
    assert_eq!(fault(bridge.biparser::<bool>().parse(&bytes[1..5])), (ErrorKind::Type, 0));
}

#[test]
fn a_path_is_a_lens_that_composes() {
    let envelope = Format::new("main = { kind: u8, body: prefixed(u8, bytes) }").unwrap();
    let json = Format::load("json").unwrap();
    let (envelope, json) = (Bridge::growing(envelope.program()), Bridge::growing(json.program()));
    let name = at_key("a")
        .compose(envelope.lens::<Vec<u8>, Vec<u8>>(".body"))
        .compose(json.lens::<_, String>(".[1]"));
    let mut files = BTreeMap::from([("a", b"\x07\x0b[1.50, \"x\"]".to_vec())]);
    assert_eq!(name.get(&files).unwrap(), "x");
    name.put(&"y".repeat(200), &mut files).unwrap();
    name.put(&"yz".into(), &mut files).unwrap();
    assert_eq!(files["a"], b"\x07\x0c[1.50, \"yz\"]");
    assert_eq!(name.put(&"y".repeat(300), &mut files).unwrap_err().kind(), ErrorKind::Length);
    assert_eq!(files["a"], b"\x07\x0c[1.50, \"yz\"]");
    assert_eq!(json.lens::<_, u8>(".b").get(&b"{}".to_vec()).unwrap_err().kind(), ErrorKind::Path);
}

#[test]
fn two_puts_to_one_path_must_agree() {
    let json = Format::load("json").unwrap();
    let (json, mut file) = (Bridge::growing(json.program()), b"[1, 2]".to_vec());
    let both = |first, second| {
        let first = json.lens::<Vec<u8>, u8>(first).upon(|pair: &(u8, u8)| &pair.0);
        first.zip(json.lens::<Vec<u8>, u8>(second).upon(|pair: &(u8, u8)| &pair.1))
    };
    assert_eq!(both(".[0]", ".[1]").put(&(30, 4), &mut file), Ok((30, 4)));
    assert_eq!(
        both(".[1]", ".[-1]").put(&(5, 6), &mut file).unwrap_err().kind(),
        ErrorKind::Conflict
    );
    assert_eq!(file, b"[30, 4]");
}

#[test]
fn a_bridge_on_fixed_memory_does_not_allocate() {
    let format = Format::new(READING).unwrap();
    let (mut values, mut work) =
        (FixedMemory::<8, 16, 0>::new(), FixedMemory::<32, 32, 16, 16>::new());
    let bridge = Bridge::new(format.program(), values.workspace(), work.workspace());
    let counted = allocation_counter::measure(|| {
        let mut wire = heapless::Vec::<u8, 8>::new();
        bridge.biparser().print_into(&Reading { id: 1, level: 2 }, &mut wire).unwrap();
        bridge.lens(".id").put(&300u32, &mut wire).unwrap();
        assert_eq!(bridge.biparser().parse(&wire), Ok(Reading { id: 300, level: 2 }));
    });
    assert_eq!(counted.count_total, 0);
}
