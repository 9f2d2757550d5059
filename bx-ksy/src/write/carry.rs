//! Items that depend on the one before, as in `type: entry(entries[_index - 1].is_wide)`.
//!
//! Within the repetition, the members that are asked of the previous item are its `state`. Once the
//! list is done, the same state is found again by a `fold` over the items.

use super::block::{Block, Site};
use super::value::Text;
use crate::model::term::{Op, Term, Ty};
use crate::spec::MemberId;
use crate::{Result, fault};

const POSITION: &str = "state._index";

/// A repetition or a fold that is being written.
pub(super) struct Carry {
    previous: Term,
    /// The present item.
    it: Term,
    members: Vec<MemberId>,
    /// The state is the one member itself, which is quicker than a record.
    is_bare: bool,
    pub is_fold: bool,
}

impl Carry {
    fn new(list: &Term, index: Term) -> Self {
        let item = list.at(index.clone());
        let (previous, it) = (Term::previous(list, index), item.then(Op::It, item.ty.clone()));
        Self { previous, it, members: Vec::new(), is_bare: false, is_fold: false }
    }
}

impl Block<'_, '_> {
    /// A field named `index` hides the position, which then goes into the state.
    fn hides_index(&self) -> bool {
        self.spec
            .find_member(self.variant.ty, "index")
            .is_some_and(|id| !self.spec.member(id).is_param())
    }

    pub fn index(&mut self) -> Text {
        self.item.iter_mut().for_each(|item| item.uses_index = true);
        Text::atom(if self.hides_index() { POSITION } else { "index" })
    }

    pub fn it(&self, term: &Term, site: &Site) -> Result<Text> {
        if self.carries.last().is_some_and(|carry| carry.is_fold && carry.it != *term) {
            return fault(
                site.place,
                "`_` cannot be imported where an item depends on the one before",
            );
        }
        Ok(Text::atom("it"))
    }

    /// Whether `state` may mean the importer's.
    pub fn has_state(&self) -> bool {
        self.carries
            .last()
            .is_some_and(|carry| carry.is_fold || !carry.members.is_empty() || self.hides_index())
    }

    pub fn open_repetition(&mut self, holder: &Term, id: MemberId) -> Result<()> {
        let members = self.writer.carried.get(&id).cloned().unwrap_or_default();
        let is_bare = members.len() == 1 && !self.hides_index();
        self.carries.push(Carry {
            members,
            is_bare,
            ..Carry::new(&self.model.member(holder, id)?, Term::index())
        });
        Ok(())
    }

    /// The options of `many` that carry the state, if there is one.
    pub fn close_repetition(&mut self, id: MemberId, site: &Site) -> Result<String> {
        let steps = self.steps(site)?;
        let counts = self.hides_index() && self.item.as_ref().is_some_and(|item| item.uses_index);
        let Some(carry) = self.carries.pop().filter(|_| counts || !steps.is_empty()) else {
            return Ok(String::new());
        };
        let known = self.writer.carried.insert(id, carry.members.clone()).unwrap_or_default();
        self.writer.changed |= known != carry.members;
        Ok(match &steps[..] {
            [(_, next)] if carry.is_bare => format!(", state: null, next: {next}"),
            _ => {
                let (first, next) = records(&steps, counts);
                format!(", state: {first}, next: {next}")
            }
        })
    }

    /// Each carried member's name, and its value for the present item. That may carry more.
    fn steps(&mut self, site: &Site) -> Result<Vec<(String, Text)>> {
        let mut steps = Vec::new();
        while let Some((it, &id)) = self
            .carries
            .last()
            .and_then(|carry| Some((carry.it.clone(), carry.members.get(steps.len())?)))
        {
            let value = self.model.member(&it.then(Op::Cast(None), Ty::Object(id.0)), id)?;
            steps.push((self.spec.member(id).name.clone(), self.value(&value, site)?));
        }
        Ok(steps)
    }

    /// A member of the item before some position of a list.
    pub fn carried(&mut self, previous: &Term, id: MemberId, site: &Site) -> Result<Text> {
        let name = &self.spec.member(id).name;
        if let Some(carry) = self.carries.last_mut().filter(|carry| carry.previous == *previous) {
            carry.members.extend((!carry.members.contains(&id)).then_some(id));
            return Ok(if carry.is_bare {
                Text::atom("state")
            } else {
                Text::atom("state").dot(name)
            });
        }
        let (list, index) = (&previous.operands[0], &previous.operands[1]);
        let is_whole = *index == list.then(Op::Call("len"), Ty::Int);
        let items = if is_whole {
            list.clone()
        } else {
            Term::new(Op::Slice, Ty::Any, [list.clone(), Term::int(0), index.clone()])
        };
        let items = self.value(&items, site)?;
        self.carries.push(Carry {
            members: vec![id],
            is_fold: true,
            ..Carry::new(list, Term::literal(POSITION, Ty::Int))
        });
        let steps = self.steps(site);
        self.carries.pop();
        let (first, next) = records(&steps?, true);
        Ok(Text::atom(format!("fold({items}, {first}, {next})")).dot(name))
    }

    /// A value instance of an item of a finished list, if it needs the item before: one fold gives all of it.
    pub fn folded(
        &mut self,
        object: &Term,
        id: MemberId,
        value: &Term,
        site: &Site,
    ) -> Result<Option<Text>> {
        let item = object.uncast();
        let (Op::At, [list, index]) = (&item.op, &item.operands[..]) else { return Ok(None) };
        if !value.has(&|part| part.op == Op::Previous && part.base() == list) {
            return Ok(None);
        }
        let is_last = index.as_int() == Some(-1);
        let after = if is_last {
            list.then(Op::Call("len"), Ty::Int)
        } else {
            index.arithmetic("+", Term::int(1))
        };
        self.carried(&Term::previous(list, after), id, site).map(Some)
    }
}

/// The first state and the next one, which with `counts` hold the position too.
fn records(steps: &[(String, Text)], counts: bool) -> (String, String) {
    let position = counts.then(|| ("_index: 0".into(), format!("_index: {POSITION} + 1")));
    let members =
        steps.iter().map(|(name, next)| (format!("{name}: null"), format!("{name}: {next}")));
    let (first, next): (Vec<String>, Vec<String>) = position.into_iter().chain(members).unzip();
    (format!("{{ {} }}", first.join(", ")), format!("{{ {} }}", next.join(", ")))
}
