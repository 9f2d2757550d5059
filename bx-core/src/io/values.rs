//! Whole values of a description as messages.

use super::{Codec, Decoded, Need};
use crate::context::Context;
use crate::program::uses::{self, CHARS, FRAMED, has};
use crate::program::{ClassId, Node, Window, holds};
use crate::run::parse::{self, Parser, Wake};
use crate::value::cell::Cell;
use crate::{Buffer, Error, ErrorKind, Program, Space, Value, Workspace};

/// A description of one message: the stream is one whole value after another. It needs no heap.
///
/// A format that takes all of its input, such as a text file, makes the whole stream one message.
#[derive(Debug)]
pub struct ValueCodec<'p, 'm, const USES: u64 = { uses::ALL }> {
    pub(super) program: Program<'p, USES>,
    workspace: Workspace<'m>,
    /// If a message is a frame, its delimiter.
    delimiter: Option<u8>,
    /// The rest of a damaged frame is being skipped.
    within_frame: bool,
    /// A run of this class reached the end of so many bytes.
    run: Option<(ClassId, usize)>,
    /// The last message written, if what follows it may change how it is read.
    #[cfg(feature = "alloc")]
    open_ended: Option<alloc::vec::Vec<u8>>,
    #[cfg(not(feature = "alloc"))]
    open_ended: Option<()>,
}

impl<'p, 'm, const USES: u64> ValueCodec<'p, 'm, USES> {
    /// A codec that parses and prints in `workspace`.
    pub fn new(program: Program<'p, USES>, workspace: Workspace<'m>) -> Self {
        let mut nodes = program.tables.carriers(program.tables.entry);
        let delimiter = match nodes.find(|it| !matches!(it, Node::Call { .. } | Node::Deeper(_))) {
            Some(Node::Window { window: Window::Framed(framing), .. }) if has(USES, FRAMED) => {
                Some(framing.delimiter())
            }
            _ => None,
        };
        Self { program, workspace, delimiter, within_frame: false, run: None, open_ended: None }
    }

    /// Whether the message that was read last may have a warning.
    pub const fn warned(&self) -> bool {
        self.workspace.warned()
    }

    /// Whether nothing has arrived but more of the run that the last try stopped in.
    fn only_lengthens_run(&mut self, bytes: &[u8]) -> bool {
        let Some((class, seen)) = self.run.take().filter(|_| has(USES, CHARS)) else {
            return false;
        };
        let ranges = self.program.tables.class(class);
        let mut fresh = bytes.iter().skip(seen);
        let lengthens = fresh.all(|&byte| byte.is_ascii() && holds(ranges, byte.into()));
        self.run = lengthens.then_some((class, bytes.len()));
        lengthens
    }

    /// Refuses `bytes` if they would be read as a part of the message before them.
    fn keep_apart(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let (program, workspace) = (&self.program, &mut self.workspace);
        let mut len_of =
            |bytes: &[u8]| program.parse_arrived(bytes, workspace, false).map(|it| it.1);
        #[cfg(feature = "alloc")]
        let apart =
            |last: &alloc::vec::Vec<u8>| len_of(&[last, bytes].concat()).ok() == Some(last.len());
        #[cfg(not(feature = "alloc"))]
        let apart = |_: &()| false;
        if bytes.is_empty() || !self.open_ended.as_ref().is_none_or(apart) {
            return Err(Error::new(ErrorKind::Ambiguous)
                .with_message("nothing would part this message from its neighbour"));
        }
        let is_open = self.delimiter.is_none() && matches!(len_of(bytes), Err(Stop::Starved(_)));
        #[cfg(feature = "alloc")]
        let kept = || bytes.into();
        #[cfg(not(feature = "alloc"))]
        let kept = || ();
        self.open_ended = is_open.then(kept);
        Ok(())
    }
}

impl<const USES: u64> Codec for ValueCodec<'_, '_, USES> {
    type Message<'a> = Value<'a>;

    fn decode<'a>(
        &'a mut self,
        bytes: &'a [u8],
        _: &'a mut [u8],
        ended: bool,
    ) -> Result<Decoded<Value<'a>>, Error> {
        if self.within_frame {
            return Err(ErrorKind::Mismatch.into());
        }
        let spare = bytes.iter().take_while(|&&byte| Some(byte) == self.delimiter).count();
        if spare > 0 {
            return Ok(Decoded::Layout(spare));
        }
        if self.only_lengthens_run(bytes) && !ended {
            return Ok(Decoded::More(Need::ANY));
        }
        self.run = None;
        match self.program.parse_arrived(bytes, &mut self.workspace, ended) {
            Ok((cell, len)) => {
                Ok(Decoded::Message(self.program.value(cell, bytes, &self.workspace), len))
            }
            Err(Stop::Starved(need)) => {
                self.run = need.class().map(|class| (class, bytes.len()));
                Ok(Decoded::More(need.into()))
            }
            // The lines before this message are not known.
            #[cfg(feature = "alloc")]
            Err(Stop::Fault(error)) => Err(error.with_line_column(None)),
            #[cfg(not(feature = "alloc"))]
            Err(Stop::Fault(error)) => Err(error),
        }
    }

    fn encode<'a>(&'a mut self, value: &Value<'_>, room: &'a mut [u8]) -> Result<&'a [u8], Error> {
        let len = self.program.print(value, &mut self.workspace, &mut Buffer::fixed(room))?.len();
        let bytes = room.get(..len).unwrap_or_default();
        self.keep_apart(bytes).map(|()| bytes)
    }

    /// The tail of a frame could pass for one, so all of a frame is skipped.
    fn skip(&mut self, bytes: &[u8]) -> usize {
        self.run = None;
        let Some(delimiter) = self.delimiter else { return 1 };
        let end = bytes.iter().position(|&byte| byte == delimiter);
        self.within_frame = end.is_none();
        end.map_or(bytes.len(), |end| end + 1)
    }
}

/// Why some bytes give no value.
pub(crate) enum Stop {
    Starved(parse::Need),
    Fault(Error),
}

impl<const USES: u64> Program<'_, USES> {
    /// The value at the front of `bytes` and its length, where more may follow unless they `ended`.
    pub(crate) fn parse_arrived(
        &self,
        bytes: &[u8],
        workspace: &mut Workspace<'_>,
        ended: bool,
    ) -> Result<(Cell, usize), Stop> {
        workspace.clear();
        let mut cx = Context::new(self, workspace, bytes);
        let mut parser = Parser::of_input(&mut cx);
        parser.at.open = !ended;
        parser.parse_input(false).map_err(|error| match error.kind() {
            ErrorKind::Full(Space::Input) if !ended => Stop::Starved(parser.need),
            _ => Stop::Fault(error),
        })
    }
}

impl parse::Need {
    const fn class(self) -> Option<ClassId> {
        if let Wake::Outside(class) = self.wake { Some(class) } else { None }
    }
}

impl From<parse::Need> for Need {
    fn from(need: parse::Need) -> Self {
        let byte = if let Wake::Byte(byte) = need.wake { Some(byte) } else { None };
        Self { len: need.len, byte }
    }
}
