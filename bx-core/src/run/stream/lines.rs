//! Lines and columns in a text stream, whose earlier bytes are gone.

/// A place in text, counted from 0. Only messages use it, so without `alloc` it is empty.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lines {
    #[cfg(feature = "alloc")]
    pub line: usize,
    #[cfg(feature = "alloc")]
    pub column: usize,
    #[cfg(feature = "alloc")]
    previous: u8,
}

impl Lines {
    /// Moves past some UTF-8.
    pub fn pass(&mut self, text: &[u8]) {
        #[cfg(feature = "alloc")]
        for &byte in text {
            match byte {
                b'\n' if self.previous == b'\r' => {}
                b'\n' | b'\r' => (self.line, self.column) = (self.line.saturating_add(1), 0),
                _ => self.column = self.column.saturating_add(usize::from(byte as i8 >= -0x40)),
            }
            self.previous = byte;
        }
    }
}
