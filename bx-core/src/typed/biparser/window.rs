//! Biparsers around the bytes of another: sizes, terminators, checksums and frames.

use super::{Biparser, Checksum, Input, Output, fit, repeat::Size};
use crate::ErrorKind;
use crate::io::Need;
use crate::typed::{Backward, Bx, Effect, Forward, Sampler, Step, Tracing, profunctor::validated};
use crate::wire::frame::Framing;

/// `body` in exactly `size` bytes.
#[inline]
pub fn sized<'i, U: ?Sized, V>(
    size: usize,
    body: impl Biparser<'i, U, V>,
) -> impl Biparser<'i, U, V> {
    Around(Exactly(size), body)
}

/// A size in bytes, and then `body`, which must use all of them. The size's own width may vary.
#[inline]
pub fn prefixed<'i, N: TryFrom<usize> + TryInto<usize>, U: ?Sized, V>(
    size: impl Biparser<'i, N>,
    body: impl Biparser<'i, U, V>,
) -> impl Biparser<'i, U, V> {
    Around(Size(size), body)
}

/// `body` in the bytes before the first `terminator`, and then the terminator.
///
/// Printing a body that contains it is an [`ErrorKind::Ambiguous`].
#[inline]
pub fn until<'i, T: AsRef<[u8]> + ?Sized, U: ?Sized, V>(
    terminator: &T,
    body: impl Biparser<'i, U, V>,
) -> impl Biparser<'i, U, V> {
    Around(Terminator(terminator.as_ref()), body)
}

/// `body`, and then the checksum of its bytes, written as `field`.
///
/// ```
/// use bx_core::typed::{biparser::*, *};
///
/// let request = checksummed(array(u8()), Checksum::Crc(&crc::CRC_16_MODBUS), u16le());
/// let mut buffer = [0; 8];
/// assert_eq!(request.print(&[1, 3, 0, 0, 0, 1], &mut buffer).unwrap()[6..], [0x84, 0x0a]);
/// ```
#[inline]
pub fn checksummed<'i, N: TryFrom<u64> + TryInto<u64>, U: ?Sized, V>(
    body: impl Biparser<'i, U, V>,
    checksum: Checksum,
    field: impl Biparser<'i, N>,
) -> impl Biparser<'i, U, V> {
    Around(Trailer(checksum, field), body)
}

/// `body` in a COBS frame, with its closing zero. Parse it with [`Biparser::parse_with`].
#[inline]
pub fn cobs<'i, U: ?Sized, V>(body: impl Biparser<'i, U, V>) -> impl Biparser<'i, U, V> {
    Around(Framing::Cobs, body)
}

/// `body` in a SLIP frame, with its closing 0xC0. Parse it with [`Biparser::parse_with`].
#[inline]
pub fn slip<'i, U: ?Sized, V>(body: impl Biparser<'i, U, V>) -> impl Biparser<'i, U, V> {
    Around(Framing::Slip, body)
}

/// What is done before and after a body, whatever its view.
trait Wrapper<M> {
    fn wrap<T>(self, effect: &mut M, body: impl FnOnce(&mut M) -> Step<T>) -> Step<T>;
}

/// What a wrapper means for the body's bytes, in either direction.
trait Bounds {
    /// A bound below on the bytes that it adds.
    const LEAST: usize = 0;

    /// The bytes that it usually adds.
    fn added(&self) -> usize {
        Self::LEAST
    }

    /// The size of the body, if that is fixed.
    fn size(&self) -> Option<usize> {
        None
    }
}

impl Bounds for Exactly {
    fn size(&self) -> Option<usize> {
        Some(self.0)
    }
}

impl<P: Bx> Bounds for Size<P> {
    const LEAST: usize = P::LEAST;
}

impl<P: Bx> Bounds for Trailer<P> {
    const LEAST: usize = P::LEAST;
}

impl Bounds for Framing {
    const LEAST: usize = 1;

    fn added(&self) -> usize {
        1 + usize::from(*self == Self::Cobs)
    }
}

impl Bounds for Terminator<'_> {
    fn added(&self) -> usize {
        self.0.len()
    }
}

#[derive(Clone, Copy)]
struct Around<W, P>(W, P);

impl<W: Bounds, P: Bx> Bx for Around<W, P> {
    type Pre = P::Pre;
    type View = P::View;

    const LEAST: usize = W::LEAST.saturating_add(P::LEAST);
}

impl<M, W: Wrapper<M> + Bounds, P: Forward<M>> Forward<M> for Around<W, P> {
    #[inline]
    fn forward(self, input: &mut M) -> Step<P::View> {
        self.0.wrap(input, |input| self.1.forward(input))
    }

    fn sample(self, sampler: &mut Sampler<'_, M>) -> Step<P::View> {
        sampler.within(self.0.size(), self.0.added(), |sampler| self.1.sample(sampler))
    }

    fn retrace(self, Tracing { effect, search }: &mut Tracing<'_, M>) -> Step<P::View> {
        self.0.wrap(effect, |effect| self.1.retrace(&mut Tracing { effect, search }))
    }
}

impl<M, W: Wrapper<M> + Bounds, P: Backward<M>> Backward<M> for Around<W, P> {
    #[inline]
    fn backward(self, value: &P::Pre, output: &mut M) -> Step<P::View> {
        self.0.wrap(output, |output| self.1.backward(value, output))
    }

    #[inline]
    fn apply(self, value: &P::Pre, output: &mut M) -> Step<()> {
        self.0.wrap(output, |output| self.1.apply(value, output))
    }

    fn retrace_back(self, value: &P::Pre, tracing: &mut Tracing<'_, M>) -> Step<P::View> {
        let Tracing { effect, search } = tracing;
        self.0.wrap(effect, |effect| self.1.retrace_back(value, &mut Tracing { effect, search }))
    }
}

fn refuse<T>(effect: &mut impl Effect, position: usize, kind: ErrorKind) -> Step<T> {
    effect.blame(position);
    Err(kind)
}

#[derive(Clone, Copy)]
struct Exactly(usize);

impl<'i> Wrapper<Input<'i>> for Exactly {
    #[inline]
    fn wrap<T>(
        self,
        input: &mut Input<'i>,
        body: impl FnOnce(&mut Input<'i>) -> Step<T>,
    ) -> Step<T> {
        let (start, window) = (input.offset(), input.take(self.0)?);
        input.within(start, window, body)
    }
}

impl<'o> Wrapper<Output<'o>> for Exactly {
    #[inline]
    fn wrap<T>(
        self,
        output: &mut Output<'o>,
        body: impl FnOnce(&mut Output<'o>) -> Step<T>,
    ) -> Step<T> {
        let (start, view) = (output.offset(), body(output)?);
        if output.offset() - start != self.0 {
            return refuse(output, start, ErrorKind::Length);
        }
        Ok(view)
    }
}

impl<'i, P: Forward<Input<'i>, View: TryInto<usize>>> Wrapper<Input<'i>> for Size<P> {
    #[inline]
    fn wrap<T>(
        self,
        input: &mut Input<'i>,
        body: impl FnOnce(&mut Input<'i>) -> Step<T>,
    ) -> Step<T> {
        Exactly(self.forward(input)?).wrap(input, body)
    }
}

impl<'o, P: Copy> Wrapper<Output<'o>> for Size<P>
where
    Self: for<'a> Backward<Output<'a>, Pre = usize>,
{
    #[inline]
    fn wrap<T>(
        self,
        output: &mut Output<'o>,
        body: impl FnOnce(&mut Output<'o>) -> Step<T>,
    ) -> Step<T> {
        // The size 0 holds the place. If the field refuses it, the body is moved afterwards.
        let start = output.offset();
        _ = self.apply(&0, output);
        let (end, view) = (output.offset(), body(output)?);
        let size = output.offset() - end;
        output
            .replace(
                (start, end),
                #[inline(always)]
                |output| self.apply(&size, output),
            )
            .map(|()| view)
    }
}

#[derive(Clone, Copy)]
struct Terminator<'t>(&'t [u8]);

impl<'i> Wrapper<Input<'i>> for Terminator<'_> {
    #[inline]
    fn wrap<T>(
        self,
        input: &mut Input<'i>,
        body: impl FnOnce(&mut Input<'i>) -> Step<T>,
    ) -> Step<T> {
        let need = self.0.last().map_or(Need::ANY, |&last| Need::byte(last));
        let size = self.find(input.rest()).ok_or_else(|| input.lacks(need))?;
        let view = Exactly(size).wrap(input, body)?;
        input.take(self.0.len()).map(|_| view)
    }
}

impl<'o> Wrapper<Output<'o>> for Terminator<'_> {
    #[inline]
    fn wrap<T>(
        self,
        output: &mut Output<'o>,
        body: impl FnOnce(&mut Output<'o>) -> Step<T>,
    ) -> Step<T> {
        output.in_memory(|output| {
            let (start, view, end) = (output.offset(), body(output)?, output.offset());
            output.write(self.0)?;
            match self.find(output.since(start)?) {
                Some(at) if start + at < end => refuse(output, start + at, ErrorKind::Ambiguous),
                _ => Ok(view),
            }
        })
    }
}

impl Terminator<'_> {
    #[inline]
    fn find(self, bytes: &[u8]) -> Option<usize> {
        let Some(&first) = self.0.first() else { return Some(0) };
        memchr::memchr_iter(first, bytes).find(|&at| bytes[at..].starts_with(self.0))
    }
}

#[derive(Clone, Copy)]
struct Trailer<P>(Checksum, P);

impl<'i, P: Forward<Input<'i>, View: TryInto<u64>>> Wrapper<Input<'i>> for Trailer<P> {
    #[inline]
    fn wrap<T>(
        self,
        input: &mut Input<'i>,
        body: impl FnOnce(&mut Input<'i>) -> Step<T>,
    ) -> Step<T> {
        let (bytes, view) = (input.rest(), body(input)?);
        let sum = self.0.of(&bytes[..bytes.len() - input.rest().len()]);
        let agree = |found| if fit(found) == Ok(sum) { Ok(view) } else { Err(ErrorKind::Checksum) };
        validated(input, |input| self.1.forward(input), agree)
    }
}

impl<'o, P: Backward<Output<'o>, Pre: TryFrom<u64>>> Wrapper<Output<'o>> for Trailer<P> {
    #[inline]
    fn wrap<T>(
        self,
        output: &mut Output<'o>,
        body: impl FnOnce(&mut Output<'o>) -> Step<T>,
    ) -> Step<T> {
        let (view, sum) = output.in_memory(|output| {
            let (start, view) = (output.offset(), body(output)?);
            Ok((view, self.0.of(output.since(start)?)))
        })?;
        self.1.apply(&fit(sum)?, output).map(|()| view)
    }
}

impl<'i> Wrapper<Input<'i>> for Framing {
    #[inline]
    fn wrap<T>(
        self,
        input: &mut Input<'i>,
        body: impl FnOnce(&mut Input<'i>) -> Step<T>,
    ) -> Step<T> {
        let (start, bytes) = (input.offset(), input.rest());
        let size = memchr::memchr(self.delimiter(), bytes)
            .ok_or_else(|| input.lacks(Need::byte(self.delimiter())))?;
        let frame = input.take_scratch(size)?;
        frame.copy_from_slice(&bytes[..size]);
        let plain = self.decode(frame).or_else(|at| input.fail_at(at, ErrorKind::Mismatch))?;
        input.take(size + 1)?;
        // Offsets within count decoded bytes from the frame's start, so they stay in the frame.
        input.within(start, &frame[..plain], body)
    }
}

impl<'o> Wrapper<Output<'o>> for Framing {
    #[inline]
    fn wrap<T>(
        self,
        output: &mut Output<'o>,
        body: impl FnOnce(&mut Output<'o>) -> Step<T>,
    ) -> Step<T> {
        output.in_memory(|output| {
            let (start, view) = (output.offset(), body(output)?);
            let plain = output.since(start)?;
            let (plain_len, frame_len) = (plain.len(), self.encoded_len(plain));
            output.seek(start + frame_len);
            self.encode(output.since(start)?, plain_len);
            Ok(view)
        })
    }
}
