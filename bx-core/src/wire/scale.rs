//! Integers that stand for decimals, as in `0.1 × stored − 40`.
//!
//! The step and offset are kept as whole numbers of the last decimal place, so the product is exact
//! and is rounded once: 3 × 0.1 is 0.3.

use super::digits::read_float;

/// `(stored × step + offset) / 10^decimals`
#[derive(Clone, Copy)]
pub struct Scale {
    /// In units of the last decimal place.
    pub step: i128,
    /// Likewise.
    pub offset: i128,
    /// How many decimal places there are.
    pub decimals: u8,
}

impl Scale {
    #[inline(always)]
    fn unit(self) -> f64 {
        (0..self.decimals).fold(1.0, |unit, _| unit * 10.0)
    }

    /// The float nearest to what `stored` stands for.
    pub fn value(self, stored: i128) -> Option<f64> {
        let exact = stored.checked_mul(self.step)?.checked_add(self.offset)?;
        // Both are exact as floats then, and division rounds correctly.
        if exact.unsigned_abs() < 1 << 53 && self.decimals <= 22 {
            return Some(exact as f64 / self.unit());
        }
        let mut text = arrayvec::ArrayString::<48>::new();
        for part in
            [itoa::Buffer::new().format(exact), "e-", itoa::Buffer::new().format(self.decimals)]
        {
            text.try_push_str(part).ok()?;
        }
        read_float(text.as_bytes())
    }

    /// The same in machine integers, if the constants are small. Generated code folds most of it away.
    #[inline(always)]
    pub(crate) fn of_small(self, stored: i32) -> Option<f64> {
        let is_small =
            self.step.abs() < 1 << 20 && self.offset.abs() < 1 << 50 && self.decimals <= 22;
        is_small.then(|| {
            (i64::from(stored) * self.step as i64 + self.offset as i64) as f64 / self.unit()
        })
    }

    /// The small integer that stands for just this `value`, if there is one.
    #[inline(always)]
    pub(crate) fn exactly(self, value: f64) -> Option<i32> {
        let about = (value * self.unit() - self.offset as f64) * (1.0 / self.step as f64);
        let stored = (about + 0.5f64.copysign(about)) as i32;
        (self.of_small(stored)?.to_bits() == value.to_bits()).then_some(stored)
    }

    /// The integer whose value is nearest to `value`, if that is finite.
    pub fn nearest(self, value: f64) -> Option<i128> {
        let about = (value * self.unit() - self.offset as f64) / self.step as f64;
        let about = Some(about).filter(|about| about.abs() < 1e30)? as i128;
        // The estimate has a float's error, so the two steps around the value are found by bisection.
        let (margin, rises) = (2 + (about.abs() >> 48), self.step > 0);
        let (mut lo, mut hi) = (about - margin, about + margin);
        while hi - lo > 1 {
            let middle = lo.midpoint(hi);
            *(if (self.value(middle)? < value) == rises { &mut lo } else { &mut hi }) = middle;
        }
        let distance = |stored| self.value(stored).map(|near| (near - value).abs());
        Some(if distance(lo)? < distance(hi)? { lo } else { hi })
    }
}
