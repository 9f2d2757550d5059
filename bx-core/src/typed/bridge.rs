//! A description among typed programs: as a biparser, and with a path as a lens.

use super::Step;
use super::biparser::stock::stock;
use super::biparser::{self, Biparser};
use super::lens::{self, Lens, Put};
use crate::io::Stop;
use crate::program::uses;
use crate::{Buffer, Builder, Edit, Error, ErrorKind, Program, Space, Value, Workspace};
use core::cell::{RefCell, RefMut};

/// A type of yours that stands for a description's [`Value`].
///
/// Numbers, `bool`, strings, vectors of bytes and `Option` have it.
pub trait Convert: Clone {
    /// What `value` stands for. None is an [`ErrorKind::Type`].
    fn from_value(value: Value<'_>) -> Option<Self>;

    /// Adds this to `builder`, as one value.
    fn build(&self, builder: &mut Builder<'_, '_>) -> Step<()>;
}

/// A description, and the memory in which the typed programs made from it work.
#[derive(Debug)]
pub struct Bridge<'p, 'm, const USES: u64 = { uses::ALL }> {
    program: Program<'p, USES>,
    memory: RefCell<[Workspace<'m>; 2]>,
}

impl<'p, 'm, const USES: u64> Bridge<'p, 'm, USES> {
    /// A bridge that builds what it is to print in `values`, and does all else in `work`.
    pub const fn new(
        program: Program<'p, USES>,
        values: Workspace<'m>,
        work: Workspace<'m>,
    ) -> Self {
        Self { program, memory: RefCell::new([values, work]) }
    }

    /// A bridge whose memory grows as needed.
    #[cfg(feature = "alloc")]
    pub const fn growing(program: Program<'p, USES>) -> Self {
        Self::new(program, Workspace::growing(), Workspace::growing())
    }

    /// The description as a biparser. It is greedy unless the description is self-delimiting.
    ///
    /// ```
    /// use bx_core::{Format, typed::{Bridge, biparser::*}};
    ///
    /// let format = Format::new(r#"main = quoted("'")"#)?;
    /// let bridge = Bridge::growing(format.program());
    /// let names = counted(u8(), bridge.biparser::<String>());
    /// assert_eq!(names.parse(b"\x02'a''b'")?, vec!["a", "b"]);
    /// assert_eq!(names.print_to_vec(&vec!["o'c".into()])?, b"\x01'o\\'c'");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn biparser<'i, T: Convert>(&self) -> impl Biparser<'i, T> {
        let biparser = biparser::primitive(
            move |input| {
                let [_, work] = &mut *self.memory()?;
                let bytes = input.rest();
                match self.program.parse_arrived(bytes, work, !input.is_open()) {
                    Ok((cell, len)) => {
                        let view = T::from_value(self.program.value(cell, bytes, work));
                        let view = view.ok_or(ErrorKind::Type)?;
                        input.take(len).map(|_| view)
                    }
                    Err(Stop::Starved(need)) => {
                        let len = need.len.saturating_add(input.offset());
                        input.awaits(crate::io::Need { len, ..need.into() });
                        Err(ErrorKind::Truncated)
                    }
                    Err(Stop::Fault(error)) => {
                        input.fail_at(error.offset().unwrap_or(0), error.kind())
                    }
                }
            },
            move |view, output| {
                let [values, work] = &mut *self.memory()?;
                let value = built(view, values)?;
                output.write_with(|room| {
                    self.program
                        .print(&value, work, &mut Buffer::fixed(room))
                        .map(<[u8]>::len)
                        .map_err(kind)
                })
            },
        );
        stock::<0, _, _, _>(biparser, move |_, source| {
            let ([_, work], mut room) = (&mut *self.memory()?, [0; 4096]);
            // The description's own retries are not choices of this value, so one seed stands for it.
            let mut random = crate::choice::Random::seeded(source.pick(u32::MAX.into()));
            let mut out = Buffer::fixed(&mut room);
            let value = self.program.generate(&mut random, Default::default(), work, &mut out);
            let view = T::from_value(value.map_err(kind)?).ok_or(ErrorKind::Type)?;
            source.spend(out.len()).map(|()| view)
        })
    }

    /// The part of a file at `path`, as a lens. Putting is [`Program::set`], so it keeps the layout.
    ///
    /// ```
    /// use bx_core::{Format, typed::{Bridge, Lens}};
    ///
    /// let format = Format::load("json")?;
    /// let bridge = Bridge::growing(format.program());
    /// let (port, mut file) = (bridge.lens::<_, u16>(".port"), br#"{ "port": 8080 }"#.to_vec());
    /// assert_eq!(port.get(&file)?, 8080);
    /// port.put(&80, &mut file)?;
    /// assert_eq!(file, br#"{ "port": 80 }"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn lens<S, T>(&self, path: &str) -> impl Lens<S, T>
    where
        S: biparser::Buffer + AsRef<[u8]> + Clone,
        T: Convert + PartialEq,
    {
        let get = move |file: &S| {
            let [_, work] = &mut *self.memory()?;
            T::from_value(self.program.get(file.as_ref(), path, work).map_err(kind)?)
                .ok_or(ErrorKind::Type)
        };
        lens::from_fns(
            move |file| get(file),
            move |view: &T, put| match put {
                Put::Write(file) => self.set(*file, path, view).map(|()| view.clone()),
                Put::Verify(file) => {
                    get(file).ok().filter(|found| found == view).ok_or(ErrorKind::Conflict)
                }
            },
        )
    }

    fn set<S: biparser::Buffer + AsRef<[u8]> + Clone>(
        &self,
        file: &mut S,
        path: &str,
        view: &impl Convert,
    ) -> Step<()> {
        let [values, work] = &mut *self.memory()?;
        let (edits, mut edited) = ([Edit::Set(path, built(view, values)?)], file.clone());
        loop {
            let room = edited.as_ref().len().saturating_mul(2).saturating_add(64);
            edited.resize_up_to(room);
            let may_grow = edited.as_ref().len() == room;
            let mut out = Buffer::fixed(edited.as_mut());
            match self.program.set(file.as_ref(), &edits, work, &mut out).map(<[u8]>::len) {
                Err(error) if may_grow && error.kind() == ErrorKind::Full(Space::Output) => {}
                len => {
                    edited.resize_up_to(len.map_err(kind)?);
                    *file = edited;
                    return Ok(());
                }
            }
        }
    }

    /// The memory is taken only if a conversion calls back into this bridge.
    fn memory(&self) -> Step<RefMut<'_, [Workspace<'m>; 2]>> {
        self.memory.try_borrow_mut().or(Err(ErrorKind::Full(Space::Cells)))
    }
}

fn kind(error: Error) -> ErrorKind {
    error.kind()
}

fn built<'w>(view: &impl Convert, values: &'w mut Workspace<'_>) -> Step<Value<'w>> {
    let mut builder = values.builder();
    view.build(&mut builder)?;
    builder.finish()
}

macro_rules! conversions {
    ($($(#[$cfg:meta])? [$($generics:tt)*] $type:ty, |$value:ident| $read:expr, |$this:ident, $builder:ident| $build:expr;)*) => {$(
        $(#[$cfg])?
        impl<$($generics)*> Convert for $type {
            fn from_value($value: Value<'_>) -> Option<Self> {
                $read
            }

            fn build(&self, $builder: &mut Builder<'_, '_>) -> Step<()> {
                let $this = self;
                $build.map(drop)
            }
        }
    )*};
    ($($int:ty)*) => {
        conversions! { $([] $int, |value| value.as_int(), |int, builder| builder.int(*int);)* }
    };
}

conversions!(u8 u16 u32 u64 i8 i16 i32 i64 i128);
conversions! {
    [] bool, |value| value.as_bool(), |flag, builder| builder.bool(*flag);
    [] f64, |value| value.as_float(), |float, builder| builder.float(*float);
    [] f32, |value| value.as_float().filter(|&wide| f64::from(wide as f32) == wide || wide.is_nan()).map(|wide| wide as f32),
        |float, builder| builder.float((*float).into());
    [const N: usize] heapless::String<N>, |value| value.as_text()?.try_into().ok(), |text, builder| builder.text(text);
    [const N: usize] arrayvec::ArrayString<N>, |value| value.as_text()?.try_into().ok(), |text, builder| builder.text(text);
    [const N: usize] heapless::Vec<u8, N>, |value| value.as_bytes()?.try_into().ok(), |bytes, builder| builder.bytes(bytes);
    [const N: usize] arrayvec::ArrayVec<u8, N>, |value| value.as_bytes()?.try_into().ok(), |bytes, builder| builder.bytes(bytes);
    #[cfg(feature = "alloc")]
    [] alloc::string::String, |value| value.as_text().map(Into::into), |text, builder| builder.text(text);
    #[cfg(feature = "alloc")]
    [] alloc::vec::Vec<u8>, |value| value.as_bytes().map(Into::into), |bytes, builder| builder.bytes(bytes);
    [T: Convert] Option<T>, |value| if value.is_null() { Some(None) } else { T::from_value(value).map(Some) },
        |maybe, builder| match maybe { Some(inner) => inner.build(builder), None => builder.null().map(drop) };
}
