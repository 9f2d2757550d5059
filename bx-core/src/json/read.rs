//! Reading JSON into a value, without recursion.

use super::records::Fields;
use crate::value::cell::{Cell, KEY, Kind, LARGER, SCRATCH, SMALLER, TAG, VALUE};
use crate::value::path::{split_quoted, unescape};
use crate::value::preview::line_column;
use crate::value::preview::quote;
use crate::value::spelling::{FORMS, PLAIN_NAN};
use crate::value::store::{Store, Values};
use crate::wire::digits::{Digits, fraction_width, read_float};
use crate::wire::float;
use crate::{Builder, Encoding, Error, ErrorKind, Limit, Program, Value, Workspace};
use alloc::{borrow::Cow, format, string::String, vec::Vec};
use core::cmp::Ordering;

/// A text file as UTF-8 with no byte order mark. Without `encoding`, it is UTF-8 or UTF-16.
pub fn to_utf8(file: &[u8], encoding: Option<Encoding>) -> Result<Cow<'_, str>, Error> {
    let encoding = encoding.or_else(|| Encoding::marked(file)).unwrap_or(Encoding::Utf8);
    let mut rest = file.strip_prefix(encoding.mark()).unwrap_or(file);
    if let (Encoding::Utf8, Ok(text)) = (encoding, core::str::from_utf8(rest)) {
        return Ok(text.into());
    }
    let mut text = String::with_capacity(rest.len());
    while let Some((character, width)) = encoding.decode(rest) {
        text.push(character);
        rest = &rest[width..];
    }
    if rest.is_empty() {
        return Ok(text.into());
    }
    let message = format!("expected {} text, found {}", encoding.name(), quote(&rest[..1]));
    let place = line_column(text.as_bytes(), Encoding::Utf8);
    Err(Error::new(ErrorKind::Encoding)
        .at(file.len() - rest.len())
        .with_message(message)
        .with_line_column(Some(place)))
}

/// The value that `text` spells.
pub fn read<'w>(text: &str, workspace: &'w mut Workspace<'_>) -> Result<Value<'w>, Error> {
    whole(text, read_prefix(text, 0, workspace)?)
}

/// The same, for `program` to print. It takes less memory, since objects whose keys all name the
/// program's fields become records, in whose equality the order of the keys plays no part.
pub fn read_for<'w>(
    program: &Program<'w>,
    text: &str,
    workspace: &'w mut Workspace<'_>,
) -> Result<Value<'w>, Error> {
    let mut value = whole(text, read_with(Some(Fields::of(program)), text, 0, workspace)?)?;
    value.store.pool = program.tables.pool;
    Ok(value)
}

fn whole<'w>(text: &str, (value, end): (Value<'w>, usize)) -> Result<Value<'w>, Error> {
    if end < text.len() {
        Err(unexpected(text, end, "the end of the JSON value"))
    } else {
        Ok(value)
    }
}

/// The value that starts at the offset `start`, and the offset after it and any white space.
pub fn read_prefix<'w>(
    text: &str,
    start: usize,
    workspace: &'w mut Workspace<'_>,
) -> Result<(Value<'w>, usize), Error> {
    read_with(None, text, start, workspace)
}

fn read_with<'w>(
    fields: Option<Fields<'_>>,
    text: &str,
    start: usize,
    workspace: &'w mut Workspace<'_>,
) -> Result<(Value<'w>, usize), Error> {
    let limit = u64::from(workspace.options.max_depth) * 4;
    let mut reader = Reader { text, at: start, builder: workspace.builder(), fields };
    reader.document().map_err(|error| match (error.kind(), error.offset()) {
        (ErrorKind::Limit(Limit::Depth), _) => placed(error, text, reader.at)
            .with_message(format!("nesting passes the depth limit of {limit} for values")),
        (_, None) => placed(error, text, reader.at),
        _ => error,
    })?;
    reader.peek();
    Ok((reader.builder.finish()?, reader.at))
}

fn placed(error: Error, text: &str, at: usize) -> Error {
    error.at(at).with_line_column(Some(line_column(
        text.as_bytes().get(..at).unwrap_or_default(),
        Encoding::Utf8,
    )))
}

fn unexpected(text: &str, at: usize, expected: &str) -> Error {
    let rest = text.get(at..).unwrap_or_default();
    let word = rest
        .find(|c: char| !c.is_alphanumeric())
        .unwrap_or(rest.len())
        .max(rest.chars().next().map_or(0, char::len_utf8));
    let (kind, found) = match rest {
        "" => (ErrorKind::Truncated, "the end of the input".into()),
        _ => (ErrorKind::Mismatch, quote(&rest.as_bytes()[..word])),
    };
    placed(kind.into(), text, at).with_message(format_args!("expected {expected}, found {found}"))
}

struct Reader<'t, 'w, 'm> {
    text: &'t str,
    at: usize,
    builder: Builder<'w, 'm>,
    fields: Option<Fields<'t>>,
}

impl Reader<'_, '_, '_> {
    fn rest(&self) -> &[u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    /// The next byte that is not white space.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        self.at += self
            .rest()
            .iter()
            .take_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'))
            .count();
        self.rest().first().copied()
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn expected<T>(&self, what: &str) -> Result<T, Error> {
        Err(unexpected(self.text, self.at, what))
    }

    fn document(&mut self) -> Result<(), Error> {
        loop {
            if self.value()? {
                continue;
            }
            loop {
                let (close, expected) = match self.builder.innermost().0 {
                    Kind::List => (b']', "`,` or `]`"),
                    Kind::Dict => (b'}', "`,` or `}`"),
                    _ => return Ok(()),
                };
                if self.eat(b',') {
                    break if close == b'}' {
                        self.key()?
                    };
                }
                if !self.eat(close) {
                    return self.expected(expected);
                }
                let index = self.builder.innermost().1;
                self.builder.end()?;
                let is_form = self.special_form(index)?;
                if let Some(fields) = self.fields.as_mut().filter(|_| close == b'}' && !is_form) {
                    fields.compact(self.builder.cells, index);
                }
            }
        }
    }

    /// Reads a scalar or an empty container, or else opens one and says so.
    fn value(&mut self) -> Result<bool, Error> {
        let word = |reader: &mut Self, word: &str, cell| {
            if !reader.rest().starts_with(word.as_bytes()) {
                return reader.expected("a JSON value");
            }
            reader.at += word.len();
            reader.builder.scalar(cell).map(drop).map_err(Error::from)
        };
        match self.peek() {
            Some(open @ (b'[' | b'{')) => {
                if open == b'[' { self.builder.begin_list() } else { self.builder.begin_dict() }?;
                self.at += 1;
                if !self.eat(open + 2) {
                    return if open == b'{' { self.key() } else { Ok(()) }.map(|()| true);
                }
                self.builder.end()?;
            }
            Some(b'"') => self.string(false)?,
            Some(b'-' | b'0'..=b'9') => self.number()?,
            Some(b't') => word(self, "true", Cell::bool(true))?,
            Some(b'f') => word(self, "false", Cell::bool(false))?,
            _ => word(self, "null", Cell::NULL)?,
        }
        Ok(false)
    }

    fn key(&mut self) -> Result<(), Error> {
        if self.peek() != Some(b'"') {
            return self.expected("a key in double quotes");
        }
        self.string(true)?;
        if self.eat(b':') { Ok(()) } else { self.expected("`:`") }
    }

    fn string(&mut self, is_key: bool) -> Result<(), Error> {
        let (text, start) = (self.text, self.at + 1);
        let plain = self.rest()[1..]
            .iter()
            .take_while(|&&byte| byte >= 0x20 && byte != b'"' && byte != b'\\')
            .count();
        if text.as_bytes().get(start + plain) == Some(&b'"') {
            self.at = start + plain + 1;
            let text = &text[start..start + plain];
            return Ok(match self.fields.as_ref().filter(|_| is_key).and_then(|it| it.key(text)) {
                Some(key) => self.builder.scalar(key),
                None => self.builder.text(text),
            }
            .map(drop)?);
        }
        let content = split_quoted(&text[self.at..]).map_or(&text[start..], |(content, _)| content);
        let end = start + content.find(|c| c < ' ').unwrap_or(content.len());
        if text.as_bytes().get(end) != Some(&b'"') {
            self.at = end;
            return self.expected("the closing `\"`");
        }
        let Some(unescaped) = unescape(content).collect::<Option<String>>() else {
            return Err(Error::new(ErrorKind::Mismatch)
                .with_message("the string has a wrong escape or half a surrogate pair"));
        };
        self.at = end + 1;
        Ok(self.builder.text(&unescaped).map(drop)?)
    }

    fn number(&mut self) -> Result<(), Error> {
        let start = self.at;
        let scanned = Digits::DECIMAL
            .read(self.rest())
            .map_err(|(_, offset)| unexpected(self.text, start + offset, "a digit"))?;
        let first = usize::from(scanned.negative);
        if self.rest()[first] == b'0' && scanned.width > first + 1 {
            return self.expected("a number with no leading zero");
        }
        let fraction = fraction_width(&self.rest()[scanned.width..]);
        let number = &self.text[start..start + scanned.width + fraction];
        match (fraction, scanned.magnitude) {
            (0, Some(magnitude)) => self.builder.int(if scanned.negative {
                -i128::from(magnitude)
            } else {
                magnitude.into()
            }),
            (0, None) => self.builder.big_int(number),
            _ => self.builder.scalar(decimal(number).ok_or_else(|| {
                Error::new(ErrorKind::Range)
                    .with_message("the number is too large for a 64-bit float")
            })?),
        }?;
        self.at += number.len();
        Ok(())
    }

    /// Replaces the object at `index`, which has just ended, if it is one of the special forms,
    /// and says whether it was.
    fn special_form(&mut self, index: usize) -> Result<bool, Error> {
        let Builder { cells, scratch, .. } = &mut self.builder;
        let (object, store) = (cells.at(index), Store { cells, scratch, ..Store::default() });
        if (object.kind, object.a) != (Kind::Dict, 1) {
            return Ok(false);
        }
        let (key, content) = store.halves(cells.at(index + 1).lift(index + 1).0);
        let Some(form) = FORMS.iter().position(|form| *form == store.string(key)) else {
            return Ok(false);
        };
        let text =
            core::str::from_utf8(store.string(content)).ok().filter(|_| content.kind == Kind::Text);
        let is_pair = |cell: Cell| (cell.kind, cell.a) == (Kind::List, 2);
        let (made, wanted) = match form {
            0 => (
                text.and_then(unhex).map(|bytes| (Kind::Bytes, bytes)).map(Made::String),
                "text of two hexadecimal digits for each byte",
            ),
            1 => (
                text.and_then(unusual_float).map(Made::Scalar),
                "\"inf\", \"-inf\", \"nan\", or \"nan:0x\" and a NaN's bits",
            ),
            2 => (text.and_then(integer), "an integer as text"),
            3 => (is_pair(content).then_some(Made::Tag), "a list of the tag and the value"),
            _ => (
                (content.kind == Kind::List && store.children(content).all(is_pair))
                    .then_some(Made::Dict),
                "a list of [key, value] lists",
            ),
        };
        let wrong = || {
            Error::new(ErrorKind::Type).with_message(format_args!(
                "`{}` takes {wanted}",
                String::from_utf8_lossy(FORMS[form])
            ))
        };
        let name_pair = |cells: &mut crate::Buffer<'_, Cell>, at: usize, kind, first| {
            let second = cells.at(at + 1).lift(at + 1).1;
            cells.update(at, |cell| cell.kind = kind);
            cells.update(at + 1, |cell| cell.name = first);
            cells.update(second, |cell| cell.name = VALUE);
            cells.at(at).lift(at).1
        };
        let made = made.ok_or_else(wrong)?;
        cells.remove(index, index + 3);
        match made {
            Made::Scalar(cell) => cells.update(index, |place| *place = cell),
            Made::String((kind, bytes)) => {
                scratch.truncate(key.a as usize);
                scratch.extend(&bytes)?;
                cells.update(index, |place| {
                    *place = Cell::new(kind, SCRATCH, key.a as usize, bytes.len())
                });
            }
            Made::Tag => drop(name_pair(cells, index, Kind::Tag, TAG)),
            Made::Dict => {
                cells.update(index, |cell| cell.kind = Kind::Dict);
                (0..content.a).fold(index + 1, |at, _| name_pair(cells, at, Kind::Record, KEY));
            }
        }
        cells.update(index, |cell| cell.name = object.name);
        // A pair that ended with this object counted the three cells that are gone.
        if object.name == VALUE {
            cells.update(index - 2, |pair| pair.b -= 3);
        }
        Ok(true)
    }
}

/// The float nearest to a decimal, marked so that a narrower one is the nearest too.
fn decimal(number: &str) -> Option<Cell> {
    let value = read_float(number.as_bytes())?;
    let cell = Cell::float(value.to_bits(), 8);
    if !float::is_tie(value.to_bits()) {
        return Some(cell);
    }
    let digits = |number: &str| {
        let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
        String::from(mantissa.replace(['-', '.'], "").trim_matches('0'))
    };
    // A tie has at most 113 digits. None is next to a power of ten, so the exponents agree.
    Some(match digits(number).cmp(&digits(&format!("{value:.120e}"))) {
        Ordering::Less => cell.with(SMALLER),
        Ordering::Equal => cell,
        Ordering::Greater => cell.with(LARGER),
    })
}

/// What a special form stands for.
enum Made {
    Scalar(Cell),
    String((Kind, Vec<u8>)),
    Tag,
    Dict,
}

fn unhex(text: &str) -> Option<Vec<u8>> {
    let (pairs, []) = text.as_bytes().as_chunks::<2>() else { return None };
    let nibble = |digit: u8| char::from(digit).to_digit(16);
    pairs.iter().map(|&[high, low]| Some((nibble(high)? << 4 | nibble(low)?) as u8)).collect()
}

fn unusual_float(text: &str) -> Option<Cell> {
    let Some(digits) = text.strip_prefix("nan:0x") else {
        let known = [
            ("inf", f64::INFINITY.to_bits()),
            ("-inf", f64::NEG_INFINITY.to_bits()),
            ("nan", PLAIN_NAN),
        ];
        return known.iter().find(|(name, _)| *name == text).map(|&(_, bits)| Cell::float(bits, 8));
    };
    let width =
        u8::try_from(digits.len() / 2).ok().filter(|_| matches!(digits.len(), 4 | 8 | 16))?;
    let bits = float::widen(u64::from_str_radix(digits, 16).ok()?, width);
    f64::from_bits(bits).is_nan().then(|| Cell::float(bits, width))
}

fn integer(text: &str) -> Option<Made> {
    let mut workspace = Workspace::growing();
    let mut builder = workspace.builder();
    builder.big_int(text).ok()?;
    let Value { store, cell } = builder.finish().ok()?;
    Some(if cell.kind == Kind::Big {
        Made::String((Kind::Big, store.string(cell).into()))
    } else {
        Made::Scalar(cell)
    })
}
