//! Gathering the warnings on the way that a parse takes.

use super::explain::line_column;
use super::failure::Trail;
use super::machine::Machine;
use crate::program::{Program, node::Rows};
use crate::{Buffer, Encoding, Error, ErrorKind, Workspace};
use alloc::{string::String, vec::Vec};

/// A `warn` that was passed.
pub(crate) struct Met {
    words: Rows,
    at: usize,
    trail: Trail,
    keyed: bool,
}

impl<const USES: u64> Program<'_, USES> {
    /// The warnings of `input`, each with its offset and path. The error says why it does not parse.
    pub fn warnings(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
    ) -> Result<Vec<Error>, Error> {
        workspace.clear();
        let mut no_output = Buffer::default();
        let mut machine = Machine::<USES, false>::new(self, workspace, input, &mut no_output);
        (machine.warnings, machine.fast) = (Some(Vec::new()), false);
        machine.attempt(|machine| machine.parse_entry(true))?;
        let place = |warning: Error| {
            let before = &input[..warning.offset().unwrap_or(0)];
            warning
                .with_line_column(self.tables.textual.then(|| line_column(before, Encoding::Utf8)))
        };
        Ok(machine.take_warnings().into_iter().map(place).collect())
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    pub fn note_warning(&mut self, words: Rows) {
        let at = self.pos.min(self.input.len());
        self.warnings
            .iter_mut()
            .for_each(|met| met.push(Met { words, at, trail: Trail::default(), keyed: false }));
    }

    pub fn warnings_met(&self) -> usize {
        self.warnings.as_ref().map_or(0, Vec::len)
    }

    /// Adds a step to the path of each warning from `first` on. `step` says whether it is a key.
    pub fn place_warnings(&mut self, first: usize, step: impl Fn(&Self, &mut Trail) -> bool) {
        if let Some(mut all) = self.warnings.take() {
            all.iter_mut().skip(first).for_each(|met| met.keyed |= step(self, &mut met.trail));
            self.warnings = Some(all);
        }
    }

    pub fn index_warnings(&mut self, first: usize, index: usize) {
        for met in self.warnings.iter_mut().flat_map(|all| all.iter_mut().skip(first)) {
            if !core::mem::take(&mut met.keyed) {
                met.trail.index(index);
            }
        }
    }

    pub fn take_warnings(&mut self) -> Vec<Error> {
        let error = |met: Met| {
            let words = String::from_utf8_lossy(met.words.of(self.p.pool));
            met.trail.attach(Error::new(ErrorKind::Warning).at(met.at)).with_message(words)
        };
        self.warnings.take().unwrap_or_default().into_iter().map(error).collect()
    }
}
