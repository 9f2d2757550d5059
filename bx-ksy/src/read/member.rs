//! Reading a parameter, a field or an instance.

use super::expr::{self, Expr};
use super::yaml::Node;
use super::{Defaults, doc, identifier};
use crate::spec::{
    Arm, Kind, Member, Order, Process, Repeat, Role, Spec, Terminator, TypeId, Valid, Window,
};
use crate::{Result, fault};

const READ_KEYS: &str = "doc doc-ref type enum if size size-eos contents encoding terminator consume include eos-error pad-right process repeat repeat-expr repeat-until valid parent";

pub(super) struct Reader<'r> {
    pub spec: &'r Spec,
    pub owner: TypeId,
    pub defaults: &'r Defaults,
}

fn optional(node: &Node, key: &str) -> Result<Option<Expr>> {
    node.get(key).map(Expr::of).transpose()
}

fn byte(node: &Node) -> Result<u8> {
    match expr::integer(node.text()?) {
        Some(number @ -128..=255) => Ok(number as u8),
        _ => fault(node.place, "expected a byte, from 0 to 255"),
    }
}

/// The value of `contents` or `terminator`.
fn bytes(node: &Node) -> Result<Vec<u8>> {
    let Ok(items) = node.items() else { return node.text().map(Vec::from) };
    let mut bytes = Vec::new();
    for item in items {
        match expr::integer(item.text()?) {
            Some(_) => bytes.push(byte(item)?),
            None => bytes.extend(item.text()?.bytes()),
        }
    }
    Ok(bytes)
}

fn nul(encoding: &str) -> Vec<u8> {
    vec![
        0;
        if encoding.to_ascii_lowercase().replace(['-', '_'], "").starts_with("utf16") {
            2
        } else {
            1
        }
    ]
}

fn repeat(node: &Node) -> Result<Option<Repeat>> {
    let word = node.get("repeat").map(Node::text).transpose()?;
    for (key, wanted) in [("repeat-expr", "expr"), ("repeat-until", "until")] {
        if let Some(stray) = node.get(key).filter(|_| word != Some(wanted)) {
            return fault(stray.place, format!("`{key}` goes with `repeat: {wanted}`"));
        }
    }
    Ok(Some(match word {
        None => return Ok(None),
        Some("eos") => Repeat::ToEnd,
        Some("expr") => Repeat::Count(Expr::of(node.require("repeat-expr")?)?),
        Some("until") => Repeat::Until(Expr::of(node.require("repeat-until")?)?),
        Some(_) => {
            return fault(node.require("repeat")?.place, "`repeat` is `eos`, `expr` or `until`");
        }
    }))
}

fn process(node: &Node) -> Result<Process> {
    let name = node.text()?.split('(').next().unwrap_or_default().trim();
    if !matches!(name, "zlib" | "xor" | "rol" | "ror") {
        return fault(
            node.place,
            format!("the custom process `{name}` is code, so it cannot be imported"),
        );
    }
    let mut arguments = expr::type_name(node)?.1;
    match (name, arguments.pop(), arguments.is_empty()) {
        ("zlib", None, _) => Ok(Process::Zlib),
        ("xor", Some(key), true) => Ok(Process::Xor(key)),
        ("rol" | "ror", Some(count), true) => Ok(Process::Rotate { left: name == "rol", count }),
        _ => fault(node.place, format!("wrong arguments for `{name}`")),
    }
}

fn valid(node: &Node) -> Result<Vec<Valid>> {
    if !node.is_map() {
        return Ok(vec![Valid::Equal(Expr::of(node)?)]);
    }
    node.expect_keys("eq min max any-of in-enum expr")?;
    let mut all = Vec::new();
    all.extend(optional(node, "eq")?.map(Valid::Equal));
    all.extend(optional(node, "min")?.map(Valid::Min));
    all.extend(optional(node, "max")?.map(Valid::Max));
    if let Some(list) = node.get("any-of") {
        all.push(Valid::AnyOf(list.items()?.iter().map(Expr::of).collect::<Result<_>>()?));
    }
    all.extend(node.flag("in-enum", false)?.then_some(Valid::InEnum));
    all.extend(optional(node, "expr")?.map(Valid::Holds));
    Ok(all)
}

/// `u1`, `s4be`, `f8` or `b3le`. The order is unset where the name does not give it.
pub fn number(name: &str) -> Option<Kind> {
    let (bare, order) = match (name.strip_suffix("le"), name.strip_suffix("be")) {
        (Some(bare), _) => (bare, Order::Little),
        (_, Some(bare)) => (bare, Order::Big),
        _ => (name, Order::Unset),
    };
    let (letter, count) = (bare.chars().next()?, bare.get(1..)?.parse::<u32>().ok()?);
    match (letter, count) {
        ('u' | 's', 1 | 2 | 4 | 8) | ('f', 4 | 8) => Some(Kind::Number {
            letter: if letter == 's' { 'i' } else { letter },
            bits: count * 8,
            order,
        }),
        ('b', 1..=64) => {
            Some(Kind::Bits { count, little: order == Order::Little, flag: count == 1 })
        }
        _ => None,
    }
}

impl Reader<'_> {
    /// What all members have.
    fn member(&self, name: String, place: crate::Place, node: &Node) -> Result<Member> {
        let mut member = Member { name, place, doc: doc(node), ..Member::default() };
        member.condition = optional(node, "if")?;
        if let Some(name) = node.get("enum") {
            member.labels = self.spec.find_enum(self.owner, &expr::type_name(name)?.0);
            if member.labels.is_none() {
                return fault(name.place, format!("unknown enum `{}`", name.text()?));
            }
        }
        Ok(member)
    }

    pub fn param(&self, node: &Node) -> Result<Member> {
        node.expect_keys("id type enum doc doc-ref")?;
        let member = self.member(identifier(node.require("id")?)?, node.place, node)?;
        let (path, _, lists) =
            node.get("type").map(expr::type_name).transpose()?.unwrap_or_default();
        let kind = match &*path.join("::") {
            "" | "bytes" => Kind::Bytes,
            "str" => Kind::Text(String::new()),
            "bool" => Kind::Bool,
            "io" => Kind::Stream,
            "struct" | "any" => Kind::Any,
            name => match number(name) {
                Some(number) => number,
                None => Kind::User(self.user_type(&path, node)?, Vec::new()),
            },
        };
        let arms = vec![Arm { case: None, kind, place: node.place }];
        Ok(Member { role: Role::Param(lists), arms, ..member })
    }

    pub fn field(&self, node: &Node, index: usize) -> Result<Member> {
        node.expect_keys(&format!("id {READ_KEYS}"))?;
        let name = node.get("id").map_or(Ok(format!("_unnamed{index}")), identifier)?;
        self.read(self.member(name, node.place, node)?, node)
    }

    pub fn instance(&self, name: &Node, node: &Node) -> Result<Member> {
        let member = self.member(identifier(name)?, name.place, node)?;
        if let Some(value) = optional(node, "value")? {
            node.expect_keys("value enum if doc doc-ref")?;
            return Ok(Member { role: Role::Value(value), ..member });
        }
        node.expect_keys(&format!("pos io id {READ_KEYS}"))?;
        let role = Role::Placed { pos: optional(node, "pos")?, io: optional(node, "io")? };
        self.read(Member { role, ..member }, node)
    }

    /// What a member that is read has.
    fn read(&self, mut member: Member, node: &Node) -> Result<Member> {
        (member.repeat, member.window) = (repeat(node)?, self.window(node)?);
        member.valid = node.get("valid").map_or(Ok(Vec::new()), valid)?;
        member.parent = optional(node, "parent")?;
        let only = |kind| vec![Arm { case: None, kind, place: node.place }];
        match (node.get("contents"), node.get("type")) {
            (Some(contents), _) => {
                (member.arms, member.window) =
                    (only(Kind::Contents(bytes(contents)?)), Window::default());
            }
            (_, Some(switch)) if switch.is_map() => {
                switch.expect_keys("switch-on cases")?;
                member.switch = Some(Expr::of(switch.require("switch-on")?)?);
                member.arms = self.arms(switch.require("cases")?, node, &member)?;
            }
            (_, Some(name)) => member.arms = only(self.kind(name, node, &member)?),
            (None, None) => member.arms = only(Kind::Bytes),
        }
        let takes_window = |arm: &Arm| matches!(arm.kind, Kind::Bytes | Kind::Text(_));
        if !member.window.exists()
            && (member.window.process.is_some() || member.arms.iter().any(takes_window))
        {
            return fault(node.place, "`size`, `size-eos` or `terminator` is missing");
        }
        // Kaitai reads a number where it stands, whatever the size.
        if matches!(member.kind(), Some(Kind::Number { .. } | Kind::Bits { .. })) {
            member.window = Window::default();
        }
        Ok(member)
    }

    /// The arms of a switch, with `_` last. One that has a size gives its bytes if no case holds.
    fn arms(&self, cases: &Node, node: &Node, member: &Member) -> Result<Vec<Arm>> {
        let mut arms = Vec::new();
        for (key, name) in cases.entries()? {
            let case = if key.text()? == "_" { None } else { Some(Expr::of(key)?) };
            arms.push(Arm { case, kind: self.kind(name, node, member)?, place: key.place });
        }
        arms.sort_by_key(|arm| arm.case.is_none());
        let is_sized = member.window.size.is_some() || member.window.to_end;
        if is_sized && arms.last().is_none_or(|arm| arm.case.is_some()) {
            arms.push(Arm { case: None, kind: Kind::Bytes, place: cases.place });
        }
        Ok(arms)
    }

    fn encoding(&self, node: &Node) -> Result<String> {
        let own = node.get("encoding").map(Node::text).transpose()?;
        match own.or(self.defaults.encoding.as_deref()) {
            Some(name) => Ok(name.into()),
            None => fault(node.place, "text needs an `encoding`, here or in `meta`"),
        }
    }

    fn window(&self, node: &Node) -> Result<Window> {
        let is_strz = node.get("type").is_some_and(|name| matches!(name.text(), Ok("strz")));
        let ending = match node.get("terminator") {
            Some(list) if list.items().is_ok_and(|items| !items.is_empty()) => Some(bytes(list)?),
            Some(one) => Some(vec![byte(one)?]),
            None if is_strz => Some(nul(&self.encoding(node)?)),
            None => None,
        };
        let (consume, include) = (node.flag("consume", true)?, node.flag("include", false)?);
        let required = node.flag("eos-error", true)?;
        let window = Window {
            size: optional(node, "size")?,
            to_end: node.flag("size-eos", false)?,
            terminator: ending.map(|bytes| Terminator { bytes, consume, include, required }),
            pad: node.get("pad-right").map(byte).transpose()?,
            process: node.get("process").map(process).transpose()?,
        };
        if window.size.is_some() && window.to_end {
            return fault(node.place, "`size` and `size-eos` exclude each other");
        }
        Ok(window)
    }

    fn user_type(&self, path: &[String], node: &Node) -> Result<TypeId> {
        let name = path.join("::");
        match self.spec.find_type(self.owner, path) {
            Some(id) => Ok(id),
            None if self.defaults.opaque_types => fault(
                node.place,
                format!("the opaque type `{name}` is code, so it cannot be imported"),
            ),
            None => fault(node.place, format!("unknown type `{name}`")),
        }
    }

    fn kind(&self, name: &Node, node: &Node, member: &Member) -> Result<Kind> {
        let (path, arguments, _) = expr::type_name(name)?;
        let word = path.join("::");
        Ok(match number(&word) {
            Some(Kind::Number { letter, bits, order: Order::Unset }) if bits > 8 => {
                let order = self.spec.types[self.owner].order;
                if order == Order::Unset {
                    let help = format!("write `{word}le` or `{word}be`, or set `endian` in `meta`");
                    return fault(name.place, format!("`{word}` has no byte order: {help}"));
                }
                Kind::Number { letter, bits, order }
            }
            Some(Kind::Bits { count, little, flag }) => Kind::Bits {
                count,
                little: little || self.defaults.little_bits && !word.ends_with("be"),
                flag: flag && member.labels.is_none(),
            },
            Some(number) => number,
            None if word == "strz" && member.window.terminator.is_none() => {
                let encoding = self.encoding(node)?;
                Kind::Terminated(encoding.clone(), nul(&encoding))
            }
            None if matches!(&*word, "str" | "strz") => Kind::Text(self.encoding(node)?),
            None => Kind::User(self.user_type(&path, name)?, arguments),
        })
    }
}
