//! Where choices come from: a random generator, a list or a fuzzer's bytes.

use super::Choices;
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Random numbers for a sampling function. All arithmetic is on integers, so it is portable.
pub struct Dice<'a>(&'a mut dyn FnMut() -> u64);

impl Dice<'_> {
    /// A uniform number in `0..=max`.
    #[inline]
    pub fn up_to(&mut self, max: u64) -> u64 {
        ((u128::from(self.0()) * (u128::from(max) + 1)) >> 64) as u64
    }

    /// True `times` in `out_of`.
    #[inline]
    pub fn chance(&mut self, times: u64, out_of: u64) -> bool {
        self.up_to(out_of.saturating_sub(1)) < times
    }
}

/// Choices from any `rand_core` generator.
#[derive(Clone, Debug)]
pub struct Random<R = Xoshiro256PlusPlus>(R);

impl Random {
    /// The choices of `seed`, the same on every platform.
    pub fn seeded(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }
}

impl<R: Rng> Random<R> {
    /// Choices from `generator`.
    pub const fn new(generator: R) -> Self {
        Self(generator)
    }
}

impl<R: Rng> Choices for Random<R> {
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        sample(&mut Dice(&mut || self.0.next_u64())).min(max)
    }

    fn roll(&mut self, max: u64) -> Option<u64> {
        Some(Dice(&mut || self.0.next_u64()).up_to(max))
    }
}

/// Choices from a list. One that is too large counts as the largest; after the list all are 0.
#[derive(Clone, Debug)]
pub struct Replay<'a>(core::slice::Iter<'a, u64>);

impl<'a> Replay<'a> {
    /// Replays `choices`.
    pub fn new(choices: &'a [u64]) -> Self {
        Self(choices.iter())
    }
}

impl Choices for Replay<'_> {
    fn draw(&mut self, max: u64, _: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        self.0.next().map_or(0, |&choice| choice.min(max))
    }

    fn replays(&self) -> bool {
        true
    }
}

/// Choices from a fuzzer's bytes: each takes as many as its range needs.
///
/// After the bytes come zeros. Where 1,024 of those lead to no value, as when a list must end in a
/// certain item, fixed pseudo-random choices finish it.
#[derive(Clone, Debug)]
pub struct FuzzInput<'a> {
    bytes: core::slice::Iter<'a, u8>,
    zeros: core::ops::Range<u16>,
    random: Random,
}

impl<'a> FuzzInput<'a> {
    /// Reads choices from `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes: bytes.iter(), zeros: 0..1024, random: Random::seeded(0) }
    }
}

impl Choices for FuzzInput<'_> {
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        if self.bytes.len() == 0 && self.zeros.next().is_none() {
            return self.random.draw(max, sample);
        }
        let width = (64 - max.leading_zeros()).div_ceil(8) as usize;
        let bits =
            self.bytes.by_ref().take(width).fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        max.checked_add(1).map_or(bits, |count| bits % count)
    }

    /// With rolls a generator tries again, and helps to meet a condition.
    fn roll(&mut self, max: u64) -> Option<u64> {
        self.random.roll(max)
    }
}
