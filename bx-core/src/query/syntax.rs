//! From the text of a query to a [`Filter`], with jq's grammar and precedence.

use super::filter::{DEFINED, FUNCTIONS, Filter, Function, Operator, Step};
use super::scalar::Scalar;
use crate::stack::deeper;
use crate::value::path::{split_quoted, unescape};
use crate::value::preview::closest;
use crate::{Error, ErrorKind, Workspace, json};
use alloc::{boxed::Box, format, string::String, vec::Vec};

/// It bounds how deeply filters nest, too.
const MAX_TERMS: usize = 2000;

/// The infix operators, loosest first. One that starts another comes after it.
const LEVELS: [&[(&str, Operator)]; 7] = {
    use Operator::*;
    [
        &[(",", Both)],
        &[("//", Otherwise)],
        &[("or", Or)],
        &[("and", And)],
        &[("==", Eq), ("!=", Ne), ("<=", Le), (">=", Ge), ("<", Lt), (">", Gt)],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("/", Divide), ("%", Remainder)],
    ]
};

/// The words for what is wrong, and how much of the text is left there.
type Parsed<T = Filter> = Result<T, (String, usize)>;

/// A query's filter, and the fields that it names.
#[derive(Clone, Debug)]
pub(super) struct Syntax {
    pub filter: Filter,
    /// Each field that it reads, and whether a `?` follows.
    pub fields: Vec<(String, bool)>,
    /// The keys of the records that it makes.
    pub made: Vec<String>,
}

pub(super) fn parse(text: &str) -> Result<Syntax, Error> {
    let mut parser = Parser { rest: text, ..Parser::default() };
    let parsed = parser.pipe(0).and_then(|filter| match parser.peek() {
        "" => Ok(filter),
        _ => parser.expected("`|`, an operator or the end"),
    });
    let filter = parsed.map_err(|(words, left)| {
        let place = match text.get(text.len().saturating_sub(left)..).unwrap_or_default() {
            "" => "at its end".into(),
            rest => format!("at `{rest}`"),
        };
        let message = format!("`{text}` is not a path: {place}, {words}");
        Error::new(ErrorKind::Path).with_message(message)
    })?;
    Ok(Syntax { filter, fields: parser.fields, made: parser.made })
}

#[derive(Default)]
struct Parser<'t> {
    rest: &'t str,
    terms: usize,
    /// What `$0` and `$1` stand for, within the definition of a function.
    arguments: Vec<Filter>,
    fields: Vec<(String, bool)>,
    made: Vec<String>,
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn text(text: String) -> Filter {
    Filter::Literal(Scalar::Text(text.into()))
}

impl<'t> Parser<'t> {
    fn peek(&mut self) -> &'t str {
        self.rest = self.rest.trim_start();
        self.rest
    }

    fn eat(&mut self, token: &str) -> bool {
        let ends = |rest: &&str| match token {
            "/" | "." => !rest.starts_with(token),
            _ => !(token.ends_with(is_word) && rest.starts_with(is_word)),
        };
        self.peek().strip_prefix(token).filter(ends).inspect(|rest| self.rest = rest).is_some()
    }

    fn fail<T>(&self, words: impl Into<String>) -> Parsed<T> {
        Err((words.into(), self.rest.len()))
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        let hint = if self.rest.starts_with('=') { "; to compare, write `==`" } else { "" };
        self.fail(format!("expected {what}{hint}"))
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    fn count_term(&mut self) -> Parsed<()> {
        self.terms += 1;
        if self.terms > MAX_TERMS {
            return self.fail(format!("it passes the limit of {MAX_TERMS} terms"));
        }
        Ok(())
    }

    fn take_while(&mut self, takes: impl Fn(char) -> bool) -> &'t str {
        let end = self.rest.find(|character| !takes(character)).unwrap_or(self.rest.len());
        let taken;
        (taken, self.rest) = self.rest.split_at(end);
        taken
    }

    /// Filters joined by `|`, whose operators are those from `level` on.
    fn pipe(&mut self, level: usize) -> Parsed {
        let mut filter = self.infix(level)?;
        let mut descends = matches!(filter, Filter::Recurse);
        while self.eat("|") {
            let mut next = self.infix(level)?;
            if descends {
                next.excuse_first_step();
            }
            descends = matches!(next, Filter::Recurse);
            filter = Filter::Pipe(Box::new([filter, next]));
        }
        Ok(filter)
    }

    fn infix(&mut self, level: usize) -> Parsed {
        let Some(operators) = LEVELS.get(level) else { return deeper(|| self.postfix()) };
        let mut filter = self.infix(level + 1)?;
        while let Some(&(_, operator)) = operators.iter().find(|(token, _)| self.eat(token)) {
            filter = Filter::Infix(operator, Box::new([filter, self.infix(level + 1)?]));
        }
        Ok(filter)
    }

    /// A term and the steps after it.
    fn postfix(&mut self) -> Parsed {
        self.count_term()?;
        let starts_step = |c| is_word(c) || matches!(c, '"' | '[' | '-');
        let is_path = self.peek().strip_prefix('.').is_some_and(|it| it.starts_with(starts_step));
        let mut filter = if is_path { Filter::Identity } else { self.term()? };
        loop {
            if self.eat("?") {
                filter = Filter::Try(Box::new(filter));
            } else if let Some(step) = self.step()? {
                let optional = self.eat("?");
                if let Some(name) = step.field() {
                    self.fields.push((name.into(), optional));
                }
                filter = Filter::Step { of: Box::new(filter), step: Box::new(step), optional };
            } else {
                return Ok(filter);
            }
            self.count_term()?;
        }
    }

    fn step(&mut self) -> Parsed<Option<Step>> {
        if self.eat(".") && !self.rest.starts_with('[') {
            let name = match self.take_while(|c| is_word(c) || c == '-') {
                "" if self.rest.starts_with('"') => self.string()?,
                "" => return self.expected("a field's name"),
                name => name.into(),
            };
            return Ok(Some(Step::Index(text(name))));
        }
        if !self.eat("[") {
            return Ok(None);
        }
        let from = self.bound()?;
        let step = match from {
            _ if self.eat(":") => {
                let ends = [from, self.bound()?];
                Step::Slice(ends.map(|end| end.unwrap_or(Filter::Literal(Scalar::Null))))
            }
            Some(index) => Step::Index(index),
            None => Step::Each,
        };
        self.expect("]").map(|()| Some(step))
    }

    /// What stands between brackets and a colon, if anything does.
    fn bound(&mut self) -> Parsed<Option<Filter>> {
        (!self.peek().starts_with([':', ']'])).then(|| self.pipe(0)).transpose()
    }

    fn term(&mut self) -> Parsed {
        Ok(match self.peek().chars().next() {
            Some('"') => text(self.string()?),
            Some('0'..='9') => Filter::Literal(self.number()?),
            Some('{') => self.record()?,
            _ if self.eat("..") => Filter::Recurse,
            _ if self.eat(".") => Filter::Identity,
            _ if self.eat("+") => deeper(|| self.postfix())?,
            _ if self.eat("-") => {
                let operands = [Filter::Literal(Scalar::Int(0)), deeper(|| self.postfix())?];
                Filter::Infix(Operator::Subtract, Box::new(operands))
            }
            _ if self.eat("(") => self.pipe(0).and_then(|it| self.expect(")").map(|()| it))?,
            _ if self.eat("[") => {
                let items = self.bound()?.unwrap_or(Filter::Empty);
                self.expect("]").map(|()| Filter::List(Box::new(items)))?
            }
            _ if self.eat("if") => self.conditional()?,
            Some('$') if !self.arguments.is_empty() => {
                let index = usize::from(!self.eat("$0") && self.eat("$1"));
                self.arguments[index].clone()
            }
            Some(first) if is_word(first) => self.call()?,
            _ => return self.expected("a path such as `.a.b[0]`, a value or a function"),
        })
    }

    fn string(&mut self) -> Parsed<String> {
        let quoted = split_quoted(self.rest);
        match quoted
            .and_then(|(content, rest)| Some((unescape(content).collect::<Option<_>>()?, rest)))
        {
            Some((string, rest)) => {
                self.rest = rest;
                Ok(string)
            }
            None => self.expected("a JSON string"),
        }
    }

    /// The JSON that comes next, if it is a number or a special form such as `{"$hex": "00"}`.
    fn scalar(&mut self) -> Option<Scalar<'static>> {
        let mut workspace = Workspace::growing();
        let (value, end) = json::read_prefix(self.rest, 0, &mut workspace).ok()?;
        let scalar = Scalar::of(&value)?.into_owned();
        self.rest = &self.rest[end..];
        Some(scalar)
    }

    fn number(&mut self) -> Parsed<Scalar<'static>> {
        let Some(digits) = self.rest.strip_prefix("0x") else {
            return self.scalar().map_or_else(|| self.expected("a number"), Ok);
        };
        self.rest = digits;
        let number = u64::from_str_radix(self.take_while(is_word), 16);
        number.map(|it| Scalar::Int(it.into())).or_else(|_| self.expected("up to 16 hex digits"))
    }

    /// `{a, b: .c}`
    fn record(&mut self) -> Parsed {
        if let Some(scalar) = self.scalar() {
            return Ok(Filter::Literal(scalar));
        }
        let mut fields = Vec::new();
        self.expect("{")?;
        while !self.eat("}") {
            if !fields.is_empty() {
                self.expect(",")?;
            }
            self.count_term()?;
            self.peek();
            let name = match self.take_while(is_word) {
                "" => self.string()?,
                name => name.into(),
            };
            let value = if self.eat(":") {
                self.made.push(name.clone());
                self.pipe(1)?
            } else {
                self.fields.push((name.clone(), false));
                let step = Box::new(Step::Index(text(name.clone())));
                Filter::Step { of: Box::new(Filter::Identity), step, optional: false }
            };
            fields.push((name, value));
        }
        Ok(Filter::Record(fields))
    }

    /// What follows `if` or `elif`.
    fn conditional(&mut self) -> Parsed {
        let condition = self.pipe(0)?;
        let yes = self.expect("then").and_then(|()| self.pipe(0))?;
        let no = if self.eat("elif") {
            deeper(|| self.conditional())?
        } else {
            let no = if self.eat("else") { self.pipe(0)? } else { Filter::Identity };
            self.expect("end").map(|()| no)?
        };
        Ok(Filter::If(Box::new([condition, yes, no])))
    }

    fn call(&mut self) -> Parsed {
        let (start, name, mut arguments) = (self.rest, self.take_while(is_word), Vec::new());
        if self.eat("(") {
            while arguments.is_empty() || self.eat(";") {
                arguments.push(self.pipe(0)?);
            }
            self.expect(")")?;
        }
        function(name, arguments).map_err(|words| (words, start.len()))
    }
}

fn function(name: &str, arguments: Vec<Filter>) -> Result<Filter, String> {
    let key = (name, arguments.len());
    if let Some(&(_, _, definition)) = DEFINED.iter().find(|it| (it.0, it.1) == key) {
        let mut parser = Parser { rest: definition, arguments, ..Parser::default() };
        return parser.pipe(0).map_err(|(words, _)| words);
    }
    if let Some(&(_, _, function)) = FUNCTIONS.iter().find(|it| (it.0, it.1) == key) {
        return match (function, &arguments[..]) {
            (Function::Test, [pattern, flags @ ..]) => test(pattern, flags.first()),
            _ => Ok(Filter::Call(function, arguments)),
        };
    }
    Ok(match key {
        ("null", 0) => Filter::Literal(Scalar::Null),
        ("true" | "false", 0) => Filter::Literal(Scalar::Bool(name == "true")),
        ("empty", 0) => Filter::Empty,
        _ => {
            let names = FUNCTIONS.iter().map(|it| it.0).chain(DEFINED.iter().map(|it| it.0));
            return Err(match closest(name, names) {
                Some(best) if best == name => format!("`{name}` takes another number of arguments"),
                Some(best) => format!("there is no function `{name}` (did you mean `{best}`?)"),
                None => format!("there is no function `{name}`; a field is written `.{name}`"),
            });
        }
    })
}

#[cfg(feature = "std")]
fn test(pattern: &Filter, flags: Option<&Filter>) -> Result<Filter, String> {
    let (Some(pattern), Some(flags)) = (pattern.as_text(), flags.map_or(Some(""), Filter::as_text))
    else {
        return Err("`test` takes its pattern and flags as strings".into());
    };
    if !flags.chars().all(|flag| "gix".contains(flag)) {
        return Err("the flags of `test` are `i` and `x`".into());
    }
    let mut builder = regex_lite::RegexBuilder::new(pattern);
    builder.case_insensitive(flags.contains('i')).ignore_whitespace(flags.contains('x'));
    builder.build().map(Filter::Test).map_err(|error| format!("the pattern is wrong: {error}"))
}

#[cfg(not(feature = "std"))]
fn test(_: &Filter, _: Option<&Filter>) -> Result<Filter, String> {
    Err("`test` needs the feature `std`".into())
}
