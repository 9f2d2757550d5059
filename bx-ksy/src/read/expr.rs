//! The syntax of Kaitai's expressions.

use super::yaml::Node;
use crate::{Place, Result, fault};

/// How deeply an expression may nest. Each operator of a chain counts.
const MAX_DEPTH: usize = 250;

#[derive(Clone, Debug)]
pub struct Expr {
    pub syntax: Syntax,
    pub place: Place,
    /// As it is written, on one line.
    pub text: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Syntax {
    Int(i128),
    Float(f64),
    Text(String),
    /// `f"a{b}"`
    Joined(Vec<Self>),
    List(Vec<Self>),
    /// A name, or with `::` an enum's label.
    Path(Vec<String>),
    Unary(&'static str, Box<Self>),
    Binary(&'static str, Box<[Self; 2]>),
    If(Box<[Self; 3]>),
    /// `a.b`, `a.b(c)`
    Dot(Box<Self>, String, Vec<Self>),
    At(Box<[Self; 2]>),
    /// `a.as<b>`, with whether `[]` follows the type.
    Cast(Box<Self>, Vec<String>, bool),
    /// `sizeof<a>`, or with the flag `bitsizeof<a>`.
    SizeOf(Vec<String>, bool),
}

/// With how tightly they bind, and each before those that it starts with.
const OPERATORS: [(&str, u8); 18] = [
    ("or", 1),
    ("and", 2),
    ("<<", 8),
    (">>", 8),
    ("==", 4),
    ("!=", 4),
    ("<=", 4),
    (">=", 4),
    ("<", 4),
    (">", 4),
    ("|", 5),
    ("^", 6),
    ("&", 7),
    ("+", 9),
    ("-", 9),
    ("*", 10),
    ("/", 10),
    ("%", 10),
];
const NOT: u8 = 3;
const PREFIX: u8 = 11;

impl Expr {
    pub fn of(node: &Node) -> Result<Self> {
        let mut reader = Reader::of(node)?;
        let syntax = reader.expr()?;
        reader.end().map(|()| reader.finish(syntax))
    }
}

/// The value of `type`: a path, its arguments, and how many `[]` follow.
pub fn type_name(node: &Node) -> Result<(Vec<String>, Vec<Expr>, usize)> {
    let mut reader = Reader::of(node)?;
    let path = reader.path()?;
    let arguments = if reader.eat("(") { reader.list(")")? } else { Vec::new() };
    let lists = std::iter::from_fn(|| reader.eat("[]").then_some(())).take(8).count();
    reader.end()?;
    Ok((path, arguments.into_iter().map(|syntax| reader.finish(syntax)).collect(), lists))
}

/// An integer as YAML and Kaitai write them.
pub fn integer(text: &str) -> Option<i128> {
    let (sign, word) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let word = Some(word).filter(|word| word.starts_with(|c: char| c.is_ascii_digit()))?;
    let word = word.replace('_', "");
    let (radix, digits) = match word.get(..2) {
        Some("0x" | "0X") => (16, &word[2..]),
        Some("0o" | "0O") => (8, &word[2..]),
        Some("0b" | "0B") => (2, &word[2..]),
        _ => (10, &*word),
    };
    u64::from_str_radix(digits, radix).ok().map(|number| sign * i128::from(number))
}

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

struct Reader<'t> {
    whole: &'t str,
    rest: &'t str,
    place: Place,
    depth: usize,
}

impl<'t> Reader<'t> {
    fn of(node: &'t Node) -> Result<Self> {
        node.text().map(|whole| Self { whole, rest: whole, place: node.place, depth: 0 })
    }

    fn finish(&self, syntax: Syntax) -> Expr {
        let text = self.whole.split_whitespace().take(40).collect::<Vec<_>>().join(" ");
        Expr { syntax, place: self.place, text }
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let rest: String = self.rest.trim().chars().take_while(|&c| c != '\n').take(20).collect();
        let found = if rest.is_empty() { "its end".into() } else { format!("`{rest}`") };
        fault(self.place, format!("expected {what} in the expression, found {found}"))
    }

    fn end(&self) -> Result<()> {
        if self.rest.trim().is_empty() { Ok(()) } else { self.expected("an operator") }
    }

    fn sees(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        let after = self.rest.strip_prefix(token);
        after.is_some_and(|after| !(token.ends_with(is_word) && after.starts_with(is_word)))
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.sees(token);
        self.rest = &self.rest[if found { token.len() } else { 0 }..];
        found
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    fn take_while(&mut self, accepts: impl Fn(char) -> bool) -> &'t str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !accepts(c)).unwrap_or(self.rest.len()));
        taken
    }

    fn nest(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return fault(
                self.place,
                format!("the expression nests past the limit of {MAX_DEPTH}"),
            );
        }
        Ok(())
    }

    fn name(&mut self) -> Result<String> {
        self.rest = self.rest.trim_start();
        match self.take_while(is_word) {
            "" => self.expected("a name or a value"),
            name => Ok(name.into()),
        }
    }

    fn path(&mut self) -> Result<Vec<String>> {
        self.eat("::");
        let mut path = vec![self.name()?];
        while self.eat("::") {
            path.push(self.name()?);
        }
        Ok(path)
    }

    fn list(&mut self, close: &str) -> Result<Vec<Syntax>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(self.expr()?);
            if !self.sees(close) {
                self.expect(",")?;
            }
        }
        Ok(items)
    }

    fn expr(&mut self) -> Result<Syntax> {
        let depth = self.depth;
        let mut syntax = self.operations(0)?;
        if self.eat("?") {
            self.nest()?;
            let yes = self.expr()?;
            self.expect(":")?;
            syntax = Syntax::If(Box::new([syntax, yes, self.expr()?]));
        }
        self.depth = depth;
        Ok(syntax)
    }

    /// Operators that bind at least as tightly as `least`.
    fn operations(&mut self, least: u8) -> Result<Syntax> {
        let depth = self.depth;
        self.nest()?;
        let mut left = match ["not", "-", "~", "+"].into_iter().find(|prefix| self.eat(prefix)) {
            Some("not") => Syntax::Unary("not", Box::new(self.operations(NOT)?)),
            Some(prefix) => Syntax::Unary(prefix, Box::new(self.operations(PREFIX)?)),
            None => self.operand()?,
        };
        while let Some((operator, power)) = OPERATORS.into_iter().find(|known| self.sees(known.0))
            && power >= least
        {
            self.eat(operator);
            self.nest()?;
            left = Syntax::Binary(operator, Box::new([left, self.operations(power + 1)?]));
        }
        self.depth = depth;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Syntax> {
        let mut syntax = self.atom()?;
        loop {
            if self.eat("[") {
                syntax = Syntax::At(Box::new([syntax, self.expr()?]));
                self.expect("]")?;
            } else if self.eat(".") {
                syntax = self.suffix(Box::new(syntax))?;
            } else {
                return Ok(syntax);
            }
            self.nest()?;
        }
    }

    fn suffix(&mut self, base: Box<Syntax>) -> Result<Syntax> {
        let name = self.name()?;
        if name == "as" && self.eat("<") {
            let (path, is_list) = (self.path()?, self.eat("[]"));
            return self.expect(">").map(|()| Syntax::Cast(base, path, is_list));
        }
        Ok(Syntax::Dot(base, name, if self.eat("(") { self.list(")")? } else { Vec::new() }))
    }

    fn atom(&mut self) -> Result<Syntax> {
        if self.eat("(") {
            let inner = self.expr()?;
            return self.expect(")").map(|()| inner);
        }
        if self.eat("[") {
            return self.list("]").map(Syntax::List);
        }
        if self.eat("f\"") {
            return self.joined();
        }
        if self.sees("\"") || self.sees("'") {
            return self.strings().map(Syntax::Text);
        }
        if self.rest.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit()) {
            return self.number();
        }
        let path = self.path()?;
        if matches!(&*path[0], "sizeof" | "bitsizeof") && self.eat("<") {
            let measured = self.path()?;
            return self.expect(">").map(|()| Syntax::SizeOf(measured, path[0] != "sizeof"));
        }
        Ok(Syntax::Path(path))
    }

    fn number(&mut self) -> Result<Syntax> {
        let start = self.rest;
        let is_decimal = !self.take_while(is_word).contains(['x', 'X']);
        let taken = |rest: &str| &start[..start.len() - rest.len()];
        // `1.5` and `1.` are floats, but `1.to_s` is a method of an integer.
        if let Some(after) = self.rest.strip_prefix('.').filter(|_| is_decimal)
            && !after.trim_start().starts_with(|c: char| is_word(c) && !c.is_ascii_digit())
        {
            self.rest = after;
            self.take_while(is_word);
        }
        if is_decimal && taken(self.rest).ends_with(['e', 'E']) && self.rest.starts_with(['+', '-'])
        {
            self.rest = &self.rest[1..];
            self.take_while(is_word);
        }
        let word = taken(self.rest);
        let float =
            || word.parse().ok().filter(|x: &f64| x.is_finite() && word.contains(['.', 'e', 'E']));
        let number = integer(word).map(Syntax::Int).or_else(|| float().map(Syntax::Float));
        number.map_or_else(
            || fault(self.place, format!("`{word}` is not a number of at most 64 bits")),
            Ok,
        )
    }

    /// Literals that follow each other are one.
    fn strings(&mut self) -> Result<String> {
        let mut text = String::new();
        loop {
            if self.eat("'") {
                text.push_str(self.take_while(|c| c != '\''));
                self.expect("'")?;
            } else if self.eat("\"") {
                text.push_str(&self.characters('"')?);
                self.expect("\"")?;
            } else {
                return Ok(text);
            }
        }
    }

    fn joined(&mut self) -> Result<Syntax> {
        let mut parts = vec![Syntax::Text(self.characters('{')?)];
        while self.eat("{") {
            self.nest()?;
            parts.push(self.expr()?);
            self.expect("}")?;
            parts.push(Syntax::Text(self.characters('{')?));
        }
        self.expect("\"").map(|()| Syntax::Joined(parts))
    }

    /// Text with escapes, up to a quote or `stop`.
    fn characters(&mut self, stop: char) -> Result<String> {
        let mut text = String::new();
        loop {
            text.push_str(self.take_while(|c| c != '"' && c != '\\' && c != stop));
            let Some(after) = self.rest.strip_prefix('\\') else { return Ok(text) };
            let Some((character, width)) = escape(after) else { return self.expected("an escape") };
            text.push(character);
            self.rest = &after[width..];
        }
    }
}

/// The character that follows a backslash, and how many bytes spell it.
fn escape(text: &str) -> Option<(char, usize)> {
    let code = |digits: &str, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
    match text.chars().next()? {
        'u' => Some((code(text.get(1..5)?, 16)?, 5)),
        '0'..='7' => {
            let width = text.bytes().take_while(|byte| matches!(byte, b'0'..=b'7')).count();
            Some((code(&text[..width], 8)?, width))
        }
        letter => {
            let index = "abtnvfre'\"\\".find(letter)?;
            Some((b"\x07\x08\t\n\x0b\x0c\r\x1b'\"\\"[index].into(), 1))
        }
    }
}
