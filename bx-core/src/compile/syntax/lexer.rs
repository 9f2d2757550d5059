//! Text to tokens.

use crate::compile::error::{Checked, problem};
use crate::program::sources::Span;
use alloc::{format, string::String, vec::Vec};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Name,
    Int(i128),
    Float(f64),
    Text(String),
    Bytes(Vec<u8>),
    Mark(&'static str),
    /// A line end that ends an item.
    Line,
    End,
}

/// The commonest first, but each after the longer ones that start with it.
const MARKS: [&str; 36] = [
    ":", ",", "(", ")", "=>", "==", "=", "{", "}", "||", "|", "..=", "..", ".", "[", "]", "->",
    "!=", "<=", ">=", "<<", ">>", "&&", "~=", "&", "^", "+", "-", "*", "/", "%", "<", ">", "!",
    "~", ";",
];

/// A line that starts with one of these continues the one before.
const CONTINUATIONS: [&str; 8] = ["|", "||", "&&", "->", "then", "else", "where", "in"];

const fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

struct Lexer<'t> {
    text: &'t str,
    file: u16,
    at: usize,
}

pub(super) fn tokens(file: u16, text: &str) -> Checked<Vec<(Token, Span)>> {
    let (mut lexer, mut tokens, mut brackets) =
        (Lexer { text, file, at: 0 }, Vec::with_capacity(text.len() / 4), Vec::new());
    loop {
        lexer.take_while(|byte| byte == b' ' || byte == b'\t');
        if lexer.rest().starts_with('#') {
            lexer.take_while(|byte| byte != b'\n');
        }
        let start = lexer.at;
        let token = lexer.token()?;
        let after_line = matches!(tokens.last(), Some((Token::Line, _)));
        match token {
            Token::Line if after_line || matches!(brackets.last(), Some(&("(" | "["))) => continue,
            Token::Mark(open @ ("(" | "[" | "{")) => brackets.push(open),
            Token::Mark(")" | "]" | "}") => drop(brackets.pop()),
            _ if after_line
                && CONTINUATIONS.contains(&&text[start..lexer.at])
                && !lexer.rest().starts_with(':') =>
            {
                drop(tokens.pop())
            }
            _ => {}
        }
        let is_end = token == Token::End;
        tokens.push((token, lexer.span(start)));
        if is_end {
            return Ok(tokens);
        }
    }
}

impl<'t> Lexer<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn span(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    /// `accepts` must take all the bytes of a character or none.
    fn take_while(&mut self, accepts: impl Fn(u8) -> bool) -> &'t str {
        let rest = self.rest();
        let len = rest.bytes().take_while(|&byte| accepts(byte)).count();
        self.at += len;
        &rest[..len]
    }

    fn next_character(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|character| self.at += character.len_utf8())
    }

    fn token(&mut self) -> Checked<Token> {
        let (start, rest) = (self.at, self.rest());
        match rest.as_bytes() {
            [] => Ok(Token::End),
            [b'\n', ..] => Ok(self.next_character().map_or(Token::End, |_| Token::Line)),
            [b'"', ..] => self
                .string(false)
                .map(|bytes| Token::Text(String::from_utf8(bytes).unwrap_or_default())),
            [b'b', b'"', ..] => self.string(true).map(Token::Bytes),
            [b'0'..=b'9', ..] => self.number(),
            &[first, ..] if is_name_byte(first) => {
                self.take_while(is_name_byte);
                Ok(Token::Name)
            }
            &[first, ..] => {
                let mark = MARKS
                    .iter()
                    .find(|mark| mark.as_bytes()[0] == first && rest.starts_with(**mark));
                if let Some(mark) = mark.filter(|&&mark| mark != ";" && !rest.starts_with("//")) {
                    self.at += mark.len();
                    return Ok(Token::Mark(mark));
                }
                let character = self.next_character().unwrap_or(' ');
                let help = match character {
                    ';' => "items end at a comma or a line end",
                    '?' => "write `optional(format)`",
                    '/' => "a comment starts with `#`",
                    '\'' | '“' | '”' => "text goes between plain double quotes",
                    _ => "names are made of ASCII letters, digits and `_`",
                };
                problem(self.span(start), format!("unexpected character {character:?}"), help)
            }
        }
    }

    fn number(&mut self) -> Checked<Token> {
        let start = self.at;
        let word = self.take_while(is_name_byte).replace('_', "");
        let radix = [("0x", 16), ("0o", 8), ("0b", 2)]
            .into_iter()
            .find_map(|(prefix, radix)| Some((word.strip_prefix(prefix)?, radix)));
        let digits = word.bytes().take_while(u8::is_ascii_digit).count();
        let fraction = crate::wire::digits::fraction_width(&self.text.as_bytes()[start + digits..]);
        if radix.is_none() && fraction > 0 && start + digits + fraction >= self.at {
            self.at = start + digits + fraction;
            if let Some(float) =
                crate::wire::digits::read_float(&self.text.as_bytes()[start..self.at])
            {
                return Ok(Token::Float(float));
            }
        }
        let (digits, radix) = radix.unwrap_or((&word, 10));
        match u64::from_str_radix(digits, radix) {
            Ok(int) if fraction == 0 => Ok(Token::Int(int.into())),
            _ => problem(
                self.span(start),
                "this is not a number of at most 64 bits",
                "numbers are written as `255`, `0xff`, `0o377`, `0b1111_1111` or `2.5`",
            ),
        }
    }

    fn string(&mut self, is_bytes: bool) -> Checked<Vec<u8>> {
        let (start, mut bytes) = (self.at, Vec::new());
        self.at += 1 + usize::from(is_bytes);
        loop {
            bytes.extend(self.take_while(|byte| !matches!(byte, b'"' | b'\\' | b'\n')).bytes());
            let escape = self.at;
            let character = match self.next_character() {
                Some('"') => return Ok(bytes),
                Some('\\') => self.escape(),
                _ => {
                    return problem(
                        Span { end: escape as u32, ..self.span(start) },
                        "the closing `\"` is missing",
                        "write a line end within text as `\\n`",
                    );
                }
            };
            match character {
                Some((code, true)) if is_bytes || code < 0x80 => bytes.push(code as u8),
                Some((_, true)) => {
                    return problem(
                        self.span(escape),
                        "text cannot hold this byte",
                        "write bytes as `b\"…\"`, or a character as `\\u{…}`",
                    );
                }
                _ => match character.and_then(|(code, _)| char::from_u32(code)) {
                    Some(character) => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
                    None => {
                        return problem(
                            self.span(escape),
                            "unknown escape",
                            r#"the escapes are \n, \r, \t, \0, \\, \", \x7f and \u{3bb}"#,
                        );
                    }
                },
            }
        }
    }

    /// The number that an escape stands for, and whether it is a byte.
    fn escape(&mut self) -> Option<(u32, bool)> {
        let hex = |digits: &str| {
            u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
        };
        match self.next_character()? {
            'x' => hex(self.rest().get(..2)?).inspect(|_| self.at += 2).map(|byte| (byte, true)),
            'u' => {
                let (digits, _) = self.rest().strip_prefix('{')?.split_once('}')?;
                hex(digits).inspect(|_| self.at += digits.len() + 2).map(|code| (code, false))
            }
            letter => "nrt0\\\"'".find(letter).map(|index| (b"\n\r\t\0\\\"'"[index].into(), false)),
        }
    }
}
