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

/// A constant plus multiples of a few measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Linear {
    constant: i32,
    /// Each measure with its factor, in order, and then zeros.
    terms: [(u8, i16); 7],
}

impl Linear {
    pub(crate) fn constant(constant: impl TryInto<i32>) -> Option<Self> {
        Some(Self { constant: constant.try_into().ok()?, ..Self::default() })
    }

    pub(crate) fn measure(measure: u8) -> Self {
        let mut sum = Self::default();
        sum.terms[0] = (measure, 1);
        sum
    }

    #[inline(always)]
    fn terms(&self) -> impl Iterator<Item = &(u8, i16)> {
        self.terms.iter().take_while(|term| term.1 != 0)
    }

    pub(crate) fn shifted(self, by: i32) -> Option<Self> {
        Some(Self { constant: self.constant.checked_add(by)?, ..self })
    }

    /// This plus `times` the other.
    #[inline]
    pub(crate) fn plus(mut self, times: i32, other: &Self) -> Option<Self> {
        self.constant = self.constant.checked_add(other.constant.checked_mul(times)?)?;
        for &(measure, factor) in other.terms().filter(|_| times != 0) {
            self.add_term(measure, i32::from(factor).checked_mul(times)?.try_into().ok()?)?;
        }
        Some(self)
    }

    fn add_term(&mut self, measure: u8, factor: i16) -> Option<()> {
        let at = self.terms.iter().position(|term| term.1 == 0 || term.0 >= measure)?;
        let rest = &mut self.terms[at..];
        if rest[0].0 != measure || rest[0].1 == 0 {
            rest.rotate_right(1);
            return (core::mem::replace(&mut rest[0], (measure, factor)).1 == 0).then_some(());
        }
        rest[0].1 = rest[0].1.checked_add(factor)?;
        if rest[0].1 == 0 {
            rest[0].0 = 0;
            rest.rotate_left(1);
        }
        Some(())
    }

    /// A bit for each of its measures.
    pub(crate) fn used(&self) -> u16 {
        self.terms().fold(0, |used, term| used | 1 << term.0)
    }

    pub(crate) fn as_constant(&self) -> Option<i32> {
        (self.terms[0].1 == 0).then_some(self.constant)
    }

    /// If it has just one measure: that, and the whole value, if any, that makes the sum zero.
    pub(crate) fn root(&self) -> Option<(u8, Option<i64>)> {
        let [(measure, factor @ (..=-1 | 1..)), (_, 0), ..] = self.terms else { return None };
        let (constant, factor) = (i64::from(self.constant), i64::from(factor));
        Some((measure, (constant % factor == 0).then(|| -constant / factor)))
    }

    /// Its constant, factor and measure, if it has no other and none is negative.
    pub(crate) fn as_growing(&self) -> Option<(u32, u16, u8)> {
        let [(measure, factor), (_, 0), ..] = self.terms else { return None };
        Some((self.constant.try_into().ok()?, factor.try_into().ok()?, measure))
    }

    /// Whether one is zero just when the other is, since they differ at most in sign.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self == other || self.plus(1, other) == Some(Self::default())
    }

    /// Whether it is surely no less than the other.
    pub(crate) fn is_at_least(&self, other: &Self) -> bool {
        self.plus(-1, other)
            .is_some_and(|gap| gap.constant >= 0 && gap.terms().all(|term| term.1 > 0))
    }

    #[inline(always)]
    pub(crate) fn of(&self, measures: &Measures) -> i64 {
        let product = |term: &(u8, i16)| i64::from(term.1) * i64::from(measures.get(term.0));
        let [first, others @ ..] = &self.terms;
        let others = others.iter().take_while(|term| term.1 != 0);
        others.map(product).fold(i64::from(self.constant) + product(first), |sum, term| sum + term)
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
