//! Keeping a file's own spellings through an edit.
//!
//! Shift_JIS has `≒` at both 81E0 and 8790, and the other CJK encodings have such twins too. An edit
//! works on decoded text, in which they look alike, so encoding it again would change bytes that
//! the edit did not touch. The new text is therefore lined up with the old: first whole lines, then
//! the common start and end of what is left, then words, then single characters.

use super::Encoding;
use alloc::{collections::BTreeMap, collections::VecDeque, string::String, vec::Vec};

/// A character, and its place among those of its file.
type Placed = (char, usize);

impl Encoding {
    /// Each character of `bytes` with its spelling, up to the first that is invalid.
    fn spelled(self, mut bytes: &[u8]) -> impl Iterator<Item = (char, &[u8])> {
        core::iter::from_fn(move || {
            let (character, width) = self.decode(bytes)?;
            Some((character, bytes.split_off(..width)?))
        })
    }

    /// The `edited` file with the spellings of the `original`; none if those are the usual ones.
    pub(crate) fn respell(self, edited: &[u8], original: &[u8]) -> Option<Vec<u8>> {
        self.cjk()?;
        self.spelled(original).find(|old| self.encode(old.0, &mut [0; 4]) != Some(old.1))?;
        let (mut old, spellings): (Vec<Placed>, Vec<_>) =
            self.spelled(original).enumerate().map(|(at, old)| ((old.0, at), old.1)).unzip();
        let (mut new, mut result): (Vec<Placed>, Vec<_>) =
            self.spelled(edited).enumerate().map(|(at, new)| ((new.0, at), new.1)).unzip();
        let mut keep = |old: &Placed, new: &Placed| result[new.1] = spellings[old.1];
        pair_pieces(&mut old, &mut new, |end| matches!(end, '\n' | '\r'), &mut keep);
        // Once from each end.
        for _ in 0..2 {
            old.reverse();
            new.reverse();
            while let Some(old) = old.pop_if(|old| new.last().is_some_and(|new| new.0 == old.0)) {
                new.pop().inspect(|new| keep(&old, new));
            }
        }
        pair_pieces(&mut old, &mut new, |end| end.is_ascii() && !end.is_alphanumeric(), &mut keep);
        pair_pieces(&mut old, &mut new, |_| true, &mut keep);
        Some(result.concat())
    }
}

/// Cuts both texts after each character that `ends` a piece, tells `keep` of the characters of
/// equal pieces, and leaves the rest.
fn pair_pieces(
    old: &mut Vec<Placed>,
    new: &mut Vec<Placed>,
    ends: fn(char) -> bool,
    keep: &mut impl FnMut(&Placed, &Placed),
) {
    let text = |piece: &[Placed]| piece.iter().map(|placed| placed.0).collect::<String>();
    let mut unused = BTreeMap::<_, VecDeque<_>>::new();
    for piece in old.split_inclusive(|placed| ends(placed.0)) {
        unused.entry(text(piece)).or_default().push_back(piece);
    }
    let mut unpaired = Vec::new();
    for piece in new.split_inclusive(|placed| ends(placed.0)) {
        match unused.get_mut(&text(piece)).and_then(VecDeque::pop_front) {
            Some(twin) => twin.iter().zip(piece).for_each(|(old, new)| keep(old, new)),
            None => unpaired.extend_from_slice(piece),
        }
    }
    (*old, *new) = (unused.into_values().flatten().flatten().copied().collect(), unpaired);
    old.sort_unstable_by_key(|placed| placed.1);
}
