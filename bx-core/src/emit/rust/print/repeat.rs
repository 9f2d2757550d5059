//! Printing repetitions, and the pieces of a `concat`.

use super::super::expr::Size;
use super::super::generator::Generator;
use super::super::operand::{Miss, Operand, Ty};
use super::super::parse::leaf::{codec_of, limit};
use super::super::parse::repeat::Carried;
use super::super::uses::Need;
use crate::emit::model::{Length, Origin, Row, Type};
use crate::program::*;
use crate::stack::deeper;
use crate::value::cell::Cell;
use alloc::{format, string::String, vec::Vec};

impl Generator<'_> {
    /// Checks the number of items, or writes it.
    fn print_count(&mut self, count: Count, found: &str, unit: &str) -> String {
        match count {
            Count::Free { min: 0, max: u32::MAX } => String::new(),
            Count::Free { min, max } => {
                format!("w.count({found}, {min}, {}, {unit:?})?;", limit(max))
            }
            Count::Exactly(count) => match self.size(count) {
                Size::Unknown(_) => String::new(),
                count => format!("w.count_is({found}, {}, {unit:?})?;", count.as_option()),
            },
            Count::Prefixed(count) => self.print_length(count, found),
        }
    }

    /// Carries the state past `it`, and checks that `until` holds of it if and only if it `is_last`.
    fn check_last(
        &mut self,
        repeat: &Repeat,
        state: Option<&Carried>,
        it: &Operand,
        is_last: &str,
    ) -> String {
        self.next_state(repeat, state, it, |this, until| {
            let agrees =
                this.binary(Binary::Equal, until, &Operand::new(format!("({is_last})"), Ty::Bool));
            let agrees = this.truth(&agrees, true);
            this.ensure(
                &agrees,
                "",
                "Constraint",
                "`until` must hold of the last item, and of no other",
            )
        })
    }

    pub(super) fn print_repeat(
        &mut self,
        id: NodeId,
        repeat: &Repeat,
        value: &Operand,
    ) -> Option<String> {
        let mut out = String::new();
        if repeat.collect.joins() {
            let whole = self.string(value, repeat.collect == Collect::Text, &mut out)?;
            return Some(out + &self.print_pieces(repeat, &whole));
        }
        let is_own = |row: &Row| row.origins.contains(&Origin::Node(id));
        let is_list = |row: &Row| matches!(row.ty, Type::List(item, _) if matches!(self.model[item].ty, Type::Entry(..)) == (repeat.collect == Collect::Dict));
        let list = match value.ty {
            _ if repeat.collect == Collect::Nothing => Operand::null(),
            Ty::Data(ty) if self.members(ty).into_iter().any(is_own) => {
                self.member(value, Miss::Unsuited, &is_own)?
            }
            Ty::Data(ty) if is_list(&self.model[ty]) => value.clone(),
            Ty::Data(_) | Ty::Any | Ty::Maybe => {
                let shaped = format!(
                    "{}.shaped(rt::Kind::{:?}, None)",
                    self.val(value),
                    repeat.collect.kind()
                );
                Operand::new(self.unwrapped(&shaped, Miss::Unsuited), Ty::Any)
            }
            _ => return None,
        };
        let (list, [index, item]) =
            (self.bind("list", &list, &mut out), ["index", "item"].map(|name| self.fresh(name)));
        let (code, of) = (
            &list.code,
            if let Ty::Data(ty) = list.ty
                && let Type::List(item, length) = self.model[ty].ty
            {
                Some((item, length))
            } else {
                None
            },
        );
        let (count, head, it) = match (of, repeat.count) {
            (Some((of, _)), _) => (
                format!("{code}.len()"),
                format!("({index}, {item}) in {code}.iter().enumerate()"),
                self.load(&format!("(*{item})"), of),
            ),
            _ if list.ty == Ty::Any => (
                format!("{code}.count()"),
                format!("({index}, {item}) in {code}.parts().enumerate()"),
                Operand::variable(&item, Ty::Any),
            ),
            (_, rule) => {
                let (size, count) = (
                    if let Count::Exactly(count) = rule {
                        self.size(count)
                    } else {
                        Size::Known("0".into())
                    },
                    self.fresh("count"),
                );
                out += &format!("let {count} = w.layout_size({});", self.layout_size(&size));
                (count.clone(), format!("{index} in 0..{count}"), Operand::null())
            }
        };
        let state = self.start_state(repeat, &it, &mut out);
        let is_array = matches!((of, repeat.count), (Some((_, Length::Exactly(own))), Count::Exactly(count)) if self.tables.constant_size(count) == Some(own as u32));
        if !is_array {
            out += &self.print_count(repeat.count, &count, "items");
        }
        if repeat.until.is_some() {
            out += &self.ensure(
                &Operand::new(format!("{count} > 0"), Ty::Bool),
                "",
                "Constraint",
                "`until` holds of no item",
            );
        }
        if let Some((number, order)) = of.and_then(|(item, _)| self.plain_numbers(repeat, item)) {
            return Some(out + &format!("w.numbers(&{code}[..], {number}::to_{order}_bytes)?;"));
        }
        let spans = self.needs(repeat.spans, Need::Items).then(|| self.fresh("spans"));
        out.extend(
            spans
                .as_ref()
                .map(|spans| format!("let mut {spans} = <{}>::new();", self.growing("rt::Span"))),
        );
        let body = self.with_state(state.as_ref(), |this| {
            this.with_slot(repeat.index, Operand::size(&index), |this| {
                let mut body = this.print_separator(repeat, &index);
                let start = this.fresh("start");
                body.extend(spans.as_ref().map(|_| format!("let {start} = w.pos();")));
                let write = this.print(repeat.item, &it)
                    + &this.check_last(
                        repeat,
                        state.as_ref(),
                        &it,
                        &format!("{index} + 1 == {count}"),
                    );
                body += &format!("w.item({index}, |w| Ok({{ {write} }}))?;");
                body.extend(spans.as_ref().map(|spans| {
                    format!("w.push(&mut {spans}, {})?;", this.item_place(repeat, &start))
                }));
                body + if repeat.collect == Collect::Nothing { "w.charge_layout()?;" } else { "" }
            })
        });
        out += &format!("for {head} {{ {body} }}");
        if let Some((slot, spans)) = repeat.spans.zip(spans) {
            let name = self.define_span(slot, Need::Items, "item", &spans, &mut out);
            // The places of targets count from their region, and do not move with the output.
            self.scope.spans.retain(|it| repeat.target.is_none() || it.1 != name);
        }
        Some(out)
    }

    fn print_separator(&mut self, repeat: &Repeat, index: &str) -> String {
        repeat.separator.map_or(String::new(), |it| {
            format!("if {index} > 0 {{ {} }}", self.print(it, &Operand::null()))
        })
    }

    fn print_pieces(&mut self, repeat: &Repeat, whole: &Operand) -> String {
        let [prefix, rest, count, piece] =
            ["prefix", "rest", "count", "piece"].map(|name| self.fresh(name));
        let (it, mut out) = (Operand::new(&piece, whole.ty.clone()), String::new());
        let (state, first) = (self.start_state(repeat, &it, &mut out), self.scope.spans.len());
        if let Count::Prefixed(node) = repeat.count {
            out += &format!("let {prefix} = w.reserve({})?;", self.least_width(node));
        }
        let least = if let Count::Free { min, .. } = repeat.count { min } else { 0 }
            .max(repeat.until.is_some().into());
        let body = self.with_state(state.as_ref(), |this| {
            this.with_slot(repeat.index, Operand::size(&count), |this| {
                let (separator, most) = (this.print_separator(repeat, &count), this.most(repeat.item, &rest, whole.ty == Ty::Text, true));
                let write = this.attempt(&format!("w, {piece}"), |this| format!("{{ {} }}", this.print(repeat.item, &it)));
                let check = this.check_last(repeat, state.as_ref(), &it, &format!("{rest}.is_empty()"));
                format!("{separator} let {piece} = w.piece(&mut {rest}, {count}, |{rest}| {most}, {write})?; {check}")
            })
        });
        let more = if least > 0 { format!("|| {count} < {least}") } else { String::new() };
        out += &format!(
            "let mut {rest} = {}; let mut {count} = 0_usize; while !{rest}.is_empty() {more} {{ {body} {count} += 1; }}",
            whole.code
        );
        out + &match repeat.count {
            Count::Prefixed(node) => self.patch_length(node, &prefix, &count, first),
            rule => self.print_count(rule, &count, "pieces"),
        }
    }

    /// Code for a bound on how much of `rest` a node can print; 0 if it cannot start. Within a part
    /// that fills slots of its own, those are not `settled` yet.
    fn most(&mut self, id: NodeId, rest: &str, is_text: bool, settled: bool) -> String {
        let (tables, any) = (self.tables, || String::from("usize::MAX"));
        let settled = settled
            && match *tables.node(id) {
                Node::Block { items, .. } => {
                    items.of(tables.items).iter().all(|it| it.is_field() || it.slot.is_none())
                }
                node => !matches!(node, Node::Call { .. }),
            };
        let bytes = if is_text { format!("{rest}.as_bytes()") } else { rest.into() };
        let number = |int: Option<i128>| {
            int.and_then(|int| u32::try_from(int).ok()).map_or(any(), |it| format!("{it}"))
        };
        let characters = |count: usize| {
            if count >= u32::MAX as usize {
                any()
            } else {
                format!("rt::Pieces::first({rest}, {count})")
            }
        };
        match *tables.node(id) {
            Node::Leaf(Leaf::Chars { class, max, .. }) => format!(
                "({}).prefix({bytes}, {}).1",
                self.class(class).replace('&', ""),
                limit(max)
            ),
            Node::Leaf(Leaf::Fail(_)) => "0".into(),
            Node::Const { value, .. } => match tables.constant(value) {
                Some(piece) if piece.is_string() => format!(
                    "rt::if_next({bytes}, {})",
                    super::super::operand::byte_string(self.tree().bytes(piece))
                ),
                Some(_) => "0".into(),
                None => characters(crate::run::print::pieces::gives_at_most(&tables, value)),
            },
            Node::Map { forward, .. } => {
                characters(crate::run::print::pieces::gives_at_most(&tables, forward))
            }
            Node::Enum { labels, open: false, .. } => format!(
                "{}",
                labels.of(tables.labels).iter().map(|it| it.text.b).max().unwrap_or(0)
            ),
            Node::Repeat(repeat) => match tables.repeats[repeat.index()] {
                Repeat { item, count: Count::Exactly(count), collect: Collect::Text, .. }
                    if matches!(tables.node(item), Node::Leaf(Leaf::Chars { max: 1, .. })) =>
                {
                    characters(tables.constant_size(count).unwrap_or(u32::MAX) as usize)
                }
                _ => any(),
            },
            Node::Window { window, inner } => {
                let size = match window {
                    Window::Sized(size)
                    | Window::Padded { size, .. }
                    | Window::Filled { size, .. } => match *tables.expr(size) {
                        Expr::Slot(slot) if settled => {
                            let known = self
                                .scope
                                .slots
                                .get(&(slot, Need::Value))
                                .filter(|it| it.as_int().is_some() && !it.may_fail());
                            known.map_or(any(), |it| {
                                format!("usize::try_from({}).unwrap_or(usize::MAX)", it.typed())
                            })
                        }
                        _ => number(tables.constant(size).and_then(Cell::as_int)),
                    },
                    Window::Prefixed(length) => number(Some(tables.int_range(length).1)),
                    _ => any(),
                };
                match *tables.node(inner) {
                    Node::Leaf(Leaf::Bytes) => size,
                    Node::Leaf(Leaf::Text(encoding))
                        if encoding.is_page() && !self.options.heap =>
                    {
                        format!("rt::Pieces::first({rest}, {size})")
                    }
                    Node::Leaf(leaf @ Leaf::Text(_)) => {
                        format!("rt::fitting({bytes}, {}, {size})", codec_of(leaf))
                    }
                    _ => deeper(|| self.most(inner, rest, is_text, settled)),
                }
            }
            _ => {
                let parts = tables.branches(id).chain(tables.carrier(id));
                match &parts
                    .map(|it| deeper(|| self.most(it, rest, is_text, settled)))
                    .collect::<Vec<_>>()[..]
                {
                    [] => any(),
                    [only] => only.clone(),
                    bounds => format!("rt::longest(&[{}])", bounds.join(", ")),
                }
            }
        }
    }
}
