//! Parsing repetitions.

use super::super::generator::Generator;
use super::super::operand::{Operand, Ty};
use super::super::uses::Need;
use super::leaf::{limit, native};
use crate::emit::model::{Length, Origin, Row, Type, TypeId};
use crate::program::*;
use alloc::{format, string::String};

/// The variable of a repetition's `state`.
pub(in crate::emit::rust) struct Carried {
    name: String,
    pub value: Operand,
    state: State,
}

impl Generator<'_> {
    /// A size or count that is written in the bytes.
    pub(super) fn parse_length(&mut self, id: NodeId, name: &str, out: &mut String) -> String {
        let length = self.parse_operand(id, name, out);
        self.as_size(&length)
    }

    /// The type and byte order of a list's items, if they are plain numbers of the type `item`.
    pub fn plain_numbers(
        &mut self,
        repeat: &Repeat,
        item: TypeId,
    ) -> Option<(String, &'static str)> {
        let Node::Leaf(leaf @ (Leaf::Int(codec) | Leaf::Float(codec))) =
            *self.tables.node(repeat.item)
        else {
            return None;
        };
        let is_plain = repeat.separator.is_none()
            && repeat.it.is_none()
            && repeat.state.is_none()
            && repeat.spans.is_none();
        let name = native(leaf)?.0;
        (is_plain && name == self.rust_type(item, "'_"))
            .then_some((name, if codec.big { "be" } else { "le" }))
    }

    pub(super) fn parse_repeat(
        &mut self,
        id: NodeId,
        repeat: &Repeat,
        want: Option<TypeId>,
    ) -> String {
        let is_own = |row: &Row| match repeat.collect {
            Collect::Text => matches!(row.ty, Type::Text(_)),
            Collect::Bytes => matches!(row.ty, Type::Bytes(_)),
            _ => row.origins.contains(&Origin::Node(id)),
        };
        let (member, mut out) = (want.and_then(|want| self.inject(want, &is_own)), String::new());
        if want.is_some() && member.is_none() {
            return self.without_value(id, want);
        }
        let (item, is_array) = match member.as_ref().map(|it| (it.ty, &self.model[it.ty].ty)) {
            Some((_, &Type::List(item, length))) => {
                (Some(item), matches!(length, Length::Exactly(_)))
            }
            other => (other.map(|it| it.0), false),
        };
        let count = match repeat.count {
            Count::Free { .. } => None,
            Count::Exactly(count) => Some(self.size(count).or_zero()),
            Count::Prefixed(count) => Some(self.parse_length(count, "count", &mut out)),
        };
        let numbers = item
            .filter(|_| repeat.collect == Collect::List)
            .and_then(|item| self.plain_numbers(repeat, item));
        let (plan, whole) = (self.plan(repeat, count.as_deref()), member.as_ref().map(|it| it.ty));
        let code = match (numbers, count) {
            (Some((number, order)), _) if is_array => {
                format!("r.number_array({number}::from_{order}_bytes)?")
            }
            (Some((number, order)), Some(count)) => {
                format!("r.numbers({count}, {number}::from_{order}_bytes)?")
            }
            _ if repeat.it.is_some()
                || repeat.state.is_some()
                || self.needs(repeat.spans, Need::Items) =>
            {
                self.parse_loop(repeat, &plan, whole, item, &mut out)
            }
            _ => {
                let read = self.item_reader(repeat, item, false);
                match whole {
                    None => format!("r.list::<_, ()>({plan}, {read})?"),
                    Some(whole) if repeat.collect.joins() => format!(
                        "r.list::<_, rt::Join<{}>>({plan}, {read})?.0",
                        self.rust_type(whole, "'_")
                    ),
                    Some(_) => {
                        format!("r.{}({plan}, {read})?", if is_array { "array" } else { "list" })
                    }
                }
            }
        };
        out + &member.map_or(code.clone(), |member| member.wrap(&code))
    }

    /// The `rt::Repeat` of a repetition.
    fn plan(&self, repeat: &Repeat, count: Option<&str>) -> String {
        let mut plan = match (repeat.count, count) {
            (Count::Free { min, max }, _) if (min, max) != (0, u32::MAX) => {
                format!("rt::Repeat::between({min}, {})", limit(max))
            }
            (_, Some(count)) => format!("rt::Repeat::exactly({count})"),
            _ => "rt::Repeat::MANY".into(),
        };
        let facts = self.tables.facts(repeat.item);
        let is_sized = facts.fixed
            && facts.min_size > 0
            && count.is_none()
            && repeat.collect == Collect::List
            && repeat.separator.is_none();
        let modifiers = [
            (is_sized && repeat.until.is_none()).then(|| format!(".of_size({})", facts.min_size)),
            repeat.separator.map(|_| ".separated()".into()),
            repeat.until.map(|_| ".until()".into()),
            (!matches!(repeat.collect, Collect::List | Collect::Dict)).then(|| ".hidden()".into()),
            repeat.idle.map(|idle| format!(".idle({idle})")),
        ];
        plan.extend(modifiers.into_iter().flatten());
        plan
    }

    /// A closure that reads an item with the separator before it, and perhaps gives its span too.
    fn item_reader(&mut self, repeat: &Repeat, want: Option<TypeId>, with_span: bool) -> String {
        self.scoped(|this| {
            let index = this.fresh("index");
            this.with_slot(repeat.index, Operand::size(&index), |this| {
                this.attempt(&format!("r, {index}"), |this| {
                    let separator = repeat
                        .separator
                        .map(|it| format!("if {index} > 0 {{ {}; }}", this.parse(it, None)));
                    let mut out = separator.unwrap_or_default();
                    if !with_span {
                        return format!("{{ {out} {} }}", this.parse(repeat.item, want));
                    }
                    let (start, item) = (this.start(&mut out), this.fresh("item"));
                    out += &format!("let {item} = {};", this.parse(repeat.item, want));
                    format!("{{ {out} ({item}, {}) }}", this.item_place(repeat, &start))
                })
            })
        })
    }

    /// The span of an item that has just been passed from `start`, or of its target.
    pub fn item_place(&self, repeat: &Repeat, start: &str) -> String {
        let of = |need| self.scope.slots.get(&(repeat.target?, need));
        match of(Need::Value).zip(of(Need::Span)) {
            Some((offset, span)) => format!("{}.placed({})", span.code, offset.code),
            None => format!("{}.since({start})", self.scope.io),
        }
    }

    /// Declares the variable of a repetition's state. `it` stands for an item.
    pub fn start_state(
        &mut self,
        repeat: &Repeat,
        it: &Operand,
        out: &mut String,
    ) -> Option<Carried> {
        let state = repeat.state?;
        let first = self.expr(state.first);
        let ty = self.with_slot(repeat.it, it.clone(), |this| {
            this.with_slot(repeat.index, Operand::size("index"), |this| {
                this.state_type(&first.ty, &mut |this, ty| {
                    this.with_slot(state.slot, Operand::new("state", ty), |this| {
                        this.expr(state.next).ty
                    })
                })
            })
        });
        let name = self.fresh("state");
        *out += &format!("let mut {name} = {};", self.carried(&first, &ty));
        Some(Carried { value: Operand::variable(&name, ty), name, state })
    }

    /// A value as a state, which outlasts the item that it comes from.
    fn carried(&mut self, value: &Operand, ty: &Ty) -> String {
        let code = self.coerce(value, ty);
        if matches!(ty, Ty::Any | Ty::Maybe) && value.constant.is_none() {
            self.keep(&Operand::new(code, Ty::Any)).code
        } else {
            code
        }
    }

    /// Runs `write` where the state is known.
    pub fn with_state<T>(
        &mut self,
        state: Option<&Carried>,
        write: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.with_slot(
            state.map(|it| it.state.slot),
            state.map_or(Operand::null(), |it| it.value.clone()),
            write,
        )
    }

    /// Statements that carry the state past the item `it`. `ends` gives those that take `until`.
    pub fn next_state(
        &mut self,
        repeat: &Repeat,
        state: Option<&Carried>,
        it: &Operand,
        ends: impl FnOnce(&mut Self, &Operand) -> String,
    ) -> String {
        self.with_slot(repeat.it, it.clone(), |this| {
            let until = repeat.until.map(|until| this.expr(until));
            let mut out = until.map(|until| ends(this, &until)).unwrap_or_default();
            if let Some(Carried { name, value, state }) = state {
                let next = this.expr(state.next);
                out += &format!("{name} = {};", this.carried(&next, &value.ty));
            }
            out
        })
    }

    /// A repetition whose items depend on each other, or whose spans are wanted.
    fn parse_loop(
        &mut self,
        repeat: &Repeat,
        plan: &str,
        whole: Option<TypeId>,
        want: Option<TypeId>,
        out: &mut String,
    ) -> String {
        let want = want.or_else(|| repeat.it.map(|_| self.model.of_node(repeat.item)));
        let [items, list, item, spans, span] =
            ["items", "list", "item", "spans", "span"].map(|name| self.fresh(name));
        let it = want.map_or(Operand::null(), |ty| self.load(&item, ty));
        *out += &format!("let mut {items} = {plan}.items();");
        let (state, has_spans) =
            (self.start_state(repeat, &it, out), self.needs(repeat.spans, Need::Items));
        let mut body = self.with_state(state.as_ref(), |this| {
            let (read, ty) = (
                this.item_reader(repeat, want, has_spans),
                want.map_or("()".into(), |ty| this.rust_type(ty, "'_")),
            );
            let (pattern, ty) = if has_spans {
                (format!("({item}, {span})"), format!("({ty}, rt::Span)"))
            } else {
                (item.clone(), ty)
            };
            let next =
                this.with_slot(repeat.index, Operand::size(format!("{items}.index()")), |this| {
                    this.next_state(repeat, state.as_ref(), &it, |this, until| {
                        format!("{items}.end_if({});", this.truth(until, false).code)
                    })
                });
            format!("while let Some({pattern}) = {items}.next::<{ty}>(r, {read})? {{ {next}")
        });
        if has_spans {
            *out += &format!("let mut {spans} = <{}>::new();", self.growing("rt::Span"));
            body += &format!("r.push(&mut {spans}, {span})?;");
        }
        if let Some(ty) = whole.map(|whole| self.rust_type(whole, "'_")) {
            *out += &format!(
                "let mut {list} = <{}>::default();",
                if repeat.collect.joins() { format!("rt::Join<{ty}>") } else { ty }
            );
            body += &format!("r.push(&mut {list}, {item})?;");
        }
        *out += &format!("{body} }}");
        if let Some(slot) = repeat.spans.filter(|_| has_spans) {
            self.define_span(slot, Need::Items, "item", &spans, out);
        }
        whole.map_or(String::new(), |_| if repeat.collect.joins() { list + ".0" } else { list })
    }
}
