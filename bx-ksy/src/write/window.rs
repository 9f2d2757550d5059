//! Writing how a member's bytes are marked off and decoded: `size`, `terminator`, `pad-right` and `process`.

use super::Use;
use super::block::{Block, Frame, Site};
use super::value::Text;
use crate::model::resolve::Scope;
use crate::model::sizes::Tail;
use crate::model::term::{Op, Term, Ty, bytes_literal, text_literal};
use crate::spec::{Kind, MemberId, Process, Terminator, TypeId};
use crate::{Result, fault};

/// Text in an encoding, of a size or to the end of its window.
pub(super) fn text_format(encoding: &str, size: Option<&str>) -> String {
    let letters: String = encoding.chars().filter(|c| !matches!(c, '-' | '_')).collect();
    let name = match &*letters.to_ascii_lowercase() {
        "iso88591" => "latin1".into(),
        name @ ("utf8" | "ascii" | "latin1" | "utf16le" | "utf16be") => String::from(name),
        _ => {
            return format!(
                "encoded({}{})",
                text_literal(encoding),
                size.map_or(String::new(), |size| format!(", {size}"))
            );
        }
    };
    size.map_or(name.clone(), |size| format!("{name}({size})"))
}

/// `inner`, of the bytes that `source` gives.
fn via(source: &str, inner: &str) -> String {
    if inner == "bytes" { source.into() } else { format!("via({source}, {inner})") }
}

impl Block<'_, '_> {
    fn size_of(&self, scope: &Scope, id: MemberId) -> Result<Option<Term>> {
        let size = self.spec.member(id).window.size.as_ref();
        size.map(|size| self.model.resolve_as(size, scope, &Ty::Int)).transpose()
    }

    /// The size that printing has to fill a member's window to, unless that follows from the content.
    fn size_to_fill(&self, scope: &Scope, id: MemberId) -> Result<Option<Term>> {
        let moves = |size: &Term| size.has(&|part| matches!(part.op, Op::Pos | Op::Size));
        Ok(self
            .size_of(scope, id)?
            .filter(|size| !moves(size) && !self.writer.plan.sized.contains(&id)))
    }

    /// The item that takes what a type leaves of its own stream.
    pub fn tail(&mut self, site: &Site) -> Result<Option<String>> {
        let size = match self.model.tail(self.variant.ty) {
            _ if self.variant.bits.is_some() => return Ok(None),
            Tail::None | Tail::Left => return Ok(None),
            Tail::Skipped => None,
            Tail::Padded(size) => Some(Term::int(size.into())),
            // Which sizes are derived is not known in the first passes, and a need would stay.
            Tail::Given(_) if !self.writer.plan.is_made => None,
            Tail::Given(id) => {
                let scope =
                    Scope { index: Some(Term::index()), ..Scope::of(&Term::this(id.0), id.0) };
                self.size_to_fill(&scope, id)?.map(|_| self.this.then(Op::Room, Ty::Int))
            }
        };
        Ok(Some(match size {
            Some(size) => format!("pad(max(0, {} - here()))", self.value(&size, site)?),
            None => "skip(bytes, b\"\")".into(),
        }))
    }

    pub fn room(&mut self, term: &Term, site: &Site) -> Result<Text> {
        let origin = self.model.origin(term.base())?;
        match origin
            .map(|origin| self.size_of(&origin.scope(), origin.member))
            .transpose()?
            .flatten()
        {
            Some(size) => self.value(&size, site),
            None => self.lifted(term, site),
        }
    }

    /// That size as it is written within the window.
    fn given_size(&mut self, scope: &Scope, id: MemberId, site: &Site) -> Result<Option<String>> {
        let size = self.size_to_fill(scope, id)?;
        size.map(|size| Ok(self.value(&size, &site.used(Use::Size))?.text)).transpose()
    }

    /// A member's window around its content, or with `raw` around `bytes`.
    pub fn window(
        &mut self,
        scope: &Scope,
        id: MemberId,
        raw: bool,
        site: &Site,
    ) -> Result<String> {
        let (member, size) = (self.spec.member(id), self.size_of(scope, id)?);
        let window = &member.window;
        let text = size.as_ref().map(|size| self.value(size, &site.used(Use::Size))).transpose()?;
        let text = text.map(|size| size.text);
        let inside = site.framed(self.frame_within(id, size, site));
        let content = if raw { "bytes".into() } else { self.content(scope, id, &inside)? };
        let content = self.processed(content, scope, id, &inside)?;
        let is_leaf = raw || matches!(member.kind(), Some(Kind::Bytes | Kind::Text(_)));
        let bounded =
            |inner: &str| format!("sized({}, {inner})", text.as_deref().unwrap_or("remaining()"));
        let is_bounded = text.is_some() || window.to_end;
        // The language looks for the end of UTF-16 in pairs of bytes, and Kaitai in the terminator's own width.
        let unit = if content.contains("utf16") { 2 } else { 1 };
        let is_native = |ending: &Terminator| {
            !ending.include && ending.bytes.len() == unit && (is_leaf || unit == 1)
        };
        Ok(match (&window.terminator, window.pad, &text, member.kind()) {
            (None, None, None, _) if is_leaf => content,
            (None, None, Some(size), _) if content == "bytes" => format!("bytes({size})"),
            (None, None, Some(size), Some(Kind::Text(name))) if window.process.is_none() => {
                text_format(name, Some(size))
            }
            (None, None, ..) => bounded(&content),
            (None, Some(pad), ..) => {
                let padded = |inner| {
                    format!(
                        "padded({}, {inner}, {})",
                        text.as_deref().unwrap_or("remaining()"),
                        bytes_literal(&[pad])
                    )
                };
                if unit == 1 { padded(&*content) } else { via(&padded("bytes"), &content) }
            }
            (Some(ending), None | Some(0), Some(size), _)
                if is_native(ending)
                    && ending.bytes.iter().all(|&byte| byte == 0)
                    && !self.writer.plan.sized.contains(&id) =>
            {
                format!("padded({size}, {content})")
            }
            (Some(ending), pad, ..) if is_bounded => {
                let size = self.given_size(scope, id, &inside)?;
                via(&bounded(&self.cut(ending, pad, size)), &content)
            }
            (Some(ending), ..) if is_native(ending) && ending.consume && ending.required => {
                format!("until({}, {content})", bytes_literal(&ending.bytes))
            }
            (Some(ending), ..) => via(&self.terminated(ending), &content),
        })
    }

    fn frame_within(&self, id: MemberId, size: Option<Term>, site: &Site) -> Frame {
        let member = self.spec.member(id);
        if let Frame::Inside { .. } = site.frame {
            return site.frame.clone();
        }
        let left = || {
            let size = self.this.then(Op::Stream, Ty::Stream).then(Op::Size, Ty::Int);
            size.arithmetic("-", self.this.then(Op::Pos, Ty::Int))
        };
        let read = size.or_else(|| member.window.to_end.then(left));
        Frame::Inside { read, item: member.repeat.is_some() || !member.is_field() }
    }

    /// In a bit stream, the window's bytes are gathered first.
    pub fn window_among_bits(
        &mut self,
        scope: &Scope,
        id: MemberId,
        site: &Site,
    ) -> Result<String> {
        let bytes = match self.size_of(scope, id)? {
            Some(size) => format!("u8[{}]", self.value(&size, &site.used(Use::Size))?),
            None if self.spec.member(id).window.to_end => "many(u8)".into(),
            None => {
                return fault(
                    site.place,
                    "a `terminator` among bits that carry over cannot be imported",
                );
            }
        };
        let inside = site.framed(Frame::Inside { read: Some(Term::int(0)), item: true });
        let inner = self.window(scope, id, false, &inside)?;
        Ok(format!("{}(via({bytes}, {inner}))", self.writer.helper("aligned")))
    }

    /// The bytes before a terminator, or up to its end, with the terminator read.
    fn found(&mut self, ending: &Terminator) -> String {
        let mark = bytes_literal(&ending.bytes);
        let before = match ending.bytes.len() {
            1 => format!("until({mark}, bytes)"),
            _ => format!(
                "{{ content: {}({mark}), {mark}, return content }}",
                self.writer.helper("before")
            ),
        };
        if ending.include {
            format!("map({before}, it + {mark}, it[..-{}])", ending.bytes.len())
        } else {
            before
        }
    }

    /// The bytes of a member that has a terminator and no size.
    fn terminated(&mut self, ending: &Terminator) -> String {
        if ending.consume && ending.required {
            return self.found(ending);
        }
        let (mark, before) = (bytes_literal(&ending.bytes), self.writer.helper("before"));
        let ahead = format!("{{ content: {before}({mark}), peek({mark}), return content }}");
        match (ending.consume, ending.include, ending.required) {
            (true, false, _) => {
                format!("{{ content: {before}({mark}), or_end({mark}), return content }}")
            }
            (true, true, _) => format!("({} | only({before}({mark})))", self.found(ending)),
            (false, false, false) => format!("{before}({mark})"),
            (false, false, true) => ahead,
            (false, true, required) => {
                let found = format!("map({ahead}, it + {mark}, it[..-{}])", ending.bytes.len());
                if required { found } else { format!("({found} | only({before}({mark})))") }
            }
        }
    }

    /// The bytes of a window up to a terminator, or without one up to its padding.
    fn cut(&mut self, ending: &Terminator, pad: Option<u8>, size: Option<String>) -> String {
        let found = self.found(ending);
        let fill = pad.map(|pad| bytes_literal(&[pad]));
        let rest = match &size {
            Some(size) => format!(
                "pad(max(0, ({size}) - here()){})",
                fill.as_ref().map_or(String::new(), |fill| format!(", {fill}"))
            ),
            None => "skip(bytes, b\"\")".into(),
        };
        let whole = match fill {
            Some(fill) => {
                format!("padded({}, bytes, {fill})", size.as_deref().unwrap_or("remaining()"))
            }
            None => "bytes".into(),
        };
        format!("{{ content: {found}, {rest}, return content }} | {whole}")
    }

    /// `strz`, where other arms are not.
    pub fn terminated_arm(
        &mut self,
        scope: &Scope,
        id: MemberId,
        (encoding, nul): (&str, &[u8]),
        site: &Site,
    ) -> Result<String> {
        let text = text_format(encoding, None);
        if !self.spec.member(id).window.exists() {
            return Ok(format!("until({}, {text})", bytes_literal(nul)));
        }
        Ok(format!(
            "padded({}, {text})",
            self.given_size(scope, id, site)?.as_deref().unwrap_or("remaining()")
        ))
    }

    fn processed(
        &mut self,
        content: String,
        scope: &Scope,
        id: MemberId,
        site: &Site,
    ) -> Result<String> {
        Ok(match &self.spec.member(id).window.process {
            None => content,
            Some(Process::Zlib) => {
                format!("{}({})", self.writer.helper("front"), via("zlib", &content))
            }
            Some(Process::Xor(key)) => {
                let key = self.value(&self.model.resolve(key, scope)?, site)?;
                via(&format!("xor({key})"), &content)
            }
            Some(Process::Rotate { left, count }) => {
                let count = self.model.resolve_as(count, scope, &Ty::Int)?;
                let count = self.value(
                    &if *left { count } else { Term::int(8).arithmetic("-", count) },
                    site,
                )?;
                format!("via({}({count}), {content})", self.writer.helper("rotated"))
            }
        })
    }

    /// A call of a type within a window, of which it may leave some bytes.
    pub fn with_slack(
        &mut self,
        call: String,
        scope: &Scope,
        id: MemberId,
        ty: TypeId,
        site: &Site,
    ) -> Result<String> {
        let (tail, is_plain) = (self.model.tail(ty), self.spec.member(id).window.is_plain());
        let own = self.model.type_bits(ty).map(|bits| bits.div_ceil(8));
        if matches!(tail, Tail::None | Tail::Padded(_) | Tail::Given(_))
            || is_plain && own.is_some() && own == self.model.constant_size(id)
        {
            return Ok(call);
        }
        Ok(match if is_plain { self.given_size(scope, id, site)? } else { None } {
            Some(size) => format!("{}({size}, {call})", self.writer.helper("filled")),
            None if tail == Tail::Left => format!("{}({call})", self.writer.helper("front")),
            None => call,
        })
    }
}
