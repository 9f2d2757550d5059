//! The page as one file, with its styles, its scripts and every answer that it may ask for.

use super::view::{BUDGET, Subject, View, whole};
use super::{PAGE, SCRIPTS, STYLE, texts};
use crate::commands::show::scope::Selection;
use base64::prelude::{BASE64_STANDARD, Engine};
use bx_core::Error;
use bx_core::outline::RowKind;
use serde_json::{Map, json};
use std::collections::VecDeque;

/// Beyond these a browser is slow to open the page.
const MOST_ROWS: usize = 200_000;
const MOST_BYTES: usize = 64 << 20;
/// Views may lead round in circles, so those within so many others stay closed.
const DEEPEST_VIEW: usize = 4;
const POLICY: &str = "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
    script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:\">";

/// A page that needs no server.
pub struct Page {
    /// Its text.
    pub html: String,
    /// No list or byte was left out for the sake of its size.
    pub is_whole: bool,
    /// What is wrong with the data.
    pub error: Option<Error>,
}

/// The page that shows a file, which it calls `name`.
pub fn export(subject: Subject<'_>, name: &str, selection: &Selection) -> Page {
    let Subject { format, bytes } = subject;
    let mut view = View::read(subject, selection.options, selection.prefix, BUDGET);
    let (mut chunks, mut sections, mut rows_left) = (Map::new(), Vec::new(), MOST_ROWS);
    // Each fold that is yet to be opened, and how many views it lies in.
    let mut folds = VecDeque::from([(None, 0)]);
    while let Some((fold, depth)) = folds.pop_front_if(|_| rows_left > 0) {
        let rows = view.rows(subject, fold);
        rows_left = rows_left.saturating_sub(rows.len());
        sections.extend(rows.iter().filter_map(|row| row.content));
        folds.extend(rows.iter().filter_map(|row| match row.kind {
            RowKind::Items(fold, _) => Some((Some(fold), depth)),
            RowKind::View(fold) if depth < DEEPEST_VIEW => Some((Some(fold), depth + 1)),
            _ => None,
        }));
        chunks.insert(fold.map_or("first".into(), |it| it.to_string()), view.chunk(subject, fold));
    }
    let (reader, mut bytes_left, mut is_whole) =
        (view.reader(subject), MOST_BYTES, folds.is_empty());
    let sections = sections.into_iter().map(|it| (it.id.to_string(), reader.bytes(whole(it))));
    let mut contents = Map::new();
    for (key, content) in [("file".into(), bytes)].into_iter().chain(sections) {
        let kept = &content[..content.len().min(bytes_left)];
        (bytes_left, is_whole) = (bytes_left - kept.len(), is_whole && kept.len() == content.len());
        contents.insert(key, BASE64_STANDARD.encode(kept).into());
    }
    let files = texts::of_format(format);
    let state = json!({
        "id": 0, "version": 0, "format": files.first().map(|file| &file["name"]), "name": name,
        "size": bytes.len(), "files": files, "mistake": null, "undo": 0, "redo": 0, "change": null,
        "partial": false, "isText": format.is_text(), "path": selection.scope.first(), "depth": selection.depth,
    });
    let mut data = json!({ "state": state });
    (data["chunks"], data["contents"]) = (chunks.into(), contents.into());
    Page { html: html(&data.to_string()), is_whole, error: view.error().cloned() }
}

fn html(data: &str) -> String {
    // The modules share no name, so without their imports they are one.
    let lines = SCRIPTS.iter().flat_map(|(_, script)| script.split_inclusive('\n'));
    let script: String = lines.filter(|line| !line.starts_with("import ")).collect();
    // With no `<` in it, nothing in the data can end its element.
    let data = data.replace('<', "\\u003c");
    let scripts = format!(
        "<script type=\"application/json\" id=\"data\">{data}</script>\n<script type=\"module\">\n{script}</script>"
    );
    PAGE.replacen(
        "<link rel=\"stylesheet\" href=\"page.css\">",
        &format!("{POLICY}\n<style>\n{STYLE}</style>"),
        1,
    )
    .replacen("<script type=\"module\" src=\"main.js\"></script>", &scripts, 1)
}
