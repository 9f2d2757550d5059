//! Queries and their responses, each a message of its own, with compressed names.

use super::Bundled;
use crate::Dice;
use hickory_proto::op::{Edns, Message, MessageType, OpCode, Query};
use hickory_proto::rr::rdata::{A, AAAA, CNAME, MX, TXT};
use hickory_proto::rr::{Name, RData, Record, RecordType};

pub const DNS: Bundled = Bundled {
    name: "dns",
    count: 2_000,
    files: |count| {
        let mut dice = Dice::new();
        (0..count).map(|id| encode(&message(&mut dice, id as u16))).collect()
    },
    compare: |format, count| {
        let parse = |file| Message::from_vec(file).expect("it is valid");
        format.beside(count, "hickory-proto", parse, |message, out| *out = encode(message))
    },
};

fn encode(message: &Message) -> Vec<u8> {
    message.to_vec().expect("the message is small")
}

fn message(dice: &mut Dice, id: u16) -> Message {
    let zone = format!("{}.example.", dice.word());
    let host = |dice: &mut Dice| {
        Name::from_ascii(format!("{}.{zone}", dice.word())).expect("the name is valid")
    };
    let kind = if id.is_multiple_of(2) { MessageType::Query } else { MessageType::Response };
    let (name, mut message) = (host(dice), Message::new(id, kind, OpCode::Query));
    message.add_query(Query::query(name.clone(), RecordType::ANY)).set_edns(Edns::new());
    for _ in 0..if kind == MessageType::Query { 0 } else { 1 + dice.roll(4) } {
        let data = match dice.roll(7) {
            0..4 => RData::A(A::new(192, 0, 2, dice.roll(255) as u8)),
            4 => RData::AAAA(AAAA::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, dice.roll(999) as u16)),
            5 => RData::CNAME(CNAME(host(dice))),
            6 => RData::MX(MX::new(10, host(dice))),
            _ => RData::TXT(
                TXT::try_new([(); 2].map(|()| dice.word().into_bytes()).into_iter())
                    .expect("they are short"),
            ),
        };
        message.add_answer(Record::from_rdata(name.clone(), 3600, data));
    }
    message
}
