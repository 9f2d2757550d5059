//! Parsing a format within bytes of its own.

use super::super::function::SITE;
use super::super::generator::Generator;
use super::super::operand::{Operand, Ty, byte_string};
use super::super::uses::Need;
use crate::emit::model::TypeId;
use crate::program::*;
use crate::wire::frame::Framing;
use alloc::{format, string::String};

/// How many calls a bound on the size of a buffer looks through.
pub(in crate::emit::rust) const CALLS: u32 = 6;

impl Generator<'_> {
    pub(super) fn parse_window(
        &mut self,
        id: NodeId,
        window: Window,
        inner: NodeId,
        want: Option<TypeId>,
    ) -> String {
        let (pool, facts, mut out) = (self.tables.pool, self.tables.facts(inner), String::new());
        let head = match window {
            Window::Sized(size) => format!("sized({}", self.size(size).or_zero()),
            Window::Prefixed(length) => {
                format!("sized({}", self.parse_length(length, "size", &mut out))
            }
            Window::Padded { size, unit } => {
                format!("padded({}, {unit}", self.size(size).or_zero())
            }
            Window::Filled { size, fill, right: false } => {
                format!("filled({}, {}", self.size(size).or_zero(), byte_string(fill.of(pool)))
            }
            Window::Filled { size, fill, .. } => format!(
                "right({}, {}, {}",
                self.size(size).or_zero(),
                byte_string(fill.of(pool)),
                facts.min_size
            ),
            Window::Until { terminator, unit } => {
                format!("until({}, {unit}", byte_string(terminator.of(pool)))
            }
            Window::Within(class) => format!("within({}", self.class(class)),
            Window::Framed(framing) => {
                let plain = self.model.sets.most_bytes(inner, CALLS);
                let stuffed = plain.saturating_add(if framing == Framing::Cobs {
                    plain / 254 + 1
                } else {
                    plain
                });
                format!(
                    "framed::<{}, _>(rt::Framing::{framing:?}",
                    self.buffer(&self.model.context_of(inner), stuffed)
                )
            }
            Window::TextFile { legacy } => {
                format!("text_file::<{}, _>({legacy}", self.file_store())
            }
            Window::Bitstream { lsb } => {
                let most = self.model.sets.most_bytes(inner, CALLS).div_ceil(8);
                let bytes = self.buffer(
                    &self.model.context_of(id),
                    if most > usize::MAX / 16 { usize::MAX } else { most + 1 },
                );
                format!(
                    "bitstream::<{}, _>({lsb}, {}, {}",
                    bytes * 8,
                    facts.min_size.div_ceil(8),
                    facts.fixed
                )
            }
            Window::Region { gaps, .. } => format!("region({gaps}"),
            Window::Via(via) => {
                let (start, bytes) = (self.start(&mut out), self.gathered(via, &mut out));
                format!("via({start}, {bytes}")
            }
            Window::At(at) if at.is_on_request() => return self.give(id, &Operand::null(), want),
            Window::At(at) if at.purpose == Purpose::Expression => {
                return self.parse_view(at, inner, want);
            }
            Window::At(at) => return self.parse_target(at, inner, want),
        };
        let read = match window {
            // It may be read again with more bits.
            Window::Bitstream { .. } => self.attempt("r", |this| this.parse(inner, want)),
            _ => self.reader(inner, want),
        };
        out + &format!("r.{head}, {read})?")
    }

    /// The type of a text file's text. With no heap and no bound, the file must be UTF-8 already.
    pub fn file_store(&mut self) -> String {
        let place = self.model.context_of(self.node());
        let is_bounded = self.options.bounds.iter().any(|it| it.0 == place.key);
        match self.options.heap {
            true => "String".into(),
            false => format!(
                "heapless::String<{}>",
                if is_bounded { self.bound(&place, None, "bytes") } else { 0 }
            ),
        }
    }

    /// Reads the source of a `via`, and gives its bytes.
    fn gathered(&mut self, via: Via, out: &mut String) -> String {
        let source = self.parse_operand(via.source, "source", out);
        let bytes = if matches!(source.ty, Ty::Text | Ty::Bytes) {
            self.echoed(&source)
        } else {
            let (name, ty) = (
                self.fresh("bytes"),
                self.byte_store(self.model.sets.most_bytes(via.source, CALLS)),
            );
            *out += &format!("let {name}: {ty} = r.check({}.gather())?;", self.val(&source));
            format!("(&{name}[..])")
        };
        self.define_decoded(via, &bytes, out);
        bytes
    }

    /// Fills the slot of `decoded(field)`.
    pub fn define_decoded(&mut self, via: Via, bytes: &str, out: &mut String) {
        if let Some(slot) = via.decoded.filter(|_| self.needs(via.decoded, Need::Value)) {
            self.define(slot, "decoded", Operand::new(bytes, Ty::Bytes), out);
        }
    }

    /// Fills the slot with the offset and the bytes of a target.
    pub fn define_place(&mut self, at: At, offset: &str, span: &str, out: &mut String) {
        if let Some(slot) = at.place.filter(|_| self.needs(at.place, Need::Value)) {
            self.define(slot, "target_offset", Operand::size(offset), out);
        }
        if let Some(slot) = at.place.filter(|_| self.needs(at.place, Need::Span)) {
            self.define_span(slot, Need::Span, "target", span, out);
        }
    }

    fn parse_target(&mut self, at: At, inner: NodeId, want: Option<TypeId>) -> String {
        let (distance, read) = (self.size(at.offset).or_zero(), self.reader(inner, want));
        let [value, offset, span] = ["target", "offset", "span"].map(|name| self.fresh(name));
        let mut out = match at.last {
            true => {
                format!("let ({value}, {offset}, {span}) = r.last({SITE}, {distance}, {read})?;")
            }
            false => format!(
                "let {offset} = {distance}; let ({value}, {span}) = r.target({SITE}, {offset}, {read})?;"
            ),
        };
        self.define_place(at, &offset, &span, &mut out);
        out + &value
    }

    /// A view is null if its offset is, and may read from other bytes than the region's.
    fn parse_view(&mut self, at: At, inner: NodeId, want: Option<TypeId>) -> String {
        let mut read = match at.within.map(|bytes| self.expr(bytes)) {
            Some(bytes) => {
                let mut out = String::new();
                let never =
                    Operand::new(self.refuse("&[u8]", "Expression", "it is not bytes"), Ty::Bytes);
                let bytes = self.string(&bytes, false, &mut out).unwrap_or(never).code;
                let (offset, read) = (self.size(at.offset).or_zero(), self.reader(inner, want));
                format!("{out} r.elsewhere({bytes}, {offset}, {}, {read})?", at.last)
            }
            None => self.parse_target(at, inner, want),
        };
        if self.model.sets.expr(at.offset).null {
            let offset = self.expr(at.offset);
            let (is_absent, null) =
                (self.equal(&offset, &Operand::null()), self.give(inner, &Operand::null(), want));
            read = format!("if {} {{ {null} }} else {{ {read} }}", is_absent.code);
        }
        format!("r.view(|r| Ok({{ {read} }}))?")
    }
}
