//! Reading a file or a live input an item at a time.

use crate::failure::{Failure, Outcome, escape, warn};
use crate::input::{file_of, name_of};
use crate::warnings::Warnings;
use bx_core::{Decoder, ErrorKind, Event, Program, Value};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, Instant};

const PIECE: usize = 1 << 16;
/// A file that takes less time than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

/// What happens to a stream.
pub enum Step<'a> {
    /// These bytes have arrived.
    Read(&'a [u8]),
    /// A header or an item is complete.
    Value(Value<'a>),
    /// All that has arrived is dealt with, and reading on may take any time.
    Wait,
}

pub struct Stream {
    pub name: String,
    /// It can be opened and read again.
    pub is_file: bool,
    reader: Box<dyn Read>,
    /// It is drawn only on a terminal, and only for a file whose length is known.
    progress: ProgressBar,
    began: Instant,
    /// Warn of a wrong checksum, and read on.
    pub ignore_checksums: bool,
    /// Make warnings errors.
    pub strict: bool,
    /// It was read before, so its warnings are told already.
    pub is_repeat: bool,
}

/// Refuses a format that `--lines` cannot take.
pub fn expect_list(format: &str, program: &Program<'_>) -> Outcome {
    program
        .check_streams()
        .map_err(|error| Failure::Call(format!("{format}: {error}; leave out --lines")))
}

impl Stream {
    pub fn open(argument: Option<&Path>, show_progress: bool) -> Outcome<Self> {
        let (name, path) = (name_of(argument), file_of(argument));
        let reader: Box<dyn Read> = match path {
            Some(path) => Box::new(File::open(path).map_err(|error| Failure::io(&name, &error))?),
            None => Box::new(io::stdin()),
        };
        let about = path.unwrap_or(Path::new("/dev/stdin")).metadata().ok();
        let length =
            about.filter(|about| show_progress && about.is_file()).map(|about| about.len());
        let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left");
        let progress = ProgressBar::with_draw_target(length, ProgressDrawTarget::hidden())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_finish(ProgressFinish::AndClear);
        let (began, is_file) = (Instant::now(), path.is_some_and(Path::is_file));
        Ok(Self {
            name,
            is_file,
            reader,
            progress,
            began,
            ignore_checksums: false,
            strict: false,
            is_repeat: false,
        })
    }

    /// Decodes all of the stream, and tells `on` of each step.
    pub fn decode(
        mut self,
        program: &Program<'_>,
        mut decoder: Decoder<'_>,
        mut on: impl FnMut(Step<'_>) -> Outcome,
    ) -> Outcome {
        let (mut piece, mut unfed, mut has_guessed) = (vec![0; PIECE], 0..0, self.is_repeat);
        let mut warnings = Warnings::new(&self.name, self.strict);
        decoder.options_mut().ignore_checksums = false;
        // The decoder then withholds an item that warns, as it does any that is wrong.
        decoder.options_mut().strict = self.strict;
        loop {
            match decoder.next(program) {
                Ok(Event::Header(value) | Event::Item(value)) => {
                    on(Step::Value(value))?;
                    if !self.is_repeat && !decoder.warnings().is_empty() {
                        self.progress.suspend(|| warnings.add_all(decoder.warnings()))?;
                    }
                    decoder.options_mut().ignore_checksums = false;
                }
                Ok(Event::Skipped { offset, len, cause }) => {
                    on(Step::Wait)?;
                    let unit = if len == 1 { "byte" } else { "bytes" };
                    let words =
                        escape(&format!("skipped {len} {unit} from byte {offset} ({cause})"));
                    self.progress.suspend(|| warn(format_args!("{}: {words}", self.name)));
                }
                Ok(Event::End) => {
                    self.progress.finish_and_clear();
                    on(Step::Wait)?;
                    return warnings.add_all(if self.is_repeat { &[] } else { decoder.warnings() });
                }
                Ok(_) => {
                    if unfed.is_empty() {
                        on(Step::Wait)?;
                        unfed = 0..self.read(&mut piece)?;
                        on(Step::Read(&piece[unfed.clone()]))?;
                        match unfed.end {
                            0 => decoder.finish(),
                            PIECE => {}
                            _ => decoder.pause(),
                        }
                    }
                    unfed.start += decoder.feed(program, &piece[unfed.clone()]);
                    if let Some(guess) = decoder.guessed_encoding().filter(|_| !has_guessed) {
                        self.progress.suspend(|| warnings.guess(guess))?;
                        has_guessed = true;
                    }
                }
                Err(error) if self.ignore_checksums && error.kind() == ErrorKind::Checksum => {
                    on(Step::Wait)?;
                    self.progress.suspend(|| warnings.checksum(&error))?;
                    decoder.options_mut().ignore_checksums = true;
                }
                Err(error) => {
                    on(Step::Wait)?;
                    return Err(Failure::of_reading(&self.name, &error, true));
                }
            }
        }
    }

    fn read(&mut self, piece: &mut [u8]) -> Outcome<usize> {
        let count = loop {
            match self.reader.read(piece) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => break read.map_err(|error| Failure::io(&self.name, &error))?,
            }
        };
        if self.progress.length().is_some()
            && self.progress.is_hidden()
            && self.began.elapsed() > PATIENCE
        {
            self.progress.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.progress.inc(count as u64);
        Ok(count)
    }
}
