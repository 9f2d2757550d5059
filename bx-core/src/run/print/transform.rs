//! Printing what is encoded afterwards: compressed data, base64, and the source of a `via`.

use super::{Layout, Like, Printer};
use crate::context::{Cause, Outcome};
use crate::program::{NodeId, Via};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::wire::base64::Base64;
use crate::wire::text::{Encoding, single};

/// The level of compression where no original says otherwise.
pub(crate) const USUAL_LEVEL: u8 = 6;

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Takes the content of a `via`, from `body` on, out of the output.
    pub fn take_decoded(&mut self, via: Via, body: usize) -> Outcome<Cell> {
        let bytes = self.copy_output(Kind::Bytes, body)?;
        self.out.truncate(body);
        self.cx.bind(via.decoded, bytes);
        Ok(bytes)
    }

    /// Prints the source of a `via`, with `bytes` as the kind of value that it takes.
    pub fn print_source(&mut self, via: Via, bytes: Cell, like: Like) -> Outcome {
        let (index, seen) = (self.cx.ws.cells.len(), self.cx.notes.count);
        let mut value = Cell { kind: via.takes, ..bytes };
        if via.takes == Kind::List {
            self.cx.push(Cell::new(Kind::List, 0, bytes.b as usize, bytes.b as usize))?;
            for at in 0..bytes.b as usize {
                self.cx.push(Cell::count(self.cx.ws.scratch.at(bytes.a as usize + at).into()))?;
            }
            value = self.cx.value_at(index);
        }
        // The bytes are work that the given value has not earned steps for.
        self.cx.earn(bytes.b as usize / 8);
        let outcome = self.print(via.source, value, like);
        self.cx.notes.hide_paths(seen);
        self.cx.ws.cells.truncate(index);
        outcome
    }

    pub(super) fn print_page(
        &mut self,
        id: NodeId,
        page: &single::Table,
        mut text: Cell,
    ) -> Outcome {
        while let Some((character, width)) = Encoding::Utf8.decode(self.cx.bytes(text)) {
            match single::encode(page, character) {
                Some(byte) => self.out.push(byte)?,
                None => {
                    return self.fail(crate::ErrorKind::Encoding, Cause::Character(id, character));
                }
            }
            text = text.slice(width, text.b as usize - width);
        }
        Ok(())
    }

    pub(super) fn print_base64(&mut self, base64: Base64, bytes: Cell) -> Outcome {
        let line_end = self.line_end(false);
        base64.encode(self.cx.bytes(bytes), line_end, |text| self.out.extend(text))
    }

    #[cfg(feature = "compression")]
    pub fn deflate(&mut self, zlib: bool, bytes: Cell, level: u8) -> Outcome {
        use zlib_rs::{Deflate, DeflateFlush, Status};
        let is_same = |pair: &&(_, _)| self.cx.read(pair.0) == self.cx.bytes(bytes);
        if let Some(&(_, encoded)) = self.cx.ws.inflated.iter().flatten().find(is_same) {
            return self.write(encoded.cell(Kind::Bytes));
        }
        self.cx.charge(256)?;
        let (start, mut deflater) = (self.out.len(), Deflate::new(level.into(), zlib, 15));
        // A fixed buffer is asked for little at a time, since it may have just enough.
        let step = if self.out.grows() { 1 << 14 } else { 1 };
        loop {
            self.cx.tick()?;
            let rest = &self.cx.bytes(bytes)[deflater.total_in() as usize..];
            let room =
                self.out.grow(step.max(self.out.memory().len() - self.out.len()).min(1 << 20))?;
            let status = deflater.compress(rest, room, DeflateFlush::Finish);
            self.out.truncate(start + deflater.total_out() as usize);
            match status {
                Ok(Status::StreamEnd) => return Ok(()),
                Ok(_) => {}
                Err(_) => return Err(crate::ErrorKind::Full(crate::Space::Output)),
            }
        }
    }

    #[cfg(not(feature = "compression"))]
    pub fn deflate(&mut self, _: bool, _: Cell, _: u8) -> Outcome {
        self.fail(crate::ErrorKind::Type, Cause::NO_COMPRESSION)
    }
}
