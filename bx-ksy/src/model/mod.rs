//! What a [`Spec`] means: its expressions as terms, and what follows from its types.

pub mod bits;
pub mod objects;
pub mod resolve;
pub mod sizes;
pub mod targets;
pub mod term;

use crate::read::expr::Syntax;
use crate::spec::{Kind, MemberId, Role, Spec, TypeId};
use crate::{Place, Result, fault};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use term::Ty;

/// How deeply expressions, instances and types may nest in each other, and how much work they may be.
const MAX_LEVELS: usize = 640;
const MAX_STEPS: usize = 1 << 22;

#[derive(Default)]
pub struct Budget {
    levels: Rc<Cell<usize>>,
    steps: Cell<usize>,
}

/// Gives its level back when it is dropped.
pub struct Level(Rc<Cell<usize>>);

impl Budget {
    pub fn enter(&self, place: Place) -> Result<Level> {
        self.steps.set(self.steps.get() + 1);
        if self.levels.get() >= MAX_LEVELS || self.is_spent() {
            return fault(
                place,
                "this depends on itself, or nests or expands past the importer's limits",
            );
        }
        self.levels.set(self.levels.get() + 1);
        Ok(Level(Rc::clone(&self.levels)))
    }

    pub fn is_spent(&self) -> bool {
        self.steps.get() > MAX_STEPS
    }
}

impl Drop for Level {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

pub struct Model<'s> {
    pub spec: &'s Spec,
    pub budget: Budget,
    /// For each type, the members and arms that read it, of those that the first type leads to.
    pub uses: Vec<Vec<(MemberId, usize)>>,
    /// For each type, whether its stream is always the whole input.
    pub in_file: Vec<bool>,
    /// The instances that are part of the value, each with the field that is its offset.
    pub targets: BTreeMap<MemberId, MemberId>,
    types: RefCell<HashMap<MemberId, Ty>>,
    sizes: RefCell<HashMap<TypeId, Option<u64>>>,
    flows: RefCell<HashMap<(TypeId, bits::Phase), bits::Flow>>,
}

impl<'s> Model<'s> {
    pub fn new(spec: &'s Spec) -> Self {
        let mut uses = vec![Vec::new(); spec.types.len()];
        let mut pending = vec![0];
        while let Some(owner) = pending.pop() {
            for (id, member) in spec.members(owner).filter(|(_, member)| !member.is_param()) {
                for (index, arm) in member.arms.iter().enumerate() {
                    let Kind::User(used, _) = arm.kind else { continue };
                    pending.extend((used != 0 && uses[used].is_empty()).then_some(used));
                    uses[used].push((id, index));
                }
            }
        }
        let (budget, targets, types, sizes, flows) = Default::default();
        let mut model = Self {
            spec,
            budget,
            uses,
            in_file: vec![true; spec.types.len()],
            targets,
            types,
            sizes,
            flows,
        };
        while let Some(id) =
            (0..spec.types.len()).find(|&id| model.in_file[id] && !model.stays_in_file(id))
        {
            model.in_file[id] = false;
        }
        model
    }

    fn stays_in_file(&self, id: TypeId) -> bool {
        self.uses[id].iter().all(|&(member, _)| {
            !self.spec.member(member).window.exists() && self.is_read_in_file(member)
        })
    }

    /// Whether a member is always read from the stream of the whole input.
    pub fn is_read_in_file(&self, id: MemberId) -> bool {
        let Role::Placed { io: Some(io), .. } = &self.spec.member(id).role else {
            return self.in_file[id.0];
        };
        let root = Box::new(Syntax::Path(vec!["_root".into()]));
        io.syntax == Syntax::Dot(root, "_io".into(), Vec::new()) && self.root_is_file(id.0)
    }

    /// Whether `_root` within a type is always the object of the whole input.
    pub fn root_is_file(&self, id: TypeId) -> bool {
        let top = |id: TypeId| self.spec.types[id].top;
        top(id) == 0 && self.uses[0].iter().all(|&((owner, _), _)| top(owner) == 0)
    }

    /// Whether a file's own type is used within that file, so that it is not always `_root`.
    pub fn nests_itself(&self, id: TypeId) -> bool {
        self.uses[id].iter().any(|&((owner, _), _)| self.spec.types[owner].top == id)
    }

    /// Whether an object of the type `inner` may lie within one of `outer`, or be it.
    pub fn may_hold(&self, outer: TypeId, inner: TypeId) -> bool {
        let (mut seen, mut pending) = (vec![false; self.uses.len()], vec![inner]);
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                pending.extend(self.uses[id].iter().map(|&((owner, _), _)| owner));
            }
        }
        seen[outer]
    }

    /// The one field that reads a type, if that is read nowhere else.
    pub fn only_use(&self, id: TypeId) -> Option<MemberId> {
        let &[(member, _)] = &self.uses[id][..] else { return None };
        (id != 0 && self.spec.member(member).is_field()).then_some(member)
    }
}
