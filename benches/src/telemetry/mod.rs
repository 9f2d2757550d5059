//! A device's telemetry log: frames of a sync word, a kind, a number, a size and a body.
//!
//! Every contender reads every field and checks the sync word, the kind, that the body has exactly
//! its size, the log level, the text's UTF-8 and the number of samples. Printing computes the size
//! and the count, and checks the level and the count.

mod digest;
mod frame;
pub(crate) mod with_binrw;
pub(crate) mod with_deku;
mod with_description;
pub(crate) mod with_hand;
mod with_typed;
mod with_winnow;
mod workload;

pub use digest::Digest;
pub use frame::{Body, Frame, Gps, Imu};
pub use with_description::FORMAT;
pub use workload::{FRAMES, Workload};

/// Writes the frames that it was made from to an empty vector; false if it refuses one.
pub type Printer<'a> = Box<dyn Fn(&mut Vec<u8>) -> bool + 'a>;

/// One implementation of the format.
#[derive(Clone, Copy)]
pub struct Contender {
    /// Its name in reports.
    pub name: &'static str,
    /// Parses a log frame by frame; none if the log is not valid.
    pub parse: fn(&[u8]) -> Option<Digest>,
    /// Converts frames to its own types, which is not timed. None if it only parses.
    pub printer: Option<for<'a> fn(&'a [Frame<'a>]) -> Printer<'a>>,
}

/// All implementations.
pub const CONTENDERS: &[Contender] = &[
    Contender { name: "hand-written", parse: with_hand::parse, printer: Some(with_hand::printer) },
    Contender { name: "winnow", parse: with_winnow::parse, printer: None },
    Contender { name: "binrw", parse: with_binrw::parse, printer: Some(with_binrw::printer) },
    Contender { name: "deku", parse: with_deku::parse, printer: Some(with_deku::printer) },
    Contender { name: "bx typed", parse: with_typed::parse, printer: Some(with_typed::printer) },
    Contender { name: "bx visitor", parse: with_description::visit, printer: None },
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_agree_on_the_digest_and_the_bytes() {
        let workload = Workload::new(FRAMES);
        let (frames, bytes) = (workload.frames(), workload.bytes());
        assert!((2_400_000..2_800_000).contains(&bytes.len()), "{}", bytes.len());
        let mut expected = Digest::default();
        frames.iter().for_each(|frame| expected.frame(frame));
        for Contender { name, parse, printer } in CONTENDERS {
            assert_eq!(parse(&bytes), Some(expected), "{name}");
            if let Some(printer) = printer {
                let mut printed = Vec::new();
                assert!(printer(frames)(&mut printed) && printed == bytes, "{name}");
            }
        }
    }

    #[test]
    fn all_give_one_verdict_on_damaged_logs() {
        let bytes = Workload::new(20).bytes();
        let cuts = (0..bytes.len()).map(|end| bytes[..end].to_vec());
        let flips = (0..bytes.len() * 8).map(|bit| {
            let mut log = bytes.clone();
            log[bit / 8] ^= 1 << (bit % 8);
            log
        });
        let seventeen_samples = [&b"\xaa\x55\x04\0\0\x23\0\x11"[..], &[0; 34]].concat();
        let long_body = b"\xaa\x55\x04\0\0\x02\0\0\0".to_vec();
        for log in cuts.chain(flips).chain([seventeen_samples, long_body]) {
            let expected = with_hand::parse(&log);
            for Contender { name, parse, .. } in CONTENDERS {
                assert_eq!(parse(&log), expected, "{name} on {log:02x?}");
            }
        }
    }

    #[test]
    fn all_refuse_to_print_a_wrong_level_or_size() {
        let long = "x".repeat(usize::from(u16::MAX));
        for (level, text) in [(5, ""), (0, &long)] {
            let frames = [Frame { seq: 0, body: Body::Log { level, text } }];
            for Contender { name, printer, .. } in CONTENDERS {
                assert!(printer.is_none_or(|printer| !printer(&frames)(&mut Vec::new())), "{name}");
            }
        }
    }
}
