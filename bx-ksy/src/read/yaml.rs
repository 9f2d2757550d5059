//! YAML as a tree whose nodes know their places. Scalars stay text, since what `0x10` or `true`
//! means depends on its key. Aliases share their anchor's node, and count as copies towards the limits.

use crate::{Place, Result, fault};
use saphyr_parser::{Event, Marker, Parser, ScalarStyle};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

const MAX_BYTES: usize = 16 << 20;
const MAX_DEPTH: usize = 64;

#[derive(Clone)]
pub struct Node {
    pub place: Place,
    pub value: Rc<Value>,
    /// About how many bytes it would take with its aliases written out.
    size: usize,
    depth: usize,
}

pub enum Value {
    Null,
    Text(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

/// A list or map whose end has not come.
struct Open {
    place: Place,
    anchor: usize,
    children: Vec<Node>,
}

/// The first document of a file.
pub fn parse(file: usize, text: &str) -> Result<Node> {
    let start = Place { file, line: 1, column: 1 };
    if text.len() > MAX_BYTES {
        return fault(start, format!("the file passes the limit of {MAX_BYTES} bytes"));
    }
    let place_of = |at: &Marker| Place { file, line: at.line(), column: at.col() + 1 };
    let (mut stack, mut anchors, mut total) = (Vec::<Open>::new(), HashMap::new(), 0);
    for event in Parser::new_from_str(text.strip_prefix('\u{feff}').unwrap_or(text)) {
        let (event, span) = event.or_else(|error| {
            fault(place_of(error.marker()), format!("this is not YAML: {}", error.info()))
        })?;
        let place = place_of(&span.start);
        let (node, anchor) = match event {
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                stack.push(Open { place, anchor, children: Vec::new() });
                within_limits(place, stack.len(), total)?;
                continue;
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(open) = stack.pop() else { continue };
                let anchor = open.anchor;
                (close(open, event == Event::MappingEnd)?, anchor)
            }
            Event::Scalar(text, style, anchor, _) => (scalar(place, &text, style), anchor),
            Event::Alias(anchor) => match anchors.get(&anchor) {
                Some(node) => (Node::clone(node), 0),
                None => return fault(place, "this alias lies within its own anchor"),
            },
            _ => continue,
        };
        let is_new = node.depth == 0 || Rc::strong_count(&node.value) > 1;
        total += if is_new { node.size } else { 1 };
        within_limits(place, stack.len() + node.depth, total)?;
        if anchor != 0 {
            anchors.insert(anchor, node.clone());
        }
        match stack.last_mut() {
            Some(open) => open.children.push(node),
            None => return Ok(node),
        }
    }
    fault(start, "the file is empty")
}

fn within_limits(place: Place, depth: usize, size: usize) -> Result<()> {
    if depth > MAX_DEPTH {
        return fault(place, format!("the YAML nests past the limit of {MAX_DEPTH} levels"));
    }
    if size > MAX_BYTES {
        return fault(place, format!("the aliases expand past the limit of {MAX_BYTES} bytes"));
    }
    Ok(())
}

fn scalar(place: Place, text: &str, style: ScalarStyle) -> Node {
    let is_null = style == ScalarStyle::Plain && matches!(text, "" | "~");
    let value = if is_null { Value::Null } else { Value::Text(text.into()) };
    Node { place, value: Rc::new(value), size: text.len() + 1, depth: 0 }
}

fn close(Open { place, children, .. }: Open, is_map: bool) -> Result<Node> {
    let size = 1 + children.iter().map(|child| child.size).sum::<usize>();
    let depth = 1 + children.iter().map(|child| child.depth).max().unwrap_or(0);
    let value = if is_map { Value::Map(entries(&children)?) } else { Value::List(children) };
    Ok(Node { place, value: Rc::new(value), size, depth })
}

/// Keys and values in turn, as pairs. `<<` merges other maps in.
fn entries(children: &[Node]) -> Result<Vec<(Node, Node)>> {
    let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for [key, value] in children.as_chunks().0 {
        match key.text()? {
            "<<" => merged.extend(value.one_or_many()),
            name if seen.insert(name) => entries.push((key.clone(), value.clone())),
            name => return fault(key.place, format!("the key `{name}` is given twice")),
        }
    }
    for other in merged {
        for entry in other.entries()? {
            entries.extend(seen.insert(entry.0.text()?).then(|| entry.clone()));
        }
    }
    Ok(entries)
}

impl Node {
    pub fn text(&self) -> Result<&str> {
        match &*self.value {
            Value::Text(text) => Ok(text),
            _ => fault(self.place, "expected a word, a number or text"),
        }
    }

    pub fn items(&self) -> Result<&[Self]> {
        match &*self.value {
            Value::List(items) => Ok(items),
            Value::Null => Ok(&[]),
            _ => fault(self.place, "expected a list"),
        }
    }

    pub fn one_or_many(&self) -> &[Self] {
        self.items().unwrap_or(std::slice::from_ref(self))
    }

    pub fn entries(&self) -> Result<&[(Self, Self)]> {
        match &*self.value {
            Value::Map(entries) => Ok(entries),
            Value::Null => Ok(&[]),
            _ => fault(self.place, "expected a map of keys and values"),
        }
    }

    pub fn is_map(&self) -> bool {
        matches!(*self.value, Value::Map(_))
    }

    pub fn get(&self, name: &str) -> Option<&Self> {
        let Value::Map(entries) = &*self.value else { return None };
        let is_it = |key: &Self| matches!(&*key.value, Value::Text(text) if text == name);
        entries.iter().find(|(key, _)| is_it(key)).map(|(_, value)| value)
    }

    pub fn require(&self, name: &str) -> Result<&Self> {
        self.get(name).map_or_else(|| fault(self.place, format!("`{name}` is missing")), Ok)
    }

    /// The entries of the map under a key, which may be missing.
    pub fn entries_of(&self, name: &str) -> Result<&[(Self, Self)]> {
        self.get(name).map_or(Ok(&[]), Self::entries)
    }

    pub fn items_of(&self, name: &str) -> Result<&[Self]> {
        self.get(name).map_or(Ok(&[]), Self::items)
    }

    pub fn flag(&self, name: &str, default: bool) -> Result<bool> {
        let Some(node) = self.get(name) else { return Ok(default) };
        match &*node.text()?.to_ascii_lowercase() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => fault(node.place, format!("`{name}` is `true` or `false`")),
        }
    }

    /// Checks that each key is one of the words of `known`, or a tool's own, which starts with `-`.
    pub fn expect_keys(&self, known: &str) -> Result<()> {
        for (key, _) in self.entries()? {
            let name = key.text()?;
            if !name.starts_with('-') && !known.split(' ').any(|known| known == name) {
                let known = known.replace(' ', ", ");
                return fault(key.place, format!("unknown key `{name}`; here they are {known}"));
            }
        }
        Ok(())
    }
}
