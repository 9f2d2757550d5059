//! The explorer: a page that shows a file's outline, served by `bx explore` or written as one file.
//!
//! The page, in `bx-cli/page`, does all the presenting. It gets a view: the first rows of the
//! outline as JSON, among which folds stand for the rest. It asks for a fold's rows, and for bytes,
//! as they come into sight. A file carries the same answers in it.

mod export;
mod server;
mod session;
mod texts;
mod view;

pub use export::{Page, export};
pub use server::serve;
pub use session::{Origin, Session};
pub use view::Subject;

const PAGE: &str = include_str!("../../page/index.html");
const STYLE: &str =
    concat!(include_str!("../../page/page.css"), include_str!("../../page/panes.css"));

macro_rules! scripts {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../page/", $name)))),*] };
}

/// The page's modules, each after those that it imports.
const SCRIPTS: &[(&str, &str)] = scripts![
    "dom.js",
    "backend.js",
    "model.js",
    "changes.js",
    "scroller.js",
    "tree.js",
    "hex.js",
    "entropy.js",
    "map.js",
    "source.js",
    "details.js",
    "problems.js",
    "search.js",
    "explorer.js",
    "commands.js",
    "main.js"
];
