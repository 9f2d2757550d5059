//! The text that a program was compiled from, for messages that quote it.

use super::id::{ExprId, ItemId, NodeId};
use crate::DescriptionLine;
use alloc::{format, string::String, vec::Vec};

/// Bytes `start..end` of one of a description's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub file: u16,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub const fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct File {
    pub name: String,
    pub text: String,
    /// It comes with bx.
    pub built_in: bool,
    /// The names of its rules, in the order of the text.
    pub rules: Vec<Span>,
    /// The offset of each line feed.
    pub breaks: Vec<u32>,
    /// Empty unless its text was made from files in another language.
    pub origins: Origins,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Origins {
    /// Their names and texts.
    pub files: Vec<(String, String)>,
    /// One for each line that was made.
    pub lines: Vec<Origin>,
}

/// A place in one of those files. Lines and columns count from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub file: usize,
    pub line: usize,
    pub column: usize,
}

impl Origin {
    /// The bytes of the file's `text` from here to the end of the line.
    pub fn bytes(self, text: &str) -> core::ops::Range<usize> {
        let start =
            text.split_inclusive('\n').take(self.line.saturating_sub(1)).map(str::len).sum();
        let line = text[start..].lines().next().unwrap_or_default();
        let column = line.char_indices().nth(self.column.saturating_sub(1));
        start + column.map_or(line.len(), |(at, _)| at)..start + line.len()
    }
}

impl File {
    pub fn new(name: &str, text: String, built_in: bool) -> Self {
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at as u32).collect();
        Self {
            name: name.into(),
            text,
            built_in,
            rules: Vec::new(),
            breaks,
            origins: Origins::default(),
        }
    }

    fn line_index(&self, offset: u32) -> usize {
        self.breaks.partition_point(|&at| at < offset)
    }

    /// The name and text of the file that an offset's line was made from, and the place there.
    pub fn origin(&self, offset: u32) -> Option<(&str, &str, Origin)> {
        let origin = *self.origins.lines.get(self.line_index(offset))?;
        self.origins.files.get(origin.file).map(|(name, text)| (&**name, &**text, origin))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    pub files: Vec<File>,
    /// One for each node and each expression.
    pub nodes: Vec<Span>,
    pub exprs: Vec<Span>,
    /// Where to send a reader for each node and each item. Within the prelude that is its call,
    /// or none in a rule that several calls share.
    pub node_places: Vec<Option<Span>>,
    pub item_places: Vec<Option<Span>>,
    /// The body of each rule, wherever it is lowered, and the rule's name.
    pub bodies: Vec<(NodeId, Span)>,
    /// Each alternative and arm that is written out, by its node. Not among them are those of
    /// `optional`, of `endian` and of a missing `else`.
    pub branches: Vec<(NodeId, Span)>,
}

impl Sources {
    /// Whether a span lies in the prelude or the entry's call, which are no files to look at.
    pub fn is_prelude(&self, span: Span) -> bool {
        let file = self.files.get(usize::from(span.file));
        file.is_none_or(|file| file.built_in && file.name.starts_with('<'))
    }

    pub fn node_place(&self, id: NodeId) -> Option<Span> {
        *self.node_places.get(id.index())?
    }

    /// That of its name, if it has one. Its node may lie in another rule.
    pub fn item_place(&self, id: ItemId) -> Option<Span> {
        *self.item_places.get(id.index())?
    }

    /// The line on which a span starts. Every place that a user is told goes through here.
    pub fn line(&self, span: Span) -> Option<DescriptionLine<'_>> {
        let file = self.files.get(usize::from(span.file))?;
        Some(match file.origin(span.start) {
            Some((file, _, origin)) => DescriptionLine { file, number: origin.line },
            None => DescriptionLine { file: &file.name, number: file.line_index(span.start) + 1 },
        })
    }

    pub fn text(&self, span: Span) -> &str {
        let file = self.files.get(usize::from(span.file));
        file.and_then(|file| file.text.get(span.start as usize..span.end as usize))
            .unwrap_or_default()
    }

    /// The text on one line, cut short if it is long.
    pub fn excerpt(&self, span: Span) -> String {
        let line = self.text(span).split_whitespace().take(40).collect::<Vec<_>>().join(" ");
        match line.char_indices().nth(72) {
            Some((end, _)) => format!("{}…", &line[..end]),
            None => line,
        }
    }

    /// The name of the rule that a node lies in, if that comes with bx. A `main` goes by its file's.
    pub fn built_in_rule(&self, id: NodeId) -> Option<&str> {
        let span = self.nodes.get(id.index())?;
        let file = self.files.get(usize::from(span.file)).filter(|file| file.built_in)?;
        let rule = self.text(*file.rules.iter().rfind(|rule| rule.start <= span.start)?);
        Some(if rule == "main" { &file.name } else { rule })
    }

    pub fn node(&self, id: NodeId) -> String {
        self.excerpt(self.nodes.get(id.index()).copied().unwrap_or_default())
    }

    pub fn expr(&self, id: ExprId) -> String {
        self.excerpt(self.exprs.get(id.index()).copied().unwrap_or_default())
    }
}
