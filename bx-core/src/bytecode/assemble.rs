//! Putting instructions in order: labels, routines, and the points at which the walker comes in.

use crate::bytecode::Part;
use crate::program::{Node, NodeId, Tables};
use crate::value::cell::Name;
use alloc::{vec, vec::Vec};

/// The place of an instruction. Until the code is finished, it is the number of a label.
pub(super) type Address = u32;
const NOWHERE: Address = Address::MAX;

/// How deeply the nodes of a routine nest. Deeper ones start routines of their own.
const MAX_DEPTH: usize = 32;
/// The most nodes of a rule that is written out where it is called.
const MAX_INLINED: usize = 24;

/// What to do if an instruction stops: walk a node, and go on after its code.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fallback {
    pub node: NodeId,
    /// The name of its value when parsing; none if that is dropped.
    pub name: Option<Name>,
    pub after: Address,
}

/// The instructions of one direction.
#[derive(Clone, Debug)]
pub(super) struct Code<Op> {
    pub ops: Vec<Op>,
    /// One for each instruction.
    pub fallbacks: Vec<Option<Fallback>>,
    /// One for each node. An instruction that finds the stack empty has come to the node's end.
    entries: Vec<Address>,
}

impl<Op> Code<Op> {
    #[inline(always)]
    pub fn entry(&self, id: NodeId) -> Option<Address> {
        self.entries.get(id.index()).copied().filter(|&entry| entry != NOWHERE)
    }
}

pub(super) trait Instruction {
    /// Where it goes, if it does nothing else.
    fn jump(&self) -> Option<Address>;
    /// Whether it only hands a node to the walker.
    fn walks(&self) -> bool;
    fn for_each_address(&mut self, visit: impl FnMut(&mut Address));
}

pub(super) struct Assembler<'t, Op> {
    p: &'t Tables<'t>,
    code: Code<Op>,
    labels: Vec<Address>,
    /// For each node, the label of its routine.
    routines: Vec<Address>,
    waiting: Vec<NodeId>,
    depth: usize,
}

impl<'t, Op: Instruction> Assembler<'t, Op> {
    pub fn new(p: &'t Tables<'t>) -> Self {
        let routines = vec![NOWHERE; p.nodes.len()];
        let code = Code { ops: Vec::new(), fallbacks: Vec::new(), entries: routines.clone() };
        let mut this =
            Self { p, code, labels: Vec::new(), routines, waiting: Vec::new(), depth: 0 };
        this.routine(p.entry);
        this
    }

    pub fn label(&mut self) -> Address {
        self.labels.push(NOWHERE);
        self.labels.len() as Address - 1
    }

    /// Gives a label the place of the next instruction.
    pub fn place(&mut self, label: Address) {
        self.labels[label as usize] = self.code.ops.len() as Address;
    }

    pub fn push(&mut self, op: Op, fallback: Option<Fallback>) {
        self.code.ops.push(op);
        self.code.fallbacks.push(fallback);
    }

    /// The label of code that does a node and returns.
    pub fn routine(&mut self, id: NodeId) -> Address {
        if self.routines[id.index()] == NOWHERE {
            self.routines[id.index()] = self.label();
            self.waiting.push(id);
        }
        self.routines[id.index()]
    }

    /// Starts a routine that was asked for, and gives its node.
    pub fn next_routine(&mut self) -> Option<NodeId> {
        let id = self.waiting.pop()?;
        self.place(self.routines[id.index()]);
        self.enter_here(id);
        Some(id)
    }

    /// Lets the walker come in at the next instruction for a node, unless it would be slower.
    pub fn enter_here(&mut self, id: NodeId) {
        if !matches!(self.p.node(id), Node::Leaf(_)) {
            self.code.entries[id.index()] = self.code.ops.len() as Address;
        }
    }

    /// Asks for routines for the parts of a node that is walked.
    pub fn enter_parts(&mut self, id: NodeId) {
        let p = self.p;
        if let Node::Call { body, .. } = *p.node(id) {
            self.routine(body);
        }
        p.for_each_part(Part::Node(id), &mut |part| match part {
            Part::Node(part) if !matches!(p.node(part), Node::Leaf(_)) => drop(self.routine(part)),
            _ => {}
        });
    }

    /// Goes one level into a node, unless that is too deep, or nodes that are shared have made too much code.
    pub const fn descend(&mut self) -> bool {
        let descends =
            self.depth < MAX_DEPTH && self.code.ops.len() < 8 * MAX_INLINED * self.p.nodes.len();
        self.depth += descends as usize;
        descends
    }

    pub const fn ascend(&mut self) {
        self.depth -= 1;
    }

    pub fn finish(self) -> Code<Op> {
        let Self { mut code, mut labels, .. } = self;
        // A label of a jump stands for the jump's end. Those all lead forward.
        for label in 0..labels.len() {
            while let Some(to) = code.ops.get(labels[label] as usize).and_then(Op::jump) {
                labels[label] = labels[to as usize];
            }
        }
        let resolve = |address: &mut Address| *address = labels[*address as usize];
        code.ops.iter_mut().for_each(|op| op.for_each_address(resolve));
        code.fallbacks.iter_mut().flatten().for_each(|fallback| resolve(&mut fallback.after));
        for (index, entry) in code.entries.iter_mut().enumerate() {
            let first = code.ops.get(*entry as usize).filter(|op| op.walks());
            let walked = first.and_then(|_| code.fallbacks[*entry as usize]);
            if walked.is_some_and(|walked| walked.node.index() == index) {
                *entry = NOWHERE;
            }
        }
        code
    }
}

/// The node that `id` stands for: itself, or the body of a small rule that needs no frame.
pub(super) fn inlined(p: &Tables<'_>, mut id: NodeId) -> NodeId {
    loop {
        id = match *p.node(id) {
            Node::Deeper(inner) | Node::Anchor(inner) => inner,
            Node::Call { body, slots: 0, recursive: false, .. }
                if fits(p, body, &mut { MAX_INLINED }) =>
            {
                body
            }
            _ => return id,
        };
    }
}

/// Whether a node has at most `budget` nodes, counting those of rules that may be written out.
fn fits(p: &Tables<'_>, id: NodeId, budget: &mut usize) -> bool {
    let Some(left) = budget.checked_sub(1) else { return false };
    *budget = left;
    if let Node::Call { body, slots: 0, recursive: false, .. } = *p.node(id) {
        return fits(p, body, budget);
    }
    let mut all = true;
    p.for_each_part(Part::Node(id), &mut |part| {
        if let Part::Node(part) = part {
            all = all && fits(p, part, budget);
        }
    });
    all
}
