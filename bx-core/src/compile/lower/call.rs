//! Lowering calls: in a frame of their own, or expanded in place.
//!
//! Both mean the same. A frame is lowered once and shared, and its arguments are copied into its
//! first slots. An expansion shares the caller's frame: `f(n, n + 1)` with `f(a, b) = x` becomes
//! `{ let b = n + 1, value: x, return value }`, where `a` is `n` itself and the items have no names.
//!
//! A frame hides what is in it from the schedule, so a call is expanded if the two sides must see
//! each other. It is also expanded if that is just faster. Expansions within expansions can multiply,
//! so those that a description can do without stop at a budget.

use super::expr::Value;
use super::graph::spread;
use super::{Frame, LocalId, Lowerer, Place, Within};
use crate::compile::error::{Checked, problem};
use crate::compile::ir::{self, Description, Form, FormatId, InstanceId, Mode, VarId};
use crate::compile::{Map, append};
use crate::program::sources::Span;
use crate::program::{Index, Node, NodeId, Role, Shape};
use alloc::{format, vec::Vec};

/// The budget, in nodes beyond twice those of the IR.
const SPARE_NODES: usize = 1 << 14;
/// The same for expansions that cannot be done without.
const MAX_NODES: usize = 1 << 20;

/// An instance as a frame.
struct Framed {
    /// Its body and size, once it is lowered.
    done: Option<(NodeId, Index)>,
    params: Vec<LocalId>,
}

pub(super) struct Calls {
    /// For each variable, whether a derived field reads it, perhaps through `let`s and calls.
    feeds: Vec<bool>,
    /// For each instance, whether it or one that it calls has an `offsetof`.
    has_offset: Vec<bool>,
    /// Some list may be one of frames, which differs where nothing follows it.
    has_frames: bool,
    /// For an instance and whether it is last in its window, the index of its frame.
    known: Map<(InstanceId, bool), usize>,
    frames: Vec<Framed>,
    /// The calls whose frames were not done, and those frames.
    pending: Vec<(NodeId, usize)>,
}

impl Calls {
    pub fn new(ir: &Description<'_>) -> Self {
        let (vars, instances) = (&ir.vars, &ir.instances);
        let derived = (0..vars.len())
            .filter(|&var| matches!(vars[var].role, ir::Role::Derived | ir::Role::Lenient));
        let reads = |var: usize| vars[var].reads.iter().map(|read| read.index());
        let offsets = (0..instances.len()).filter(|&instance| instances[instance].has_offset);
        let callers = |instance: usize| {
            instances[instance].callers.iter().flatten().map(|caller| caller.index())
        };
        let is_frame = |format: &ir::Typed<Form>| {
            matches!(
                format.form,
                Form::Window { window: ir::Window::Decoded(crate::program::Window::Framed(_)), .. }
            )
        };
        Self {
            feeds: spread(vars.len(), derived.collect(), reads),
            has_offset: spread(instances.len(), offsets.collect(), callers),
            has_frames: ir.formats.iter().any(is_frame),
            known: Map::default(),
            frames: Vec::new(),
            pending: Vec::new(),
        }
    }

    pub fn feeds_derived(&self, var: VarId) -> bool {
        self.feeds[var.index()]
    }
}

/// An argument that is known only at run time.
enum Argument {
    /// It is just this variable.
    Local(LocalId, Span),
    Computed(Value),
}

impl Lowerer<'_> {
    /// Whether a format is a leaf in at most `levels` others, which costs less than a call of it.
    fn is_tiny(&self, id: FormatId, levels: u32) -> bool {
        match self.ir[id].form {
            Form::Leaf(_) => true,
            Form::Bool(inner)
            | Form::Window { inner, .. }
            | Form::Enum { inner, .. }
            | Form::Flags { inner, .. }
            | Form::Range { inner, .. }
            | Form::Skip { inner, .. } => levels > 0 && self.is_tiny(inner, levels - 1),
            _ => false,
        }
    }

    fn expands(&self, id: InstanceId, arguments: &[Argument], place: Place) -> bool {
        let instance = &self.ir[id];
        // The printer passes a frame what it has, and cannot come back when it has more.
        let waits = |(argument, &param): (&Argument, &VarId)| match argument {
            Argument::Local(local, _) => {
                self.locals[*local].unsettled && self.calls.feeds_derived(param)
            }
            Argument::Computed(value) => {
                self.measures_bytes(value)
                    || self.is_unsettled(value) && self.calls.feeds_derived(param)
            }
        };
        let must = instance.nested
            || instance.mode == Mode::Layout
            || place.holder.is_some()
            || place.target.is_some()
            || place.spine;
        let is_scheduled =
            self.calls.has_offset[id.index()] || arguments.iter().zip(&instance.params).any(waits);
        let is_faster = (instance.callers.len() == 1 || self.is_tiny(instance.body, 2))
            && arguments.iter().all(|argument| matches!(argument, Argument::Local(..)));
        must || (is_scheduled || is_faster)
            && self.out.nodes.len() < 2 * self.ir.formats.len() + SPARE_NODES
    }

    pub(super) fn call(
        &mut self,
        id: InstanceId,
        args: &[ir::ExprId],
        recursive: bool,
        place: Place,
        span: Span,
    ) -> Checked<NodeId> {
        if self.out.nodes.len() + self.out.exprs.len()
            > 2 * (self.ir.formats.len() + self.ir.exprs.len()) + MAX_NODES
        {
            let help = "a rule is compiled again for each call whose fields or variables are shared with it";
            return problem(
                span,
                format!("the rules expand past the limit of {MAX_NODES} terms"),
                help,
            );
        }
        let mut arguments = Vec::with_capacity(args.len());
        for &arg in args {
            arguments.push(match self.just(arg)? {
                Some(local) => Argument::Local(local, self.ir[arg].span),
                None => Argument::Computed(self.value(arg, place)?),
            });
        }
        if !recursive && self.expands(id, &arguments, place) {
            let outer = self.caller;
            self.caller = self.place_of(span);
            let body = self.expand(&self.ir[id], arguments, place, span)?;
            self.caller = outer;
            self.out.sources.bodies.push((body, self.ir[id].name));
            Ok(body)
        } else {
            self.call_frame(id, arguments, place, span)
        }
    }

    fn expand(
        &mut self,
        instance: &ir::Instance,
        arguments: Vec<Argument>,
        outer: Place,
        span: Span,
    ) -> Checked<NodeId> {
        let mut lets = Vec::new();
        for (argument, &param) in arguments.into_iter().zip(&instance.params) {
            match argument {
                Argument::Local(local, _) => self.bind(param, Some(local)),
                Argument::Computed(value) => lets.push((param, value)),
            }
        }
        let Some(&(any, _)) = lets.first() else { return self.format(instance.body, outer) };
        // The body is an item too, and needs a local, for which a parameter stands in.
        let first = self.locals.len();
        let place = Place { depth: outer.depth + 1, ..outer };
        let items = self.open_block(lets.iter().map(|(param, _)| *param).chain([any]), place);
        self.bind(any, Some(first));
        for (local, (_, value)) in (first..).zip(&lets) {
            self.fill_let(local, value, place)?;
        }
        let (role, shape) = match instance.mode {
            Mode::Unit | Mode::Discard => (Role::Unit, Shape::Unit),
            _ => (Role::Field, Shape::Return),
        };
        self.fill_item(first + lets.len(), role, place, |this, place| {
            this.format(instance.body, place)
        })?;
        Ok(self.node(Node::Block { items, shape }, span))
    }

    fn call_frame(
        &mut self,
        id: InstanceId,
        arguments: Vec<Argument>,
        place: Place,
        span: Span,
    ) -> Checked<NodeId> {
        let values = arguments.into_iter().map(|argument| match argument {
            Argument::Local(local, span) => self.value_of(local, span),
            Argument::Computed(value) => value,
        });
        let values: Vec<Value> = values.collect();
        let (key, next) = ((id, place.last && self.calls.has_frames), self.calls.frames.len());
        let index = *self.calls.known.entry(key).or_insert(next);
        if index == next {
            let outer = self.caller.take();
            self.lower_frame(&self.ir[id], key.1)?;
            self.caller = outer;
        }
        for (at, value) in values.iter().enumerate() {
            self.flow(value, self.calls.frames[index].params[at]);
        }
        let args = append(&mut self.out.operands, values.iter().map(|value| value.expr));
        let done = self.calls.frames[index].done;
        let (body, slots) = done.unwrap_or((NodeId::new(0), 0));
        let node = self.node(Node::Call { body, args, slots, recursive: done.is_none() }, span);
        self.calls.pending.extend(done.is_none().then_some((node, index)));
        Ok(node)
    }

    fn lower_frame(&mut self, instance: &ir::Instance, last: bool) -> Checked<()> {
        let (index, frame) = (self.calls.frames.len(), self.tick());
        let outer = core::mem::replace(&mut self.frame, Frame { start: frame, ..Frame::default() });
        let place = Place {
            within: Within { frame, window: frame, ..Within::default() },
            last,
            ..Place::default()
        };
        let params: Vec<_> =
            instance.params.iter().map(|&param| self.local(param, place)).collect();
        for &param in &params {
            self.slot(param);
        }
        self.calls.frames.push(Framed { done: None, params });
        let body = self.format(instance.body, place)?;
        self.out.sources.bodies.push((body, instance.name));
        self.calls.frames[index].done = Some((body, self.close_frame()?));
        self.frame = outer;
        Ok(())
    }

    /// Completes the recursive calls. Gives the body of each frame, with its number of parameters.
    pub(super) fn link_calls(&mut self, entry: NodeId) -> Vec<(NodeId, usize)> {
        for &(call, frame) in &self.calls.pending {
            if let (Node::Call { body, slots, .. }, Some(done)) =
                (&mut self.out.nodes[call.index()], self.calls.frames[frame].done)
            {
                (*body, *slots) = done;
            }
        }
        let frames =
            self.calls.frames.iter().filter_map(|frame| Some((frame.done?.0, frame.params.len())));
        frames.chain([(entry, 0)]).collect()
    }
}
