//! The top level of a file: rules, imports and settings.

use super::lexer::Token;
use super::parser::{Bar, Parser};
use super::{Ast, AstId, Import, Module, Rule, Tree};
use crate::compile::error::{Checked, problem};
use crate::program::function::MAX_ARGUMENTS;
use alloc::{format, string::String};

const RULE_HELP: &str = "a rule is `name = format` or `name(parameters) = format`";

pub(in crate::compile) fn parse_module(
    tree: &mut Tree,
    file: u16,
    text: &str,
    max_depth: u32,
) -> Checked<Module> {
    let (mut parser, mut module) = (Parser::new(tree, file, text, max_depth)?, Module::default());
    loop {
        while parser.eat("\n") || parser.eat(",") {}
        if *parser.token(0) == Token::End {
            return Ok(module);
        }
        let is_setting = !matches!(parser.token(1), Token::Mark("=" | "("));
        match parser.word() {
            "use" if is_setting => module.imports.push(import(&mut parser)?),
            "endian" if is_setting => setting(&mut parser, &mut module.big, ["little", "big"])?,
            "encoding" if is_setting => {
                setting(&mut parser, &mut module.legacy, ["unicode", "auto"])?
            }
            "extern" if is_setting => {
                parser.advance();
                rule(&mut parser, &mut module, true)?
            }
            _ => rule(&mut parser, &mut module, false)?,
        }
        if !matches!(parser.token(0), Token::Line | Token::End | Token::Mark(",")) {
            return parser
                .expected("the end of the line", "formats in sequence go in a block: `{ a, b }`");
        }
    }
}

/// The term that names the entry.
pub(in crate::compile) fn parse_entry(
    tree: &mut Tree,
    file: u16,
    text: &str,
    max_depth: u32,
) -> Checked<AstId> {
    let mut parser = Parser::new(tree, file, text, max_depth)?;
    let entry = parser.term(Bar::Choice)?;
    if *parser.token(0) == Token::End {
        Ok(entry)
    } else {
        parser.expected("the end", "give a rule's name, or a call such as `tree(0, 3)`")
    }
}

/// A setting that is false for the first word and true for the second.
fn setting(parser: &mut Parser<'_>, value: &mut Option<bool>, [no, yes]: [&str; 2]) -> Checked<()> {
    let (name, span) = (parser.word(), parser.advance());
    if value.is_some() {
        return problem(span, format!("`{name}` is set twice"), "it holds for the whole file");
    }
    if parser.word() != no && parser.word() != yes {
        return parser.expected(&format!("`{no}` or `{yes}`"), "");
    }
    *value = Some(parser.word() == yes);
    parser.advance();
    Ok(())
}

fn import(parser: &mut Parser<'_>) -> Checked<Import> {
    parser.advance();
    let (mut span, path) = (
        parser.span(),
        if let Token::Text(path) = parser.token(0) { Some(path.clone()) } else { None },
    );
    if path.is_some() {
        parser.advance();
    } else {
        const HELP: &str = "write `use png` or `use \"other.bx\"`";
        parser.name(HELP)?;
        while parser.eat("-") {
            span = span.to(parser.name(HELP)?);
        }
    }
    let (is_path, target) = (path.is_some(), path.unwrap_or_else(|| parser.text(span).into()));
    let file_name = target.rsplit(['/', '\\']).next().unwrap_or_default();
    let name = if parser.eat("as") {
        parser.name("write `use \"other.bx\" as name`").map(|name| parser.text(name).into())?
    } else {
        file_name.split('.').next().unwrap_or_default().replace(['-', ' '], "_")
    };
    Ok(Import { name, target, is_path, span, module: 0 })
}

fn rule(parser: &mut Parser<'_>, module: &mut Module, is_extern: bool) -> Checked<()> {
    let help = if is_extern { "write `extern name(parameters)`" } else { RULE_HELP };
    let name = parser.name(help)?;
    let supplied = is_extern.then(|| parser.add(Ast::Extern, name));
    let params =
        if parser.eat("(") { parser.parts(")", |parser| parser.name(help))? } else { [].into() };
    for (index, &param) in params.iter().enumerate().take(256) {
        if params[..index].iter().any(|&earlier| parser.text(earlier) == parser.text(param)) {
            return problem(param, "two parameters have this name", "rename one of them");
        }
    }
    if let Some(&extra) = params.get(MAX_ARGUMENTS).filter(|_| is_extern) {
        let message = format!("an `extern` has at most {MAX_ARGUMENTS} parameters");
        return problem(extra, message, "pass a list or a record");
    }
    let body = match supplied {
        Some(body) => body,
        None => parser.expect("=", help).and_then(|()| parser.term(Bar::Choice))?,
    };
    match module.rules.insert(String::from(parser.text(name)), Rule { name, params, body }) {
        Some(_) => problem(
            name,
            format!("the rule `{}` is defined twice", parser.text(name)),
            "rename or remove one of them",
        ),
        None => Ok(()),
    }
}
