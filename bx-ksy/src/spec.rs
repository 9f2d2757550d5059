//! What a set of `.ksy` files says, with the names of types and enums resolved.

use crate::Place;
use crate::read::expr::Expr;

pub type TypeId = usize;
pub type EnumId = usize;

/// A parameter, field or instance: its type, and its index in that type's `members`.
pub type MemberId = (TypeId, usize);

/// The first type is the first file's own.
#[derive(Default)]
pub struct Spec {
    pub types: Vec<Type>,
    pub enums: Vec<Enum>,
}

#[derive(Default)]
pub struct Type {
    pub name: String,
    pub place: Place,
    pub doc: String,
    /// The type that it is written in.
    pub outer: Option<TypeId>,
    /// The type of its file.
    pub top: TypeId,
    pub types: Vec<TypeId>,
    pub enums: Vec<EnumId>,
    /// The parameters, then `seq`, then the instances.
    pub members: Vec<Member>,
    pub order: Order,
}

/// A byte order.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Unset,
    Little,
    Big,
    /// The instance [`ORDER`] gives it.
    Computed,
}

/// The name of the instance that stands for an `endian` with `switch-on`.
pub const ORDER: &str = "_order";

pub struct Enum {
    pub name: String,
    pub place: Place,
    pub labels: Vec<Label>,
}

pub struct Label {
    pub number: i128,
    pub name: String,
    pub doc: String,
    pub place: Place,
}

#[derive(Default)]
pub struct Member {
    pub name: String,
    pub place: Place,
    pub doc: String,
    pub role: Role,
    pub condition: Option<Expr>,
    pub repeat: Option<Repeat>,
    pub window: Window,
    /// What picks one of the `arms`. Without it, there is at most one.
    pub switch: Option<Expr>,
    pub arms: Vec<Arm>,
    pub labels: Option<EnumId>,
    pub valid: Vec<Valid>,
    pub parent: Option<Expr>,
}

#[derive(Default)]
pub enum Role {
    /// With how many `[]` follow its type.
    Param(usize),
    #[default]
    Field,
    /// An instance that is read.
    Placed {
        pos: Option<Expr>,
        io: Option<Expr>,
    },
    Value(Expr),
}

pub enum Repeat {
    Count(Expr),
    ToEnd,
    Until(Expr),
}

/// How a member's bytes are marked off and decoded.
#[derive(Default)]
pub struct Window {
    pub size: Option<Expr>,
    pub to_end: bool,
    pub terminator: Option<Terminator>,
    pub pad: Option<u8>,
    pub process: Option<Process>,
}

pub struct Terminator {
    pub bytes: Vec<u8>,
    pub consume: bool,
    pub include: bool,
    pub required: bool,
}

pub enum Process {
    Zlib,
    Xor(Expr),
    Rotate { left: bool, count: Expr },
}

pub struct Arm {
    /// None for `_`, and where there is no switch.
    pub case: Option<Expr>,
    pub kind: Kind,
    pub place: Place,
}

pub enum Kind {
    /// `u4le` is the letter `u`, 32 bits and little. The letters are bx's.
    Number {
        letter: char,
        bits: u32,
        order: Order,
    },
    /// With `flag`, a boolean.
    Bits {
        count: u32,
        little: bool,
        flag: bool,
    },
    Bytes,
    Contents(Vec<u8>),
    /// In an encoding.
    Text(String),
    /// `strz` as one arm of a switch: an encoding and its NUL.
    Terminated(String, Vec<u8>),
    User(TypeId, Vec<Expr>),
    /// These three are the types of parameters alone.
    Bool,
    Stream,
    Any,
}

pub enum Valid {
    Equal(Expr),
    Min(Expr),
    Max(Expr),
    AnyOf(Vec<Expr>),
    InEnum,
    Holds(Expr),
}

impl Window {
    /// Whether the member has a stream of its own.
    pub const fn exists(&self) -> bool {
        self.size.is_some() || self.to_end || self.terminator.is_some()
    }

    /// Whether the content is just the bytes that `size` or `size-eos` gives.
    pub const fn is_plain(&self) -> bool {
        self.terminator.is_none() && self.pad.is_none() && self.process.is_none()
    }
}

impl Member {
    pub const fn is_field(&self) -> bool {
        matches!(self.role, Role::Field)
    }

    pub const fn is_param(&self) -> bool {
        matches!(self.role, Role::Param(_))
    }

    /// Its kind, if no switch picks it.
    pub fn kind(&self) -> Option<&Kind> {
        self.arms.first().filter(|_| self.switch.is_none()).map(|arm| &arm.kind)
    }

    /// All of its expressions.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let mut all: Vec<&Expr> = [&self.condition, &self.window.size, &self.switch, &self.parent]
            .into_iter()
            .flatten()
            .collect();
        match &self.role {
            Role::Placed { pos, io } => all.extend(pos.iter().chain(io)),
            Role::Value(value) => all.push(value),
            Role::Param(_) | Role::Field => {}
        }
        if let Some(Repeat::Count(expr) | Repeat::Until(expr)) = &self.repeat {
            all.push(expr);
        }
        if let Some(Process::Xor(expr) | Process::Rotate { count: expr, .. }) = &self.window.process
        {
            all.push(expr);
        }
        for arm in &self.arms {
            all.extend(&arm.case);
            all.extend(if let Kind::User(_, arguments) = &arm.kind { &arguments[..] } else { &[] });
        }
        all.into_iter().chain(self.valid.iter().flat_map(|valid| match valid {
            Valid::Equal(expr) | Valid::Min(expr) | Valid::Max(expr) | Valid::Holds(expr) => {
                std::slice::from_ref(expr)
            }
            Valid::AnyOf(all) => all,
            Valid::InEnum => &[],
        }))
    }

    /// Whether it is read exactly once.
    pub const fn is_single(&self) -> bool {
        self.condition.is_none() && self.repeat.is_none()
    }
}

impl Spec {
    pub fn member(&self, (owner, index): MemberId) -> &Member {
        &self.types[owner].members[index]
    }

    pub fn members(&self, owner: TypeId) -> impl Iterator<Item = (MemberId, &Member)> {
        let members = self.types[owner].members.iter().enumerate();
        members.map(move |(index, member)| ((owner, index), member))
    }

    pub fn fields(&self, owner: TypeId) -> impl Iterator<Item = (MemberId, &Member)> {
        self.members(owner).filter(|(_, member)| member.is_field())
    }

    pub fn find_member(&self, owner: TypeId, name: &str) -> Option<MemberId> {
        self.members(owner).find(|(_, member)| member.name == name).map(|(id, _)| id)
    }

    /// `from`, and the types that it is written in.
    pub fn scopes(&self, from: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(from), |&id| self.types[id].outer)
    }

    /// The types that `a::b` may mean within `from`, the nearest first.
    fn types_named(&self, from: TypeId, path: &[String]) -> impl Iterator<Item = TypeId> {
        let is_named = |id: TypeId, name: &String| self.types[id].name == *name;
        let child = move |id: TypeId, name| {
            self.types[id].types.iter().copied().find(|&child| is_named(child, name))
        };
        let files = (0..self.types.len()).filter(|&id| self.types[id].outer.is_none());
        let near = self.scopes(from).flat_map(move |id| [child(id, &path[0]), Some(id)]).flatten();
        near.chain(files)
            .filter(move |&id| is_named(id, &path[0]))
            .filter_map(move |first| path[1..].iter().try_fold(first, child))
    }

    pub fn find_type(&self, from: TypeId, path: &[String]) -> Option<TypeId> {
        path.first().and_then(|_| self.types_named(from, path).next())
    }

    pub fn find_enum(&self, from: TypeId, path: &[String]) -> Option<EnumId> {
        let (name, owner) = path.split_last()?;
        let within = |id: TypeId| {
            self.types[id].enums.iter().copied().find(|&id| self.enums[id].name == *name)
        };
        if owner.is_empty() {
            self.scopes(from).find_map(within)
        } else {
            self.types_named(from, owner).find_map(within)
        }
    }
}
