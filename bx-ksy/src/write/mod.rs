//! From the model to `.bx` text: a rule for each type.
//!
//! A rule sees only its parameters, so whatever a type reads through `_parent` or `_root` becomes
//! one, a [`Need`], and each caller supplies it, perhaps by needing something itself. Types recurse,
//! so all rules are written again and again until no new need appears. That also shows how each
//! field is used, and so which can be derived. Then they are written once more, with those.

mod block;
mod call;
mod carry;
mod derive;
mod field;
mod names;
mod page;
mod reach;
mod stream;
mod value;
mod window;

use crate::model::Model;
use crate::model::sizes::Tail;
use crate::model::term::{Op, Term};
use crate::spec::{EnumId, MemberId, Spec, TypeId};
use crate::{Import, Place, Result, fault};
use block::Block;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

const MAX_PASSES: usize = 200;

/// What depends on a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    /// Only instances that nothing asks for. So it may fail, and may lie later in the data.
    Lazy,
    /// A size or count, which printing can check afterwards.
    Size,
    /// A condition or a choice, which printing has to know at once.
    Choice,
}

/// One of the ways in which a type is written.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Variant {
    ty: TypeId,
    /// It is `_root`, which others of its type are not.
    is_root: bool,
    /// It lies in a bit stream, and whether that starts at the lowest bit.
    bits: Option<bool>,
    /// An *outline* reads an object's fields a second time, to see them early or to see where they lie.
    outline: bool,
    /// Its targets are views, and their offsets and sizes plain fields.
    viewed: bool,
}

impl Variant {
    const fn of(ty: TypeId) -> Self {
        Self { ty, is_root: false, bits: None, outline: false, viewed: false }
    }
}

/// A parameter of a rule.
#[derive(Clone)]
struct Need {
    /// How the type itself gets at the value.
    way: Term,
    usage: Use,
    name: String,
}

struct Line {
    text: String,
    place: Place,
}

struct Rule {
    variant: Variant,
    name: String,
    needs: Vec<Need>,
    /// The instances that fields depend on.
    eager: HashMap<MemberId, Use>,
    /// What an outline adds to the fields.
    exports: Vec<Term>,
    lines: Vec<Line>,
    /// The call that reads the type if its block fails.
    fallback: Option<String>,
    /// The rules that it calls.
    calls: Vec<usize>,
}

/// What is written of an enum.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum EnumPart {
    Format,
    Name,
    Number,
}

/// What the rules of one pass call, apart from each other.
#[derive(Default)]
struct Shared {
    helpers: BTreeSet<&'static str>,
    enums: BTreeSet<(EnumId, EnumPart)>,
    /// Value instances as functions of their object; none for one that needs more than its value.
    functions: BTreeMap<MemberId, Option<String>>,
}

struct Writer<'s> {
    model: &'s Model<'s>,
    names: names::Names,
    rules: Vec<Rule>,
    known: HashMap<Variant, usize>,
    shared: Shared,
    /// Something that a written rule relied on has changed.
    changed: bool,
    /// A field depends on a view, or on a later field.
    reads_early: bool,
    /// The fields that are read from a value, which has no derived ones.
    in_values: HashSet<MemberId>,
    /// The fields that a choice depends on, each with the type and the member that it lies in.
    deciding: HashMap<MemberId, Vec<MemberId>>,
    /// For a repetition, what its items ask of the one before.
    carried: HashMap<MemberId, Vec<MemberId>>,
    plan: derive::Plan,
}

pub fn description(spec: &Spec) -> Result<Import> {
    let mut model = Model::new(spec);
    model.find_targets();
    if !model.targets.is_empty() {
        // A target is read in its turn, so it may ask for more than is there, which a view does not.
        if let Ok((import, false)) = write(&model) {
            return Ok(import);
        }
        model.targets.clear();
    }
    write(&model).map(|(import, _)| import)
}

/// The text, and whether it `reads_early`.
fn write<'s>(model: &'s Model<'s>) -> Result<(Import, bool)> {
    let spec = model.spec;
    let mut writer = Writer {
        model,
        names: names::Names::new(spec),
        rules: Vec::new(),
        known: HashMap::new(),
        shared: Shared::default(),
        changed: false,
        reads_early: false,
        in_values: HashSet::new(),
        deciding: HashMap::new(),
        carried: HashMap::new(),
        plan: derive::Plan::default(),
    };
    writer.settle()?;
    writer.plan = derive::Plan::new(&writer);
    let main = writer.settle()?;
    if model.budget.is_spent() {
        return fault(spec.types[0].place, "the types expand past the importer's limits");
    }
    Ok((writer.page(main), writer.reads_early))
}

impl Writer<'_> {
    /// Writes all rules until they stay the same, and gives `main`.
    fn settle(&mut self) -> Result<(String, usize)> {
        for _ in 0..MAX_PASSES {
            (self.changed, self.shared) = (false, Shared::default());
            let entry = self.rule_for(Variant::of(0), true);
            // Callees are found after their callers, so backwards their needs arrive sooner.
            let known = self.rules.len();
            (0..known).rev().try_for_each(|rule| Block::write(self, rule))?;
            let mut next = known;
            while next < self.rules.len() {
                Block::write(self, next)?;
                next += 1;
            }
            if !self.changed {
                return Ok((self.entry_call(entry), entry));
            }
        }
        fault(self.model.spec.types[0].place, "the types depend on their parents without end")
    }

    /// The rule of a variant. One that is reached from another file is `_root` there.
    fn rule_for(&mut self, variant: Variant, from_outside: bool) -> usize {
        let rule = self.rule(variant);
        let reads_root = |need: &Need| need.way.has(&|term| term.op == Op::Root);
        if from_outside
            && self.model.nests_itself(variant.ty)
            && self.rules[rule].needs.iter().any(reads_root)
        {
            return self.rule(Variant { is_root: true, ..variant });
        }
        rule
    }

    fn rule(&mut self, variant: Variant) -> usize {
        if let Some(&known) = self.known.get(&variant) {
            return known;
        }
        let (spec, rule) = (self.model.spec, self.rules.len());
        let (needs, eager, exports, lines, fallback, calls) = Default::default();
        let name = self.names.of_variant(variant);
        self.rules.push(Rule { variant, name, needs, eager, exports, lines, fallback, calls });
        self.known.insert(variant, rule);
        self.changed = true;
        // The declared parameters come first, so that `--rule` can give them.
        for (id, _) in spec.members(variant.ty).filter(|(_, member)| member.is_param()) {
            if let Ok(way) = self.model.member(&Term::this(variant.ty), id) {
                self.need(rule, &way, Use::Lazy);
            }
        }
        rule
    }

    /// The name of the parameter of a rule that gives `way`.
    fn need(&mut self, rule: usize, way: &Term, usage: Use) -> String {
        let rule = &mut self.rules[rule];
        if let Some(known) = rule.needs.iter_mut().find(|need| need.way == *way) {
            self.changed |= known.usage < usage;
            known.usage = known.usage.max(usage);
            return known.name.clone();
        }
        let name = names::of_need(self.model.spec, rule, way);
        rule.needs.push(Need { way: way.clone(), usage, name: name.clone() });
        self.changed = true;
        name
    }

    fn helper(&mut self, name: &'static str) -> &'static str {
        self.shared.helpers.insert(name);
        name
    }

    /// The first type has no parent, and nothing gives it arguments.
    fn entry_call(&mut self, entry: usize) -> String {
        let (rule, spec) = (&self.rules[entry], self.model.spec);
        let params: Vec<_> = spec.members(0).filter(|(_, member)| member.is_param()).collect();
        if !params.is_empty() {
            let names: Vec<_> = rule.needs.iter().map(|need| &*need.name).collect();
            let call = format!("{}({})", rule.name, names.join(", "));
            return format!(
                "fail(\"this type has parameters: give their values in the rule `{call}`\")"
            );
        }
        let (name, count) = (rule.name.clone(), rule.needs.len());
        let call = call::with_arguments(
            &name,
            &(0..count).map(|_| self.helper("UNKNOWN").into()).collect::<Vec<_>>(),
        );
        if !self.model.targets.is_empty() {
            return format!("region({call}, shift)");
        }
        if self.model.tail(0) == Tail::Left {
            format!("{}({call})", self.helper("front"))
        } else {
            call
        }
    }
}
