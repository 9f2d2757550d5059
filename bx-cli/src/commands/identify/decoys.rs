//! How much it says that a format reads a file.
//!
//! It says little if the format would read anything. So it is also given *decoys*: the file's first
//! bytes shuffled, and random bytes of their kind. `png` refuses them all at once, while `ethernet`
//! takes most, and is then only a guess.

use super::probe::Probe;
use bx_core::choice::{Choices, Random};
use bx_core::{Error, Format};

const COUNT: usize = 64;
const BYTES: usize = 512;
/// A format that takes more of the decoys than this is only a guess.
const MAX_FOOLED: usize = 6;
/// The bytes within which a signature refuses other data.
const SIGNATURE: usize = 4;
/// A file that fails later than this has more than a signature right.
const FAR: usize = 24;

pub struct Decoys {
    all: Vec<Vec<u8>>,
    /// The file starts as text does.
    pub is_text: bool,
}

/// What a format makes of the decoys. Less is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    /// How many of their bytes it gets through.
    reach: usize,
    /// How many it reads as well as it has read the file.
    fooled: usize,
}

impl Score {
    pub const fn is_fooled(self) -> bool {
        self.fooled > MAX_FOOLED
    }

    /// Whether it refuses them about as soon as `best` does.
    pub const fn rivals(self, best: Self) -> bool {
        self.reach <= 2 * best.reach + COUNT * SIGNATURE
    }
}

impl Decoys {
    /// They keep the first byte, since one right byte is often chance.
    pub fn of(file: &[u8]) -> Self {
        let (start, mut random) = (&file[..file.len().min(BYTES)], Random::seeded(0));
        let mut below = |count: usize| random.roll(count as u64 - 1).unwrap_or(0) as usize;
        let is_text =
            start.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace());
        // Text in a spoilt encoding would make any format seem choosy.
        let plain = |&byte: &u8| if is_text && !byte.is_ascii() { b'x' } else { byte };
        let (least, count) = if is_text { (0x20, 0x5f) } else { (0, 0x100) };
        let mut decoy = |number: usize| {
            let mut bytes: Vec<_> = start.iter().map(plain).collect();
            let rest = bytes.get_mut(usize::from(start.len() > 1)..).unwrap_or_default();
            // A few bytes would often come back in their order.
            if number.is_multiple_of(2) && rest.len() > 2 * SIGNATURE {
                (1..rest.len()).for_each(|at| rest.swap(at, below(at + 1)));
            } else {
                let free = rest.iter_mut().filter(|byte| !is_text || !byte.is_ascii_control());
                free.for_each(|byte| *byte = (least + below(count)) as u8);
            }
            bytes
        };
        Self { all: (0..COUNT).map(&mut decoy).collect(), is_text }
    }

    pub fn score(&self, format: &Format, file: &Probe) -> Score {
        let mut score = Score::default();
        for decoy in &self.all {
            let read = Probe::of(format, decoy, file.cut);
            score.reach += read.as_ref().err().and_then(Error::offset).unwrap_or(decoy.len());
            score.fooled += usize::from(read.is_ok_and(|probe| probe.is_as_good_as(file)));
        }
        score
    }

    /// Whether a format's `error` lies well past a signature, as it does in a damaged file of its own.
    pub fn suggest_damage(&self, format: &Format, error: &Error) -> bool {
        let is_early = |error: Error| error.offset().is_some_and(|at| at < SIGNATURE);
        error.offset().is_some_and(|at| at >= FAR)
            && self.all.iter().all(|decoy| Probe::of(format, decoy, false).is_err_and(is_early))
    }
}
