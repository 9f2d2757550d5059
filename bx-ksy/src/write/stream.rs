//! Streams and places in them. A stream is written as its bytes, and `view(…, within: …)` reads from those.

use super::block::{Binding, Block, Frame, Item, Site};
use super::value::Text;
use super::window::text_format;
use crate::model::objects::Origin;
use crate::model::resolve::Scope;
use crate::model::term::{Op, Term, Ty};
use crate::spec::{MemberId, Role};
use crate::{Result, fault};

fn stream_of(object: &Term) -> Term {
    object.then(Op::Stream, Ty::Stream)
}

impl Block<'_, '_> {
    fn origin(&self, object: &Term, site: &Site) -> Result<Origin> {
        let unknown = || {
            fault(site.place, "where this object lies is not known here, so it cannot be imported")
        };
        self.model.origin(object)?.map_or_else(unknown, Ok)
    }

    /// The stream that `holder` reads a member from.
    fn source(&self, holder: &Term, id: MemberId) -> Result<Term> {
        match &self.spec.member(id).role {
            Role::Placed { io: Some(io), .. } => {
                self.model.resolve_as(io, &Scope::of(holder, id.0), &Ty::Stream)
            }
            _ => Ok(stream_of(holder)),
        }
    }

    /// A stream as that of the object which opened it, as far as that is known.
    fn plain_stream(&self, stream: &Term, site: &Site) -> Result<Term> {
        let _level = self.model.budget.enter(site.place)?;
        let stream = self.localise(&self.model.unalias(stream)?);
        let (Op::Stream, object) = (&stream.op, stream.base()) else { return Ok(stream) };
        let is_file = match (&object.op, &object.ty) {
            (Op::Root, &Ty::Object(top)) => self.model.root_is_file(top),
            (Op::This | Op::Parent, &Ty::Object(ty)) => self.model.in_file[ty],
            _ => false,
        };
        if is_file {
            return Ok(Term::new(Op::File, Ty::Stream, []));
        }
        if object.op == Op::This || self.is_outer(object) {
            return Ok(stream);
        }
        let plain = self.model.unalias(object.uncast())?;
        if plain.op == Op::If && plain.operands.len() == 3 {
            return self.model.attribute(&plain, "_io", site.place);
        }
        match self.model.origin(object)? {
            Some(origin) if !self.spec.member(origin.member).window.exists() => {
                self.plain_stream(&self.source(&origin.holder, origin.member)?, site)
            }
            None if plain != *object.uncast() => self.plain_stream(&stream_of(&plain), site),
            _ => Ok(stream),
        }
    }

    fn is_own_stream(&self, plain: &Term) -> bool {
        plain.op == Op::File && self.model.in_file[self.variant.ty]
            || *plain == stream_of(&self.this)
    }

    pub fn stream(&mut self, stream: &Term, site: &Site) -> Result<Text> {
        let (plain, own) = (self.plain_stream(stream, site)?, stream_of(&self.this));
        if self.in_function {
            return fault(site.place, "a function has no stream");
        }
        let name = match plain.op {
            _ if self.is_own_stream(&plain) && site.frame == Frame::Own => {
                return Ok(Text::atom("window()"));
            }
            Op::File => self.hoist(&plain, site, |_, _| Ok(Binding::View("0, bytes".into()))),
            Op::Stream if plain == own && self.variant.bits.is_some() => {
                return self.lifted(&own, site);
            }
            Op::Stream if plain == own => {
                self.hoist(&own, site, |block, site| block.binding(&own, site))
            }
            Op::Stream if self.is_outer(plain.base()) => return self.lifted(&plain, site),
            Op::Stream => return self.opened(&plain, site),
            _ => return self.value(&plain, site),
        };
        name.map(Text::atom)
    }

    /// The stream that a member with a window has opened.
    fn opened(&mut self, stream: &Term, site: &Site) -> Result<Text> {
        let (object, origin) = (stream.base().uncast(), self.origin(stream.base(), site)?);
        let member = self.spec.member(origin.member);
        if self.is_direct_field(object) && member.window.is_plain() && self.variant.bits.is_none() {
            let path = self.value(object, &site.used(super::Use::Size))?;
            return Ok(Text::atom(format!("({path}..={path})")));
        }
        let make = |block: &mut Self, site: &Site| {
            if !member.is_field() && member.repeat.is_none() {
                return block.view(&origin.holder, origin.member, true, site).map(Binding::View);
            }
            let source = block.source(&origin.holder, origin.member)?;
            let is_own = block.is_own_stream(&block.plain_stream(&source, site)?);
            let inside = site.framed(if is_own {
                Frame::Own
            } else {
                Frame::Inside { read: None, item: false }
            });
            let outer = block.item.replace(Item::default());
            let bytes = block.window(&origin.scope(), origin.member, true, &inside);
            let bytes =
                std::mem::replace(&mut block.item, outer).unwrap_or_default().around(bytes?);
            block
                .view_arguments(object.then(Op::Offset, Ty::Int), &bytes, &source, site)
                .map(Binding::View)
        };
        self.hoist(&stream.base().then(Op::Stream, Ty::Bytes), site, make).map(Text::atom)
    }

    pub fn size(&mut self, stream: &Term, site: &Site) -> Result<Text> {
        let plain = self.plain_stream(stream, site)?;
        if site.frame == Frame::Own && self.is_own_stream(&plain) && !self.in_function {
            return Ok(Text::atom("here()").binary("+", &Text::atom("remaining()")));
        }
        Ok(Text::atom(format!("len({})", self.stream(&plain, site)?)))
    }

    /// `_io.pos`, or where the present bit stream starts.
    pub fn position(&mut self, term: &Term, site: &Site) -> Result<Text> {
        let own = self.this.then(Op::Pos, Ty::Int);
        if self.in_function || term.op == Op::BitStart && self.variant.bits.is_some() {
            return self.lifted(term, site);
        }
        if term.op == Op::Pos && !self.shares_stream(term.base(), site)? {
            return self.other_position(term, site);
        }
        match &site.frame {
            Frame::Own => Ok(Text::atom("here()")),
            Frame::Bits if term.op == Op::Pos => {
                let start = self.position(&Term::new(Op::BitStart, Ty::Int, []), site)?;
                Ok(start.binary("+", &Text::atom("(here() + 7) / 8")))
            }
            Frame::Inside { read: None, .. } => {
                fault(site.place, "`_io.pos` is not known here, so it cannot be imported")
            }
            frame => {
                let start =
                    Text::atom(self.hoist(&own, site, |block, site| block.binding(&own, site))?);
                let Frame::Inside { read: Some(read), item } = frame else { return Ok(start) };
                if read.as_int() == Some(0) {
                    return Ok(start);
                }
                let before = site.framed(Frame::Inside { read: Some(Term::int(0)), item: *item });
                Ok(start.binary("+", &self.value(read, &before)?))
            }
        }
    }

    fn shares_stream(&self, object: &Term, site: &Site) -> Result<bool> {
        let uses = &self.model.uses[self.variant.ty];
        let is_in_line = |&(id, _): &(MemberId, usize)| {
            let member = self.spec.member(id);
            !member.window.exists()
                && member.parent.is_none()
                && !matches!(member.role, Role::Placed { io: Some(_), .. })
        };
        let is_parent = object.op == Op::Parent && object.base().op == Op::This;
        Ok(is_parent && uses.iter().all(is_in_line)
            || self.is_own_stream(&self.plain_stream(&stream_of(object), site)?))
    }

    /// An outer stream stands still while the block's own is read, and a finished one is where its object ended.
    fn other_position(&mut self, term: &Term, site: &Site) -> Result<Text> {
        match (self.is_outer(term.base()), &term.base().ty) {
            (true, _) if self.model.is_enclosed(self.variant.ty) => self.lifted(term, site),
            (false, &Ty::Object(ty)) => {
                self.exported(term.base(), &Term::this(ty).then(Op::Pos, Ty::Int), site)
            }
            _ => fault(
                site.place,
                "the `pos` of another object's stream is not known here, so it cannot be imported",
            ),
        }
    }

    pub fn start(&mut self, term: &Term, site: &Site) -> Result<Text> {
        let object = term.base();
        if matches!(object.ty, Ty::Object(ty) if self.model.is_enclosed(ty)) {
            return Ok(Text::atom("0"));
        }
        if object.op == Op::This && self.variant.bits.is_none() {
            self.uses_start = true;
            return Ok(Text::atom("_start"));
        }
        if object.op == Op::This || self.is_outer(object) {
            return self.lifted(term, site);
        }
        if self.spec.member(self.origin(object, site)?.member).window.exists() {
            return Ok(Text::atom("0"));
        }
        self.offset(object, site)
    }

    /// Where a member or an item starts. For a whole repetition, that is a list.
    pub fn offset(&mut self, object: &Term, site: &Site) -> Result<Text> {
        let Origin { holder, member: id, index, .. } = self.origin(object, site)?;
        let member = self.spec.member(id);
        if !member.is_field() {
            let pos = self.pos_of(&holder, id)?;
            let pos =
                match (index, self.model.item_bits(id)) {
                    (None, _) => pos,
                    (Some(index), Some(bits)) => pos
                        .arithmetic("+", index.arithmetic("*", Term::int(bits.div_ceil(8).into()))),
                    (Some(index), None) => pos
                        .arithmetic("+", index.arithmetic("*", self.item_size(&holder, id, site)?)),
                };
            return self.value(&pos, site);
        }
        let index = index.map(|index| self.value(&index, site)).transpose()?;
        let (name, all) = (&member.name, self.model.member(&holder, id)?.then(Op::Offset, Ty::Int));
        let is_at_hand = holder.op == Op::This && id.1 < self.horizon && site.frame == Frame::Own;
        let whole = match &index {
            _ if holder.op == Op::This && id.1 == self.horizon && member.repeat.is_none() => {
                return self.position(
                    &holder.then(Op::Pos, Ty::Int),
                    &site.framed(Frame::Inside { read: Some(Term::int(0)), item: false }),
                );
            }
            _ if self.is_outer(&holder) => self.lifted(&all, site)?.text,
            Some(index) if is_at_hand => {
                return Ok(Text::atom(format!("offsetof({name}[{index}])")));
            }
            None if is_at_hand && member.repeat.is_some() => format!("each({name}, offsetof(it))"),
            None if is_at_hand => format!("offsetof({name})"),
            _ => {
                let own = self.model.member(&Term::this(id.0), id)?.then(Op::Offset, Ty::Int);
                self.exported(&holder, &own, site)?.text
            }
        };
        Ok(Text::atom(index.map_or(whole.clone(), |index| format!("{whole}[{index}]"))))
    }

    /// The `size` that all items of a member have.
    fn item_size(&self, holder: &Term, id: MemberId, site: &Site) -> Result<Term> {
        let size = self.spec.member(id).window.size.as_ref();
        let size = size.and_then(|size| self.model.resolve(size, &Scope::of(holder, id.0)).ok());
        size.map_or_else(
            || {
                fault(
                    site.place,
                    "where an item of this instance lies is not known, so it cannot be imported",
                )
            },
            Ok,
        )
    }

    fn pos_of(&self, holder: &Term, id: MemberId) -> Result<Term> {
        match &self.spec.member(id).role {
            Role::Placed { pos: Some(pos), .. } => {
                self.model.resolve_as(pos, &Scope::of(holder, id.0), &Ty::Int)
            }
            _ => Ok(holder.then(Op::Pos, Ty::Int)),
        }
    }

    /// The arguments of the `view` that is an instance of `holder`, or with `raw` the bytes of its window.
    pub fn view(&mut self, holder: &Term, id: MemberId, raw: bool, site: &Site) -> Result<String> {
        let (member, source) = (self.spec.member(id), self.source(holder, id)?);
        if member.repeat.is_some() && holder.varies() {
            return fault(
                site.place,
                "a repeated instance of each item of a repetition cannot be imported here",
            );
        }
        let mut pos = self.pos_of(holder, id)?;
        if let Some(condition) = &member.condition {
            let condition =
                self.model.resolve_as(condition, &Scope::of(holder, id.0), &Ty::Bool)?;
            pos = Term::new(Op::If, Ty::Int, [condition, pos]);
        }
        // Kaitai has moved to `pos` by the time that it looks at the rest.
        let is_own = self.is_own_stream(&self.plain_stream(&source, site)?);
        let frame = if is_own {
            Frame::Own
        } else {
            Frame::Inside { read: Some(Term::int(0)), item: false }
        };
        let inside = Site { guard: site.guard.clone(), ..site.framed(frame) };
        let format = match raw {
            true => self.window(&Scope::of(holder, id.0), id, true, &inside)?,
            false => self.format(holder, id, &inside)?,
        };
        self.view_arguments(pos, &format, &source, site)
    }

    pub fn view_arguments(
        &mut self,
        pos: Term,
        format: &str,
        stream: &Term,
        site: &Site,
    ) -> Result<String> {
        let pos = match &site.guard {
            Some(guard) => Term::new(Op::If, Ty::Int, [guard.clone(), pos]),
            None => pos,
        };
        let pos = self.value(&pos, &site.used(super::Use::Choice))?;
        let plain = self.plain_stream(stream, site)?;
        if plain.op == Op::File {
            return Ok(format!("{pos}, {format}"));
        }
        Ok(format!("{pos}, {format}, within: {}", self.value(&plain, site)?))
    }

    /// `bytes.to_s(encoding)`
    pub fn decoded(&mut self, term: &Term, encoding: &str, site: &Site) -> Result<Text> {
        let format = text_format(encoding, None);
        if format == "utf8" {
            return Ok(Text::atom(format!("text({})", self.value(term.base(), site)?)));
        }
        if format == "ascii" {
            return Ok(Text::atom(format!(
                "{}({})",
                self.writer.helper("ascii_text"),
                self.value(term.base(), site)?
            )));
        }
        let make = |block: &mut Self, site: &Site| {
            block.view_arguments(Term::int(0), &format, term.base(), site).map(Binding::View)
        };
        self.hoist(term, site, make).map(Text::atom)
    }
}
