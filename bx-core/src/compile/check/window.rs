//! Checking windows, whose terminator or padding is in the encoding of the text within.
//!
//! In UTF-16, `A` is `41 00`, so the NUL that ends `padded(8, utf16le)` must be two bytes at an even
//! offset. The text may lie behind choices, rules and maps. If it may be in encodings that need
//! different windows, each gets its own: `until("\0", if wide then utf16le else utf8)` becomes
//! `if wide then until("\0", utf16le) else until("\0", utf8)`.

use super::Checker;
use super::scope::Env;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::program::sources::Span;
use crate::program::{self, Leaf, Shape};
use crate::value::cell::{Cell, Kind};
use crate::wire::frame::Framing;
use crate::wire::text::Encoding::{self, Utf8};
use alloc::{vec, vec::Vec};

/// How a window's content ends, as it is written.
#[derive(Clone, Copy)]
enum Ending {
    Nul { size: ExprId },
    Fill { size: ExprId, fill: Cell, right: bool, span: Span },
    Terminator(Cell),
}

/// The parts of a form that its text may lie in, apart from a rule's body.
fn text_parts<'f>(form: &'f mut Form, vars: &[Var]) -> Vec<&'f mut FormatId> {
    match form {
        Form::Choice(all) => all.iter_mut().map(|alternative| &mut alternative.format).collect(),
        Form::Match { arms, .. } => arms.iter_mut().map(|arm| &mut arm.format).collect(),
        Form::Block { items, shape: Shape::Return } => {
            let fields = items.iter_mut().filter(|item| vars[item.var.index()].role == Role::Field);
            fields.map(|item| &mut item.format).collect()
        }
        Form::Window { window: Window::Via { source, .. }, .. } => vec![source],
        Form::Window { window: Window::At { .. }, .. } | Form::Anchor(_) => vec![],
        Form::Window { window: Window::Decoded(program::Window::Bitstream { .. }), .. }
        | Form::BitRun { .. } => vec![],
        Form::Repeat(repeat) if repeat.collect.joins() => vec![&mut repeat.item],
        Form::Window { inner, .. } | Form::Enum { inner, .. } | Form::Range { inner, .. } => {
            vec![inner]
        }
        Form::Where { inner, .. } | Form::Map { inner, .. } | Form::Scaled { inner, .. } => {
            vec![inner]
        }
        Form::Leaf(_) | Form::Echo(_) | Form::Pad { .. } | Form::Bool(_) | Form::Flags { .. } => {
            vec![]
        }
        Form::Block { .. } | Form::Repeat(_) | Form::Call { .. } | Form::Const { .. } => vec![],
        Form::Skip { .. } | Form::Peek { .. } | Form::OrEnd(_) => vec![],
    }
}

impl Checker<'_> {
    pub(super) fn window(&mut self, window: Window, inner: FormatId, span: Span) -> FormatId {
        self.add(Form::Window { window, inner }, self.ir[inner].ty, span)
    }

    /// A built-in form that is a window.
    pub(super) fn windowed(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Option<FormatId>> {
        let framed = |framing| Window::Decoded(program::Window::Framed(framing));
        let (window, inner) = match (name, terms) {
            ("sized", &[size, inner]) => (Window::Sized(self.size(size, env)?), inner),
            ("prefixed", &[length, inner]) => {
                (Window::Prefixed(self.format_of(length, env, INT)?), inner)
            }
            ("within", &[class, inner]) => {
                (Window::Delimited(program::Window::Within(self.class(class, env)?)), inner)
            }
            ("cobs", &[inner]) => (framed(Framing::Cobs), inner),
            ("slip", &[inner]) => (framed(Framing::Slip), inner),
            ("until", &[terminator, inner]) => {
                return self.until(terminator, inner, env, mode, span).map(Some);
            }
            ("via", &[source, inner]) => return self.via(source, inner, env, mode, span).map(Some),
            ("bitstream", &[inner] | &[inner, _]) => {
                let lsb = match terms.get(1).map(|&order| self.word(order)) {
                    None | Some("msb") => false,
                    Some("lsb") => true,
                    Some(_) => return Ok(None),
                };
                let inner = self.format_in(Some(lsb), inner, env, mode)?;
                return Ok(Some(self.window(
                    Window::Decoded(program::Window::Bitstream { lsb }),
                    inner,
                    span,
                )));
            }
            ("padded", &[size, inner]) | ("padded" | "right", &[size, inner, _]) => {
                let size = self.size(size, env)?;
                let ending = match terms.get(2) {
                    Some(&id) => Ending::Fill {
                        size,
                        fill: self.constant_of(id, env, STRING)?,
                        right: name == "right",
                        span: self.span(id),
                    },
                    None => Ending::Nul { size },
                };
                let inner = self.format(inner, env, mode)?;
                return self.delimit(ending, inner, Utf8, span).map(Some);
            }
            (_, &[ref others @ .., size])
                if matches!(name, "bytes" | "encoded")
                    || super::leaf::text_name(name).is_some() =>
            {
                let Some((leaf, ty)) = self.leaf(name, others, env, span)? else { return Ok(None) };
                let size = self.size(size, env)?;
                let inner = self.valued(Form::Leaf(leaf), ty, mode, span)?;
                return Ok(Some(self.window(Window::Sized(size), inner, span)));
            }
            _ => return Ok(None),
        };
        let inner = self.format(inner, env, mode)?;
        Ok(Some(self.window(window, inner, span)))
    }

    fn until(
        &mut self,
        term: AstId,
        inner: AstId,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let terminator = self.constant_of(term, env, STRING)?;
        if self.is_text_file(env) && matches!(self.ast(term), Ast::Text(text) if text == "\n") {
            let prelude = self.modules.prelude;
            let line = &self.modules.modules[usize::from(prelude)].rules["line"];
            return self.call(
                (prelude, line),
                &[Argument { name: None, value: inner }],
                env,
                mode,
                span,
            );
        }
        if terminator.b == 0 {
            let help = "a format with no terminator takes the rest of its window";
            return problem(self.span(term), "the terminator is empty", help);
        }
        let inner = self.format(inner, env, mode)?;
        self.delimit(Ending::Terminator(terminator), inner, Utf8, span)
    }

    /// The encodings of the text that a format gives, a bit for each.
    fn encodings(&mut self, id: FormatId) -> u128 {
        let bit = |encoding: Encoding| 1 << encoding as u8;
        let parts = match self.ir[id].form {
            Form::Leaf(Leaf::Text(encoding)) => return bit(encoding),
            Form::Leaf(Leaf::Chars { .. } | Leaf::Digits(_) | Leaf::FloatText { .. }) => {
                return bit(Utf8);
            }
            _ if self.known.encodings.contains_key(&id) => return self.known.encodings[&id],
            Form::Call { instance, recursive: false, .. } => vec![self.ir[instance].body],
            ref form => {
                text_parts(&mut form.clone(), &self.ir.vars).into_iter().map(|part| *part).collect()
            }
        };
        let all = parts
            .into_iter()
            .fold(0, |all, part| all | crate::stack::deeper(|| self.encodings(part)));
        self.known.encodings.insert(id, all);
        all
    }

    /// Bytes as they are written, and text in `encoding` if that has its characters.
    fn encoded(&self, constant: Cell, encoding: Encoding) -> Vec<u8> {
        let written = self.ir.constants.bytes(constant);
        // Two NULs are how one of UTF-16 is often written.
        let text = str::from_utf8(written)
            .ok()
            .filter(|&text| constant.kind == Kind::Text && text != "\0\0");
        let encode = |character| encoding.encode(character, &mut [0; 4]).map(Vec::from);
        let units = text.and_then(|text| text.chars().map(encode).collect::<Option<Vec<_>>>());
        units.map_or_else(|| written.into(), |units| units.concat())
    }

    fn window_for(&mut self, ending: Ending, encoding: Encoding) -> Checked<Window> {
        let unit = encoding.unit() as u8;
        Ok(match ending {
            Ending::Nul { size } => Window::Padded { size, unit },
            Ending::Terminator(terminator) => {
                let terminator = self.encoded(terminator, encoding);
                let terminator = self.ir.constants.pool(&terminator);
                Window::Delimited(program::Window::Until { terminator, unit })
            }
            Ending::Fill { size, fill, right, span } => {
                let (is_text, fill) = (fill.kind == Kind::Text, self.encoded(fill, encoding));
                let is_nul = is_text && fill.iter().all(|&byte| byte == 0);
                if fill.len() > unit.into() || fill.is_empty() || is_nul && !right {
                    let message =
                        "the padding is one byte other than NUL, or one code unit of the text";
                    return problem(span, message, "for NULs, write `padded(size, format)`");
                }
                Window::Filled { size, fill: self.ir.constants.pool(&fill), right }
            }
        })
    }

    /// `inner` in the window that suits its text, or text in the encoding `sibling` if it has none.
    fn delimit(
        &mut self,
        ending: Ending,
        inner: FormatId,
        sibling: Encoding,
        span: Span,
    ) -> Checked<FormatId> {
        let bits = self.encodings(inner);
        let mut encodings =
            Encoding::ALL.iter().copied().filter(|&encoding| bits >> encoding as u8 & 1 == 1);
        // A branch that is not text goes with the widest of its siblings.
        let widest =
            encodings.clone().rev().max_by_key(|encoding| encoding.unit()).unwrap_or(sibling);
        let window = self.window_for(ending, widest)?;
        if encodings.all(|other| self.window_for(ending, other).is_ok_and(|other| other == window))
        {
            return Ok(self.window(window, inner, span));
        }
        let Typed { mut form, ty, span: whole } = self.ir[inner].clone();
        if !matches!(form, Form::Choice(_) | Form::Match { .. }) {
            form = Form::Choice(self.split(inner)?.into_iter().map(Alternative::plain).collect());
        }
        for branch in text_parts(&mut form, &[]) {
            *branch = self.nested(span, |this| this.delimit(ending, *branch, widest, span))?;
        }
        Ok(self.add(form, ty, whole))
    }

    /// Copies of a format, each with one way to its text left open, that together match what it does.
    fn split(&mut self, id: FormatId) -> Checked<Vec<FormatId>> {
        if self.encodings(id).count_ones() <= 1 {
            return Ok(vec![id]);
        }
        let (Typed { mut form, ty, span }, mut forms) = (self.ir[id].clone(), Vec::new());
        if let Form::Call { instance, ref args, recursive } = form {
            for body in self.nested(span, |this| this.split(this.ir[instance].body))? {
                let instance = self.with_body(instance, body);
                forms.push(Form::Call { instance, args: args.clone(), recursive });
            }
        }
        let reason = self.ir.constants.pool(b"the text is in another encoding");
        let closed = self.add(Form::Leaf(Leaf::Fail(reason)), Type::NEVER, span);
        let close = |part| core::mem::replace(part, closed);
        let parts: Vec<FormatId> =
            text_parts(&mut form, &self.ir.vars).into_iter().map(close).collect();
        for (index, &part) in parts.iter().enumerate() {
            for way in self.nested(span, |this| this.split(part))? {
                let mut copy = form.clone();
                *text_parts(&mut copy, &self.ir.vars)[index] = way;
                self.expansion += parts.len();
                forms.push(copy);
            }
        }
        Ok(forms.into_iter().map(|form| self.add(form, ty, span)).collect())
    }
}
