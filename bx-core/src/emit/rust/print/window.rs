//! Printing what surrounds a window's content: its size, padding, delimiter or encoding.

use super::super::expr::Size;
use super::super::generator::Generator;
use super::super::operand::{Miss, Operand, Ty, byte_string};
use super::super::parse::window::CALLS;
use crate::Encoding;
use crate::program::*;
use crate::value::cell::Kind;
use alloc::{format, string::String};

impl Generator<'_> {
    pub(super) fn print_window(
        &mut self,
        id: NodeId,
        window: Window,
        inner: NodeId,
        value: &Operand,
    ) -> String {
        let pool = self.tables.pool;
        let layout_size = |this: &mut Self, size| {
            let size = this.size(size);
            this.layout_size(&size)
        };
        let head = match window {
            // The rest of it is a gap.
            Window::Sized(size) if self.tables.is_region(id) => {
                format!("gapped({}, ", self.size(size).as_option())
            }
            Window::Sized(size) => format!("sized({}, ", self.size(size).as_option()),
            Window::Prefixed(length) => return self.print_prefixed(length, inner, value),
            Window::Padded { size, unit } => {
                format!("padded({}, {unit}, ", layout_size(self, size))
            }
            Window::Filled { size, fill, right: false } => {
                format!("filled({}, {}, ", layout_size(self, size), byte_string(fill.of(pool)))
            }
            Window::Filled { size, fill, .. } => {
                format!(
                    "right({}, {}, {}, ",
                    layout_size(self, size),
                    byte_string(fill.of(pool)),
                    self.tables.facts(inner).min_size
                )
            }
            Window::Until { terminator, unit } => {
                format!("until({}, {unit}, ", byte_string(terminator.of(pool)))
            }
            Window::Within(class) => format!("within({}, ", self.class(class)),
            Window::Framed(framing) => format!("framed(rt::Framing::{framing:?}, "),
            Window::TextFile { .. } => format!("text_file::<{}>(", self.file_store()),
            Window::Bitstream { lsb } => format!("bitstream({lsb}, "),
            Window::Region { gaps: true, .. } if self.options.heap => {
                let fix_ups = self.scope.fix_ups.len();
                let write = self.writer(inner, value);
                // Each pass leaves the same fix-ups anew.
                let lists =
                    self.scope.fix_ups.iter().skip(fix_ups).map(|it| it.1.list.clone()).next();
                if lists.is_some() {
                    self.reject(
                        id,
                        "generated code cannot have a derived field wait outside its region",
                        "move the field out of the region",
                    );
                }
                return format!("w.region({write})?;");
            }
            Window::Region { .. } => "sized(None, ".into(),
            Window::Via(via) => return self.print_via(via, inner, value),
            Window::At(at) if at.purpose == Purpose::Value => {
                return self.print_target(at, inner, value);
            }
            // What a view will see shows when the output is parsed back.
            Window::At(_) => {
                return self
                    .scope
                    .shown
                    .as_ref()
                    .map_or(String::new(), |shown| format!("{shown} = rt::Val::Unknown;"));
            }
        };
        format!("w.{head}{})?;", self.writer(inner, value))
    }

    fn print_prefixed(&mut self, length: NodeId, inner: NodeId, value: &Operand) -> String {
        let mut out = String::new();
        // Text and bytes that are written as they are tell their size beforehand.
        if let Node::Leaf(leaf @ (Leaf::Bytes | Leaf::Text(Encoding::Utf8 | Encoding::Ascii))) =
            *self.tables.node(inner)
        {
            let Some(string) = self.string(value, leaf != Leaf::Bytes, &mut out) else {
                return self.unsuited(inner);
            };
            let string = self.bind("content", &string, &mut out);
            return out
                + &self.print_length(length, &format!("({}).len()", string.code))
                + &self.print(inner, &string);
        }
        let [prefix, start, size] = ["prefix", "start", "size"].map(|name| self.fresh(name));
        let (first, write) = (self.scope.spans.len(), self.writer(inner, value));
        out += &format!(
            "let {prefix} = w.reserve({})?; let {start} = w.window({write})?;",
            self.least_width(length)
        );
        out + &format!("let {size} = w.pos() - {start};")
            + &self.patch_length(length, &prefix, &size, first)
    }

    /// Writes a size or count.
    pub(super) fn print_length(&mut self, node: NodeId, length: &str) -> String {
        let chain = core::mem::take(&mut self.scope.chain);
        let code = self.print(node, &Operand::size(length));
        self.scope.chain = chain;
        code
    }

    /// The same over the bytes `blank`, after which lie the spans from the `first` on.
    pub(super) fn patch_length(
        &mut self,
        node: NodeId,
        blank: &str,
        length: &str,
        first: usize,
    ) -> String {
        let write = format!("|w| Ok({{ {} }})", self.print_length(node, length));
        if self.tables.facts(node).fixed {
            return format!("w.patch({blank}, {write})?;");
        }
        let moved = self.fresh("moved");
        format!("let {moved} = w.resize({blank}, {write})?; {}", self.follow(first, &moved))
    }

    fn print_via(&mut self, via: Via, inner: NodeId, value: &Operand) -> String {
        let most = self
            .model
            .sets
            .most_bytes(inner, CALLS)
            .min(self.model.sets.most_bytes(via.source, CALLS));
        let (name, ty) = (self.fresh("decoded"), self.byte_store(most));
        let mut out = format!("let {name}: {ty} = w.via({})?;", self.writer(inner, value));
        let bytes = format!("(&{name}[..])");
        self.define_decoded(via, &bytes, &mut out);
        let source = match via.takes {
            Kind::Text => Operand::new(
                self.unwrapped(&format!("core::str::from_utf8({bytes}).ok()"), Miss::Unsuited),
                Ty::Text,
            ),
            Kind::List => {
                let ty = self.model.int_list(
                    (0, 255),
                    Some(most).filter(|&it| it < usize::MAX),
                    self.node(),
                );
                self.hold(
                    "list",
                    &format!("w.check(rt::List::of({name}.iter().copied()))?"),
                    ty,
                    &mut out,
                )
                .1
            }
            _ => Operand::new(bytes, Ty::Bytes),
        };
        let (source, chain) =
            (self.bind("source", &source, &mut out), core::mem::take(&mut self.scope.chain));
        out += &self.print(via.source, &source);
        self.scope.chain = chain;
        out
    }

    fn print_target(&mut self, at: At, inner: NodeId, value: &Operand) -> String {
        self.need_heap("printing a target");
        let given =
            if at.last { Size::Unknown(String::new()) } else { self.size(at.offset) }.as_option();
        let target = format!(
            "rt::Target {{ at: {given}, last: {}, order: {}, align: {} }}",
            at.last,
            at.order,
            1u64 << at.align
        );
        let (first, write) = (self.scope.spans.len(), self.writer(inner, value));
        let [offset, span, moved] = ["offset", "span", "moved"].map(|name| self.fresh(name));
        let mut out = format!(
            "let ({offset}, {span}, {moved}) = w.target({target}, {write})?; {}",
            self.follow(first, &moved)
        );
        self.define_place(at, &offset, &span, &mut out);
        out
    }
}
