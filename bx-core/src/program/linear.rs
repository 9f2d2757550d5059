//! Sums of a template's measures, which its sizes, counts and positions are.

/// The first measure is how many bytes the window has from the record on.
pub(crate) const AVAILABLE: u8 = 0;
pub(crate) const MAX_MEASURES: usize = 16;

/// With measures, factors and constants this narrow, no sum overflows.
#[derive(Default)]
pub(crate) struct Measures([u32; MAX_MEASURES]);

impl Measures {
    #[inline(always)]
    pub const fn get(&self, measure: u8) -> u32 {
        self.0[measure as usize % MAX_MEASURES]
    }

    #[inline(always)]
    pub const fn set(&mut self, measure: u8, value: u32) {
        self.0[measure as usize % MAX_MEASURES] = value;
    }
}

/// A constant plus a multiple of each measure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Linear {
    constant: i32,
    /// A bit for each factor that is not zero.
    used: u16,
    factors: [i16; MAX_MEASURES],
}

impl Linear {
    pub(crate) fn constant(constant: impl TryInto<i32>) -> Option<Self> {
        Some(Self { constant: constant.try_into().ok()?, ..Self::default() })
    }

    pub(crate) fn measure(measure: u8) -> Self {
        let mut sum = Self { used: 1 << measure, ..Self::default() };
        sum.factors[usize::from(measure)] = 1;
        sum
    }

    /// This plus `times` the other.
    pub(crate) fn plus(mut self, times: i32, other: &Self) -> Option<Self> {
        self.constant = self.constant.checked_add(other.constant.checked_mul(times)?)?;
        for index in other.indices() {
            let added = i16::try_from(i32::from(other.factors[index]).checked_mul(times)?).ok()?;
            self.factors[index] = self.factors[index].checked_add(added)?;
            self.used = self.used & !(1 << index) | u16::from(self.factors[index] != 0) << index;
        }
        Some(self)
    }

    pub(crate) const fn used(&self) -> u16 {
        self.used
    }

    pub(crate) fn as_constant(&self) -> Option<i32> {
        (self.used == 0).then_some(self.constant)
    }

    /// If it has just one measure: that, and the whole value, if any, that makes the sum zero.
    pub(crate) fn root(&self) -> Option<(u8, Option<i64>)> {
        let index = self.indices().next().filter(|_| self.used.is_power_of_two())?;
        let (constant, factor) = (i64::from(self.constant), i64::from(self.factors[index]));
        Some((index as u8, (constant % factor == 0).then(|| -constant / factor)))
    }

    /// Whether one is zero just when the other is, since they differ at most in sign.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self == other || self.plus(1, other) == Some(Self::default())
    }

    /// Whether it is surely no less than the other.
    pub(crate) fn is_at_least(&self, other: &Self) -> bool {
        self.constant >= other.constant
            && self.factors.iter().zip(other.factors).all(|(a, b)| *a >= b)
    }

    #[inline(always)]
    fn indices(&self) -> impl Iterator<Item = usize> + use<> {
        let mut used = self.used;
        core::iter::from_fn(move || {
            let index = (used != 0).then(|| used.trailing_zeros() as usize % MAX_MEASURES)?;
            used &= used - 1;
            Some(index)
        })
    }

    #[inline(always)]
    pub(crate) fn of(&self, measures: &Measures) -> i64 {
        let term = |index: usize| i64::from(self.factors[index]) * i64::from(measures.0[index]);
        self.indices().map(term).sum::<i64>() + i64::from(self.constant)
    }
}

/// A sum and a positive divisor. A template refuses data that leaves a remainder.
#[derive(Clone, Copy, Debug)]
pub struct Quotient(pub Linear, pub u16);

impl Quotient {
    #[inline(always)]
    pub(crate) fn of(&self, measures: &Measures) -> Option<u32> {
        let (dividend, divisor) = (u32::try_from(self.0.of(measures)).ok()?, u32::from(self.1));
        if divisor <= 1 {
            return Some(dividend);
        }
        dividend.is_multiple_of(divisor).then(|| dividend / divisor)
    }
}
