//! Writing a value as JSON.

use crate::Value;
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::spelling::Unusual;
use crate::value::store::{Store, Values};
use alloc::{format, string::String, vec::Vec};

/// How much is gathered before it is handed on.
const PIECE: usize = 1 << 16;

/// How JSON is laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// With no white space.
    #[default]
    Compact,
    /// An entry to a line, indented by two spaces. Lists of numbers stay on one line.
    Indented,
}

/// `value` as JSON.
pub fn to_string(value: &Value<'_>, style: Style) -> String {
    let mut text = Vec::new();
    let Ok(()) = write(value, style, &mut text, &mut |_| Ok::<_, core::convert::Infallible>(()));
    String::from_utf8(text).unwrap_or_default()
}

/// Appends `value` as JSON to `text`. Whenever that is long, `drain` may empty it.
pub fn write<E>(
    value: &Value<'_>,
    style: Style,
    text: &mut Vec<u8>,
    drain: &mut dyn FnMut(&mut Vec<u8>) -> Result<(), E>,
) -> Result<(), E> {
    Writer { store: value.store, text, drain, indented: style == Style::Indented, depth: 0 }
        .value(value.cell)
}

struct Writer<'a, E> {
    store: Store<'a>,
    text: &'a mut Vec<u8>,
    drain: &'a mut dyn FnMut(&mut Vec<u8>) -> Result<(), E>,
    indented: bool,
    depth: usize,
}

impl<E> Writer<'_, E> {
    #[inline]
    fn put(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    fn open_form(&mut self, form: &str) {
        ["{\"$", form, if self.indented { "\": " } else { "\":" }]
            .into_iter()
            .for_each(|part| self.put(part));
    }

    fn form(&mut self, form: &str, content: &[u8]) {
        self.open_form(form);
        self.string(content);
        self.put("}");
    }

    #[inline]
    fn value(&mut self, cell: Cell) -> Result<(), E> {
        match cell.kind {
            Kind::Unknown | Kind::Null => self.put("null"),
            Kind::Bool => self.put(if cell.a == 0 { "false" } else { "true" }),
            Kind::Int if !cell.has(NEGATIVE) => self.put(itoa::Buffer::new().format(cell.bits())),
            Kind::Int if (cell.bits() as i64) < 0 => {
                self.put(itoa::Buffer::new().format(cell.bits() as i64))
            }
            Kind::Int => {
                self.form("int", itoa::Buffer::new().format(cell.as_int().unwrap_or(0)).as_bytes())
            }
            Kind::Big => self.form("int", self.store.string(cell)),
            Kind::Float => self.float(cell),
            Kind::Text => self.string(self.store.string(cell)),
            Kind::Bytes => self.hex(cell)?,
            _ => deeper(|| self.container(cell))?,
        }
        Ok(())
    }

    fn float(&mut self, cell: Cell) {
        match f64::from_bits(cell.bits()) {
            value if value.is_finite() => self.put(ryu::Buffer::new().format_finite(value)),
            _ => self.form("float", format!("{}", Unusual(cell)).as_bytes()),
        }
    }

    fn hex(&mut self, cell: Cell) -> Result<(), E> {
        self.open_form("hex");
        self.put("\"");
        for piece in self.store.string(cell).chunks(PIECE) {
            self.text.extend(piece.iter().flat_map(|byte| {
                [byte >> 4, byte & 15].map(|nibble| b"0123456789abcdef"[usize::from(nibble)])
            }));
            self.drain_if_long()?;
        }
        self.put("\"}");
        Ok(())
    }

    #[inline]
    fn string(&mut self, mut text: &[u8]) {
        self.text.push(b'"');
        while let Some(at) = text
            .iter()
            .position(|&byte| byte < 0x20 || byte == b'"' || byte == b'\\' || byte == 0x7f)
        {
            self.text.extend_from_slice(&text[..at]);
            match b"\"\\\x08\x0c\n\r\t".iter().position(|&special| special == text[at]) {
                Some(index) => self.text.extend_from_slice(&[b'\\', b"\"\\bfnrt"[index]]),
                None => self.put(&format!("\\u{:04x}", text[at])),
            }
            text = &text[at + 1..];
        }
        self.text.extend_from_slice(text);
        self.text.push(b'"');
    }

    #[inline]
    fn drain_if_long(&mut self) -> Result<(), E> {
        if self.text.len() >= PIECE { (self.drain)(self.text) } else { Ok(()) }
    }

    fn container(&mut self, cell: Cell) -> Result<(), E> {
        let store = self.store;
        let pair = |writer: &mut Self, (first, second): (Cell, Cell)| {
            writer.sequence("[]", false, [first, second].into_iter(), Self::value)
        };
        match cell.kind {
            Kind::List => {
                let breaks = self.indented
                    && !store
                        .children(cell)
                        .all(|item| matches!(item.kind, Kind::Int | Kind::Float));
                return self.sequence("[]", breaks, store.children(cell), Self::value);
            }
            Kind::Tag => {
                self.open_form("tag");
                pair(self, store.halves(cell))?;
            }
            _ if store.is_object(cell) => {
                return self.sequence(
                    "{}",
                    self.indented,
                    store.children(cell),
                    |writer, child| {
                        let (key, value) = store.entry(cell, child);
                        writer.string(store.string(key));
                        writer.put(if writer.indented { ": " } else { ":" });
                        writer.value(value)
                    },
                );
            }
            _ => {
                self.open_form("pairs");
                self.sequence("[]", self.indented, store.children(cell), |writer, child| {
                    pair(writer, store.halves(child))
                })?;
            }
        }
        self.put("}");
        Ok(())
    }

    #[inline]
    fn sequence(
        &mut self,
        brackets: &str,
        breaks: bool,
        children: impl Iterator<Item = Cell>,
        mut write: impl FnMut(&mut Self, Cell) -> Result<(), E>,
    ) -> Result<(), E> {
        self.put(&brackets[..1]);
        self.depth += usize::from(breaks);
        let mut any = false;
        for child in children {
            if any {
                self.put(if self.indented && !breaks { ", " } else { "," });
            }
            any = true;
            self.line(breaks);
            write(self, child)?;
            self.drain_if_long()?;
        }
        self.depth -= usize::from(breaks);
        self.line(breaks && any);
        self.put(&brackets[1..]);
        Ok(())
    }

    #[inline]
    fn line(&mut self, breaks: bool) {
        if breaks {
            self.text.push(b'\n');
            self.text.resize(self.text.len() + 2 * self.depth, b' ');
        }
    }
}
