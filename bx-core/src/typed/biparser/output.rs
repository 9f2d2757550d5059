//! The effect of printing.

use crate::typed::profunctor::{DEPTH_LIMIT, descend};
use crate::typed::tracing::{PATHS, Search};
use crate::typed::{Backward, Effect, Step, Tracing};
use crate::{Error, ErrorKind, Space};

const FULL: ErrorKind = ErrorKind::Full(Space::Output);

/// The bytes printed so far, in one slice.
///
/// What does not fit is counted, and reported at the end. So a growing vector learns its size
/// from one try, and every destination shares one copy of a printer's code.
#[derive(Debug)]
pub struct Output<'o> {
    buffer: &'o mut [u8],
    len: usize,
    /// The buffer is only work space.
    counting: bool,
    levels: u32,
}

impl<'o> Output<'o> {
    /// Prints from the front of `buffer`.
    #[inline]
    pub const fn new(buffer: &'o mut [u8]) -> Self {
        Self { buffer, len: 0, counting: false, levels: DEPTH_LIMIT }
    }

    /// Only counts. `work` must hold the largest frame or checksummed part, if there is one.
    #[inline]
    pub const fn counter(work: &'o mut [u8]) -> Self {
        Self { buffer: work, len: 0, counting: true, levels: DEPTH_LIMIT }
    }

    /// Lets [`recurse!`](crate::recurse) nest `levels` deep, in place of 128.
    #[inline]
    #[must_use]
    pub const fn with_depth_limit(mut self, levels: u32) -> Self {
        self.levels = levels;
        self
    }

    /// Prints the next value. A failure leaves the earlier values as they were, and has no path.
    #[inline]
    pub fn print<P: Backward<Self>>(&mut self, biparser: P, value: &P::Pre) -> Result<(), Error> {
        let start = self.len;
        let result = biparser.apply(value, self);
        self.conclude(result).inspect_err(|_| self.len = start)
    }

    /// Prints the first value. A failure is run again for its path.
    #[inline(always)]
    pub(super) fn print_first<P>(&mut self, biparser: P, value: &P::Pre) -> Result<(), Error>
    where
        P: for<'a> Backward<Output<'a>> + Copy,
    {
        let result = biparser.apply(value, self);
        match self.conclude(result) {
            Err(error) if PATHS && error.kind() != FULL => {
                let (buffer, counting) = (&mut *self.buffer, self.counting);
                Err(Output { counting, ..Output::new(buffer) }.retrace(biparser, value, error))
            }
            result => result,
        }
    }

    #[cold]
    #[inline(never)]
    fn retrace<P: Backward<Self>>(mut self, biparser: P, value: &P::Pre, error: Error) -> Error {
        let mut search = Search::of(&error);
        let ending =
            biparser.retrace_back(value, &mut Tracing { effect: &mut self, search: &mut search });
        search.attach(error, ending.err().map(|kind| (kind, self.len)))
    }

    /// The number of bytes printed.
    #[inline]
    pub const fn offset(&self) -> usize {
        self.len
    }

    /// The bytes printed; none for a counter.
    #[inline]
    pub fn into_bytes(self) -> &'o [u8] {
        self.buffer.get(..self.len).filter(|_| !self.counting).unwrap_or_default()
    }

    /// Appends `bytes`.
    #[inline(always)]
    pub fn write(&mut self, bytes: &[u8]) -> Step<()> {
        let end = self.len.checked_add(bytes.len()).ok_or(FULL)?;
        if let Some(place) = self.buffer.get_mut(self.len..end) {
            place.copy_from_slice(bytes);
        }
        self.len = end;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn write_array<const N: usize>(&mut self, bytes: [u8; N]) {
        if let Some(place) = self.buffer.get_mut(self.len..).and_then(<[u8]>::first_chunk_mut) {
            *place = bytes;
        }
        self.len += N;
    }

    /// Runs an encoder into slices, which gives the number of bytes that it wrote.
    ///
    /// If it fails with [`Space::Output`], a growing vector runs it again with more room.
    #[inline]
    pub fn write_with(&mut self, encode: impl FnOnce(&mut [u8]) -> Step<usize>) -> Step<()> {
        self.in_memory(|output| {
            let room = output.buffer.get_mut(output.len..).ok_or(FULL)?;
            output.len += Some(encode(room)?).filter(|&width| width <= room.len()).ok_or(FULL)?;
            Ok(())
        })
    }

    /// Runs a printer that reads its own bytes. A counter lends it all of the work space.
    #[inline]
    pub(super) fn in_memory<T>(&mut self, print: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        let counting = core::mem::take(&mut self.counting);
        let before = if counting { core::mem::take(&mut self.len) } else { 0 };
        let result = print(self);
        (self.counting, self.len) = (counting, self.len.saturating_add(before));
        result
    }

    /// The bytes from `start` on. Use it within [`in_memory`](Self::in_memory).
    #[inline]
    pub(super) fn since(&mut self, start: usize) -> Step<&mut [u8]> {
        self.buffer.get_mut(start..self.len).ok_or(FULL)
    }

    /// Moves the end, back to forget bytes or on to make room for them.
    #[inline]
    pub(super) const fn seek(&mut self, offset: usize) {
        self.len = offset;
    }

    /// Replaces the bytes `start..end` with what `print` writes, moving those after them.
    #[inline(always)]
    pub(super) fn replace(
        &mut self,
        (start, end): (usize, usize),
        print: impl Fn(&mut Output<'_>) -> Step<()>,
    ) -> Step<()> {
        let mut gap = Output::new(self.buffer.get_mut(start..end).unwrap_or_default());
        let (result, width) = (print(&mut gap), gap.len);
        result.inspect_err(|_| self.len = start)?;
        if width != end - start {
            let (moved_to, tail) = (start + width, self.len - end);
            if self.len.max(moved_to + tail) <= self.buffer.len() {
                self.buffer.copy_within(end..self.len, moved_to);
            } else if moved_to + tail <= self.buffer.len() && !self.counting {
                // The result would fit, but the tail's last bytes were only counted.
                return Err(FULL);
            }
            self.len = start;
            print(self)?;
            self.len += tail;
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn conclude<T>(&self, result: Step<T>) -> Result<T, Error> {
        let (kind, offset) = match result {
            Ok(view) if self.counting || self.len <= self.buffer.len() => return Ok(view),
            Ok(_) | Err(FULL) => (FULL, self.buffer.len()),
            Err(kind) => (kind, self.len),
        };
        Err(Error::new(kind).at(offset))
    }
}

impl Effect for Output<'_> {
    #[inline]
    fn position(&self) -> usize {
        self.len
    }

    #[inline]
    fn blame(&mut self, position: usize) {
        self.len = position;
    }

    #[inline]
    fn nested<T>(&mut self, run: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        descend(self, |output| &mut output.levels, run)
    }
}

/// A vector of bytes, from `heapless`, `arrayvec` or `alloc`.
pub trait Buffer: AsMut<[u8]> {
    /// Shortens or extends it to `len` bytes, or to its capacity if that is less.
    fn resize_up_to(&mut self, len: usize);
}

impl<const N: usize> Buffer for arrayvec::ArrayVec<u8, N> {
    #[inline]
    fn resize_up_to(&mut self, len: usize) {
        self.truncate(len);
        self.extend(core::iter::repeat_n(0, len.min(N) - self.len()));
    }
}

impl<const N: usize, L: heapless::LenType> Buffer for heapless::Vec<u8, N, L> {
    #[inline]
    fn resize_up_to(&mut self, len: usize) {
        _ = self.resize(len.min(N), 0);
    }
}

#[cfg(feature = "alloc")]
impl Buffer for alloc::vec::Vec<u8> {
    #[inline]
    fn resize_up_to(&mut self, len: usize) {
        self.resize(len, 0);
    }
}

/// Prints at the end of `buffer`, again with more room if the first guess was too small.
#[inline]
pub(super) fn append(
    buffer: &mut impl Buffer,
    print: impl Fn(&mut Output<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    /// Far more room than was used: a printer that still wants more cannot be satisfied.
    const HOPELESS: usize = 1 << 30;
    let (start, mut room) = (buffer.as_mut().len(), 128);
    loop {
        buffer.resize_up_to(start.saturating_add(room));
        let mut output = Output::new(buffer.as_mut().get_mut(start..).unwrap_or_default());
        let (result, len) = (print(&mut output), output.len);
        let can_grow = output.buffer.len() == room && room.saturating_sub(len) < HOPELESS;
        if can_grow && result.as_ref().is_err_and(|error| error.kind() == FULL) {
            room = len.max(room.saturating_mul(2));
        } else {
            buffer.resize_up_to(if result.is_ok() { start + len } else { start });
            return result;
        }
    }
}
