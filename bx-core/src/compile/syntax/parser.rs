//! Tokens to terms.

use super::lexer::{Token, tokens};
use super::{Argument, Ast, AstId, Statement, Tree};
use crate::compile::error::{Checked, problem};
use crate::program::sources::Span;
use crate::stack::deeper;
use alloc::{format, vec, vec::Vec};

/// What `|` means where it is not in brackets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bar {
    /// Choice, which binds loosest.
    Choice,
    /// Bitwise or, which binds as in Rust.
    Or,
    /// The end of a condition or constant, where the next alternative starts.
    Stop,
}

const SUFFIX: u8 = 2;
const RANGE: u8 = 6;
const PREFIX: u8 = 13;

fn binding_power(token: &Token, word: &str, bar: Bar) -> Option<(u8, &'static str)> {
    let operator = match (token, word) {
        (Token::Mark(mark), _) => mark,
        (_, "where") => "where",
        (_, "in") => "in",
        _ => return None,
    };
    let power = match (operator, bar) {
        ("|", Bar::Choice) => 1,
        ("->" | "where", _) => SUFFIX,
        ("||", _) => 3,
        ("&&", _) => 4,
        ("==" | "!=" | "<" | "<=" | ">" | ">=" | "in", _) => 5,
        (".." | "..=", _) => RANGE,
        ("|", Bar::Or) => 7,
        ("^", _) => 8,
        ("&", _) => 9,
        ("<<" | ">>", _) => 10,
        ("+" | "-", _) => 11,
        ("*" | "/" | "%", _) => 12,
        _ => return None,
    };
    Some((power, operator))
}

pub(super) struct Parser<'a> {
    tree: &'a mut Tree,
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: u32,
    max_depth: u32,
}

impl<'a> Parser<'a> {
    pub fn new(tree: &'a mut Tree, file: u16, text: &'a str, max_depth: u32) -> Checked<Self> {
        let tokens = tokens(file, text)?;
        tree.terms.reserve(tokens.len() / 2);
        Ok(Self { tree, text, tokens, at: 0, depth: 0, max_depth })
    }

    pub fn token(&self, ahead: usize) -> &Token {
        self.tokens.get(self.at + ahead).map_or(&Token::End, |(token, _)| token)
    }

    pub fn span(&self) -> Span {
        self.tokens[self.at.min(self.tokens.len() - 1)].1
    }

    pub fn text(&self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// The next token as it is written.
    pub fn word(&self) -> &'a str {
        self.text(self.span())
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        self.at += 1;
        span
    }

    #[inline]
    pub fn eat(&mut self, word: &str) -> bool {
        let Span { start, end, .. } = self.span();
        let found = self.text.as_bytes().get(start as usize..end as usize) == Some(word.as_bytes());
        self.at += usize::from(found);
        found
    }

    pub fn expected<T>(&self, what: &str, help: &str) -> Checked<T> {
        let found = match self.token(0) {
            Token::End => "the end of the file".into(),
            Token::Line => "the end of the line".into(),
            _ => format!("`{}`", self.word().chars().take(40).collect::<alloc::string::String>()),
        };
        problem(self.span(), format!("expected {what}, found {found}"), help)
    }

    pub fn expect(&mut self, word: &str, help: &str) -> Checked<()> {
        if self.eat(word) { Ok(()) } else { self.expected(&format!("`{word}`"), help) }
    }

    pub fn name(&mut self, help: &str) -> Checked<Span> {
        if *self.token(0) == Token::Name {
            Ok(self.advance())
        } else {
            self.expected("a name", help)
        }
    }

    pub fn add(&mut self, ast: Ast, start: Span) -> AstId {
        self.tree.terms.push((ast, start.to(self.tokens[self.at - 1].1)));
        self.tree.terms.len() as AstId - 1
    }

    /// Parts up to `close`, which end at a comma or a line end.
    pub fn parts<T>(
        &mut self,
        close: &str,
        mut part: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let (open, mut parts) = (self.tokens[self.at - 1].1, Vec::new());
        loop {
            while self.eat("\n") {}
            if self.eat(close) {
                return Ok(parts);
            }
            if *self.token(0) == Token::End {
                return problem(
                    open,
                    format!("this `{}` is never closed", self.text(open)),
                    format!("add `{close}`"),
                );
            }
            parts.push(part(self)?);
            if !self.eat(",")
                && !self.eat("\n")
                && self.word() != close
                && *self.token(0) != Token::End
            {
                return self.expected(
                    &format!("`,` or `{close}`"),
                    "items end at a comma or a line end, and a field is `name: format`",
                );
            }
        }
    }

    fn nest(&mut self) -> Checked<()> {
        self.depth += 1;
        if self.depth > self.max_depth.saturating_mul(2) {
            return problem(
                self.span(),
                format!("the description nests past the depth limit of {}", self.max_depth),
                "name a part as a rule",
            );
        }
        Ok(())
    }

    pub fn term(&mut self, bar: Bar) -> Checked<AstId> {
        self.term_from(0, bar)
    }

    /// A term whose operators bind at least as tightly as `least`.
    fn term_from(&mut self, least: u8, bar: Bar) -> Checked<AstId> {
        let depth = self.depth;
        self.nest()?;
        let term = deeper(|| self.operations(least, bar));
        self.depth = depth;
        term
    }

    fn operations(&mut self, least: u8, bar: Bar) -> Checked<AstId> {
        while self.eat("\n") {}
        if bar == Bar::Choice && least == 0 {
            self.eat("|");
        }
        let start = self.span();
        let mut left = if matches!(self.word(), ".." | "..=") {
            self.range(None, start, bar)?
        } else {
            self.operand(bar)?
        };
        while let Some((power, operator)) =
            binding_power(self.token(0), self.word(), bar).filter(|&(power, _)| power >= least)
        {
            self.nest()?;
            left = match power {
                RANGE => self.range(Some(left), start, bar)?,
                1 => {
                    let mut alternatives = vec![left];
                    while self.eat("|") {
                        alternatives.push(self.term_from(SUFFIX, bar)?);
                    }
                    self.add(Ast::Alternatives(alternatives), start)
                }
                _ => {
                    self.advance();
                    let right =
                        self.term_from(power + 1, if power == SUFFIX { Bar::Stop } else { bar })?;
                    self.add(Ast::Binary(operator, left, right), start)
                }
            };
        }
        Ok(left)
    }

    fn range(&mut self, lo: Option<AstId>, start: Span, bar: Bar) -> Checked<AstId> {
        let inclusive = self.word() == "..=";
        self.advance();
        let has_end = match self.token(0) {
            Token::Name => !matches!(self.word(), "then" | "else" | "where"),
            Token::Mark(mark) => matches!(*mark, "(" | "-" | "~" | "!"),
            token => !matches!(token, Token::Line | Token::End),
        };
        let hi = if inclusive || has_end { Some(self.term_from(RANGE + 1, bar)?) } else { None };
        Ok(self.add(Ast::Range { lo, hi, inclusive }, start))
    }

    fn operand(&mut self, bar: Bar) -> Checked<AstId> {
        let (start, inner) = (self.span(), if bar == Bar::Stop { Bar::Or } else { bar });
        let mut term = self.atom(bar, inner)?;
        loop {
            let ast = if self.eat(".") {
                Ast::Member(term, self.name("a field's name follows `.`")?)
            } else if self.eat("[") {
                let index = self.term(Bar::Or)?;
                self.expect("]", "a count or index goes between `[` and `]`")
                    .map(|()| Ast::Index(term, index))?
            } else if self.eat("(") {
                self.call(term, inner)?
            } else {
                return Ok(term);
            };
            self.nest()?;
            term = self.add(ast, start);
        }
    }

    fn call(&mut self, callee: AstId, bar: Bar) -> Checked<Ast> {
        let arguments = self
            .parts(")", |parser| Ok(Argument { name: parser.label(), value: parser.term(bar)? }))?;
        let name = self.text(self.tree.terms[callee as usize].1);
        if !matches!(name, "bits" | "enum" | "flags") || bar != Bar::Choice || !self.eat("{") {
            return Ok(Ast::Call(callee, arguments));
        }
        if name == "bits" {
            return Ok(Ast::Bits(arguments, self.parts("}", Self::statement)?));
        }
        let names = self.parts("}", |parser| {
            let name = if matches!(parser.token(0), Token::Text(_)) {
                parser.advance()
            } else {
                parser.name("write `name = number`")?
            };
            Ok((name, if parser.eat("=") { Some(parser.term(Bar::Or)?) } else { None }))
        })?;
        Ok(Ast::Names { flags: name == "flags", inner: arguments, names })
    }

    /// A name with a colon after it.
    fn label(&mut self) -> Option<Span> {
        ((self.token(0), self.token(1)) == (&Token::Name, &Token::Mark(":")))
            .then(|| (self.advance(), self.advance()).0)
    }

    fn atom(&mut self, bar: Bar, inner: Bar) -> Checked<AstId> {
        let start = self.span();
        let token = self.tokens.get_mut(self.at).map_or(Token::End, |(token, _)| match token {
            Token::Text(_) | Token::Bytes(_) => core::mem::replace(token, Token::Name),
            _ => token.clone(),
        });
        if !matches!(token, Token::Mark("(" | "[" | "{" | "-" | "!" | "~"))
            && matches!(token, Token::Mark(_) | Token::Line | Token::End)
        {
            return self.expected("a format or an expression", "");
        }
        self.advance();
        let ast = match (token, self.text(start)) {
            (Token::Int(int), _) => Ast::Int(int),
            (Token::Float(float), _) => Ast::Float(float),
            (Token::Text(text), _) => Ast::Text(text),
            (Token::Bytes(bytes), _) => Ast::Bytes(bytes),
            (Token::Mark("("), _) => {
                let term = self.term(inner)?;
                self.expect(")", "").map(|()| Ast::Parens(term))?
            }
            (Token::Mark("["), _) => Ast::List(self.parts("]", |parser| parser.term(Bar::Or))?),
            (Token::Mark("{"), _) => Ast::Block(self.parts("}", Self::statement)?),
            (Token::Mark(operator), _) => Ast::Unary(operator, self.term_from(PREFIX, bar)?),
            (_, "if") => {
                let condition = self.term(Bar::Or)?;
                self.expect("then", "write `if condition then a else b`")?;
                Ast::If(
                    condition,
                    self.term(bar)?,
                    if self.eat("else") { Some(self.term(bar)?) } else { None },
                )
            }
            (_, "match") => {
                const HELP: &str = "write `match subject { 1 => a, 2..=9 => b, _ => c }`";
                let subject = self.term(Bar::Or)?;
                self.expect("{", HELP)?;
                let arm = |parser: &mut Self| {
                    let pattern = parser.term(Bar::Choice)?;
                    parser.expect("=>", HELP).and_then(|()| Ok((pattern, parser.term(inner)?)))
                };
                Ast::Match(subject, self.parts("}", arm)?)
            }
            _ => Ast::Name,
        };
        Ok(self.add(ast, start))
    }

    fn statement(&mut self) -> Checked<Statement> {
        let name = self.label();
        if name.is_none() && matches!(self.token(1), Token::Name | Token::Text(_)) {
            if self.eat("return") {
                return self.name("`return` takes a field's name").map(Statement::Return);
            }
            if self.eat("endian") {
                return self.term(Bar::Or).map(Statement::Endian);
            }
            if self.eat("let") {
                let name = self.name("write `let name = expression`")?;
                return self
                    .expect("=", "write `let name = expression`")
                    .and_then(|()| Ok(Statement::Let(name, self.term(Bar::Or)?)));
            }
        }
        let (format, lenient) = (self.term(Bar::Choice)?, self.word() == "~=");
        let derived =
            if self.eat("=") || self.eat("~=") { Some(self.term(Bar::Or)?) } else { None };
        Ok(Statement::Item {
            name: name.filter(|&name| self.text(name) != "_"),
            format,
            derived,
            lenient,
        })
    }
}
