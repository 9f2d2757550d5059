//! Fixed-capacity types never reach the heap, in any domain, on failure too.

use arrayvec::{ArrayString, ArrayVec};
use bx_core::choice::Random;
use bx_core::laws;
use bx_core::typed::bigenerator::{in_range, list};
use bx_core::typed::{biparser::*, lens::at_keys, *};

#[derive(Debug, PartialEq)]
struct Packet<'i> {
    name: &'i str,
    unit: ArrayString<4>,
    values: heapless::Vec<i32, 4>,
}

fn packet<'i>() -> impl Biparser<'i, Packet<'i>> {
    let fields = record!(Packet {
        name: prefixed(varint(), utf8()),
        unit: until("\0", text(Encoding::Latin1)),
        values: sep_by(decimal(), literal(",")),
        _: literal(";").or(literal(".")),
    });
    cobs(checksummed(fields, Checksum::Crc(&crc::CRC_16_MODBUS), u16le()))
}

#[test]
fn nothing_allocates() {
    let counted = allocation_counter::measure(|| {
        let numbers = list(0..=4, in_range(-999..=999));
        let values = numbers.generate(&mut Random::seeded(1)).unwrap();
        assert!(numbers.to_predicate()(&values));
        assert_eq!(laws::bigenerator::complete(numbers, &values, &mut [0; 32]), Ok(true));

        let value = Packet { name: "oil", unit: "°C".try_into().unwrap(), values };
        let mut wire = ArrayVec::<u8, 64>::new();
        packet().print_into(&value, &mut wire).unwrap();
        assert_eq!(packet().printed_len(&value), Ok(wire.len()));
        assert_eq!(packet().parse_with(&wire, &mut [0; 64]).as_ref(), Ok(&value));
        assert!(packet().parse_with(&wire[1..], &mut [0; 64]).is_err());
        assert_eq!(laws::biparser::backward(packet(), &value, b"more", &mut [0; 128]), Ok(true));

        let mut map = heapless::LinearMap::<u8, u8, 2>::new();
        assert!(at_keys(&[1, 2]).put(&ArrayVec::from([3, 4]), &mut map).is_ok());
        assert!(at_keys(&[1, 1]).put(&ArrayVec::from([3, 4]), &mut map).is_err());
    });
    assert_eq!(counted.count_total, 0);
    assert_eq!(allocation_counter::measure(|| drop(u8().print_to_vec(&1))).count_total, 1);
}
