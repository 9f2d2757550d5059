//! The page's server. It listens on loopback, and answers only under a secret first step of the path.
//!
//! Any web page that the user visits can send requests here, under a name of its own that resolves
//! to loopback. So `Host` and `Origin` must be the server's own, too. No path names a file on disk.

use super::session::{Origin, Session};
use super::view::{BUDGET, Subject, View};
use super::{PAGE, SCRIPTS, STYLE};
use crate::failure::{Failure, Outcome, inert};
use bx_core::outline::{Extent, Section};
use bx_core::{Format, Query};
use oxhttp::model::{Body, Method, Request, Response, StatusCode};
use serde_json::{Value as Json, json};
use std::cell::Cell;
use std::io::Read;
use std::net::{Ipv4Addr, TcpListener};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a file is read for its first screen. The page then asks for the whole.
const GLANCE: Duration = Duration::from_millis(250);
const LARGE: usize = 4 << 20;
const FIRST_TEXT: usize = 1 << 16;
const MOST_MATCHES: usize = 1000;
const SAMPLES: usize = 256;
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// The session's version, at whose change reading an older one stops.
static VERSION: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// The version that this thread reads, and its deadline.
    static READING: Cell<(u64, Option<Instant>)> = const { Cell::new((0, None)) };
    static WAS_STOPPED: Cell<bool> = const { Cell::new(false) };
}

fn must_stop() -> bool {
    let (version, deadline) = READING.get();
    let stop = version != VERSION.load(Relaxed) || deadline.is_some_and(|end| Instant::now() > end);
    WAS_STOPPED.set(stop);
    stop
}

/// A view that the page has, with what it is of.
struct Shown {
    id: u64,
    version: u64,
    is_partial: bool,
    format: Arc<Format>,
    bytes: Arc<Vec<u8>>,
    view: Mutex<View>,
}

impl Shown {
    fn subject(&self) -> Subject<'_> {
        Subject { format: &self.format, bytes: &self.bytes }
    }
}

struct Server {
    token: String,
    port: u16,
    session: Mutex<Session>,
    /// The newest view, and the one before, which the page shows until it has the newest.
    views: Mutex<Vec<Arc<Shown>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Serves `session` until the process ends, on `port` or with 0 a free one. `ready` gets the address.
pub fn serve(session: Session, port: u16, ready: impl FnOnce(&str) -> Outcome) -> Outcome {
    let failed = |error| Failure::io(format_args!("127.0.0.1:{port}"), &error);
    // The server does not tell which port it was given, so one is found first.
    let probe = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|it| it.local_addr());
    let (address, mut secret) = (probe.map_err(failed)?, [0; 16]);
    getrandom::fill(&mut secret).map_err(|error| Failure::Call(error.to_string()))?;
    let token = format!("{:032x}", u128::from_ne_bytes(secret));
    let url = format!("http://{address}/{token}/");
    let (session, views) = (Mutex::new(session), Mutex::default());
    let server = Server { token, port: address.port(), session, views };
    let listening =
        oxhttp::Server::new(move |request| server.respond(request)).bind(address).spawn();
    let listening = listening.map_err(failed)?;
    ready(&url)?;
    listening.join().map_err(failed)
}

/// A request that was let in.
struct Call {
    parameters: Vec<(String, String)>,
    body: Vec<u8>,
}

impl Call {
    fn text(&self, name: &str) -> &str {
        self.parameters.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.text(name).parse().ok()
    }

    fn body_text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    /// The bytes that it is about.
    fn extent(&self) -> Extent {
        let section = self.number("section").zip(self.number("size"));
        let [start, end] = ["start", "end"].map(|name| self.number(name).unwrap_or(0));
        Extent { section: section.map(|(id, len)| Section { id, len }), start, end }
    }
}

enum Answer {
    Asset(&'static str, &'static str),
    Json(Json),
    Bytes(Vec<u8>),
    Refusal(StatusCode, String),
}

impl Server {
    fn respond(&self, request: &mut Request<Body>) -> Response<Body> {
        let (status, kind, body) = match self.answer(request) {
            Answer::Asset(kind, text) => (StatusCode::OK, kind, Body::from(text)),
            Answer::Json(json) => (StatusCode::OK, "application/json", json.to_string().into()),
            Answer::Bytes(bytes) => (StatusCode::OK, "application/octet-stream", bytes.into()),
            Answer::Refusal(status, words) => (status, "text/plain; charset=utf-8", words.into()),
        };
        let response = Response::builder()
            .status(status)
            .header("Content-Type", kind)
            .header("Content-Security-Policy", POLICY)
            .header("Cache-Control", "no-store")
            .header("Cross-Origin-Resource-Policy", "same-origin")
            .header("Referrer-Policy", "same-origin")
            .header("X-Content-Type-Options", "nosniff");
        response.body(body).unwrap_or_default()
    }

    /// The rest of the path of a request that may be answered.
    fn admit(&self, request: &Request<Body>) -> Option<String> {
        let is_own = |host: &str| {
            let name = host.strip_suffix(&format!(":{}", self.port));
            matches!(name.or((self.port == 80).then_some(host)), Some("127.0.0.1" | "localhost"))
        };
        let all = |name| request.headers().get_all(name).into_iter().map(|it| it.to_str().ok());
        let is_addressed = all("host").count() == 1
            && all("host").all(|host| host.is_some_and(is_own))
            && all("origin")
                .all(|it| it.and_then(|it| it.strip_prefix("http://")).is_some_and(is_own));
        let (token, rest) = request.uri().path().strip_prefix('/')?.split_once('/')?;
        // The time that this takes tells nothing of the token.
        let differences =
            token.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        (is_addressed && token.len() == self.token.len() && differences == 0).then(|| rest.into())
    }

    fn answer(&self, request: &mut Request<Body>) -> Answer {
        let Some(name) = self.admit(request) else {
            let words = "Open the address that `bx explore` has printed.";
            return Answer::Refusal(StatusCode::FORBIDDEN, words.into());
        };
        let query = request.uri().query().unwrap_or_default().as_bytes();
        let parameters = form_urlencoded::parse(query).into_owned().collect();
        let mut call = Call { parameters, body: Vec::new() };
        let read = request.body_mut().take(u32::MAX.into()).read_to_end(&mut call.body);
        let answer = read.map_err(|error| Failure::Call(error.to_string())).and_then(|_| {
            match *request.method() {
                Method::GET => self.get(&name, &call),
                Method::POST => self.post(&name, call),
                _ => Ok(None),
            }
        });
        match answer {
            Ok(Some(answer)) => answer,
            Ok(None) => Answer::Refusal(StatusCode::NOT_FOUND, "There is no such thing.".into()),
            Err(Failure::Data(words) | Failure::Call(words)) => {
                Answer::Refusal(StatusCode::UNPROCESSABLE_ENTITY, words)
            }
            Err(_) => Answer::Refusal(StatusCode::INTERNAL_SERVER_ERROR, "It failed.".into()),
        }
    }

    fn get(&self, name: &str, call: &Call) -> Outcome<Option<Answer>> {
        Ok(Some(match name {
            "" => Answer::Asset("text/html; charset=utf-8", PAGE),
            "page.css" => Answer::Asset("text/css; charset=utf-8", STYLE),
            "view" => Answer::Json(self.view(call.text("whole") == "true")),
            "copy" => Answer::Bytes(lock(&self.session).bytes.to_vec()),
            _ => match SCRIPTS.iter().find(|(own, _)| *own == name) {
                Some((_, script)) => Answer::Asset("text/javascript; charset=utf-8", script),
                None => return self.ask_view(name, call),
            },
        }))
    }

    fn post(&self, name: &str, call: Call) -> Outcome<Option<Answer>> {
        let (mut session, mut warning) = (lock(&self.session), None);
        let Session { texts, reading, .. } = &mut *session;
        let Extent { start, end, .. } = call.extent();
        match name {
            "draft" => texts.draft(&reading.description, call.text("file"), call.body_text())?,
            "save" => texts.save(call.text("file"))?,
            "set" => warning = session.set(call.text("path"), Some(&call.body_text()))?,
            "delete" => warning = session.set(call.text("path"), None)?,
            "splice" => session.splice(start..end, call.body)?,
            "undo" => session.undo(),
            "redo" => session.redo(),
            "generate" => session.generate(call.number("seed").unwrap_or(0))?,
            "open" => session.open(Origin::Named(inert(call.text("name"))), call.body),
            "poll" => session.follow_disk(),
            _ => return Ok(None),
        }
        if matches!(name, "draft" | "save") {
            session.touch();
        }
        VERSION.store(session.version, Relaxed);
        Ok(Some(Answer::Json(json!({ "version": session.version, "warning": warning }))))
    }

    /// The present state, with the first rows. Unless the `whole` is asked for, it comes at once.
    fn view(&self, whole: bool) -> Json {
        let (mut state, shown) = self.read(whole);
        let chunk = lock(&shown.view).chunk(shown.subject(), None);
        (state["id"], state["partial"]) = (shown.id.into(), shown.is_partial.into());
        state["chunk"] = chunk;
        state
    }

    fn read(&self, whole: bool) -> (Json, Arc<Shown>) {
        let session = lock(&self.session);
        let (state, version, prefix) = (session.state(), session.version, session.prefix);
        let (format, bytes) = (session.texts.format.clone(), session.bytes.clone());
        let mut options = session.reading.workspace().options;
        VERSION.store(version, Relaxed);
        drop(session);
        let will_do =
            |shown: &&Arc<Shown>| shown.version == version && !(whole && shown.is_partial);
        if let Some(shown) = lock(&self.views).iter().rfind(will_do) {
            return (state, shown.clone());
        }
        options.interrupt = Some(must_stop);
        READING.set((version, (!whole).then(|| Instant::now() + GLANCE)));
        WAS_STOPPED.set(false);
        // A large file's first screen needs few rows.
        let is_brief = !whole && bytes.len() > LARGE;
        let budget = if is_brief { BUDGET / 10 } else { BUDGET };
        let seen = if is_brief && format.is_text() { first_text(&bytes) } else { &bytes };
        let view =
            View::read(Subject { format: &format, bytes: seen }, options, prefix, budget).into();
        let is_partial = WAS_STOPPED.get() || seen.len() < bytes.len();
        let mut views = lock(&self.views);
        let id = views.last().map_or(0, |last| last.id + 1);
        let shown = Arc::new(Shown { id, version, is_partial, format, bytes, view });
        // A reading that a change has ended is of use to nobody.
        if views.last().is_none_or(|last| last.version <= version) {
            let older = views.len().saturating_sub(1);
            views.drain(..older);
            views.push(shown.clone());
        }
        (state, shown)
    }

    /// Answers a question about a view that the page has.
    fn ask_view(&self, name: &str, call: &Call) -> Outcome<Option<Answer>> {
        if !["fold", "bytes", "samples", "value", "find", "query"].contains(&name) {
            return Ok(None);
        }
        let shown = lock(&self.views).iter().find(|it| Some(it.id) == call.number("view")).cloned();
        let Some(shown) = shown else {
            return Ok(Some(Answer::Refusal(StatusCode::GONE, "The file has changed.".into())));
        };
        let (subject, fold) = (shown.subject(), call.number("fold"));
        if name == "query" {
            return self.matches(subject, call.text("text")).map(|paths| Some(Answer::Json(paths)));
        }
        let mut view = lock(&shown.view);
        Ok(Some(match name {
            "fold" => Answer::Json(view.chunk(subject, fold)),
            "value" => Answer::Json(
                call.number("row").and_then(|row| view.value(subject, fold, row)).into(),
            ),
            "samples" => Answer::Bytes(samples(view.reader(subject).bytes(call.extent()))),
            "bytes" => Answer::Bytes(view.reader(subject).bytes(call.extent()).to_vec()),
            _ => {
                let needle: Vec<u8> = call.text("bytes").split(',').flat_map(str::parse).collect();
                let found =
                    memchr::memmem::find_iter(view.reader(subject).bytes(call.extent()), &needle);
                Answer::Json(found.take(MOST_MATCHES).collect())
            }
        }))
    }

    /// The paths that a query matches.
    fn matches(&self, Subject { format, bytes }: Subject<'_>, text: &str) -> Outcome<Json> {
        let session = lock(&self.session);
        let (mut workspace, prefix, mut paths) =
            (session.reading.workspace(), session.prefix, Vec::new());
        drop(session);
        let found = Query::new(text).and_then(|query| {
            format.program().query(bytes, &query.prefix(prefix), &mut workspace, |hit| {
                paths.extend(hit.path());
                if paths.len() < MOST_MATCHES {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })
        });
        found.map(|_| paths.into()).map_err(|error| Failure::Data(error.to_string()))
    }
}

/// Runs of `bytes` at even distances, whose entropy the map draws.
fn samples(bytes: &[u8]) -> Vec<u8> {
    let width = bytes.len().min(SAMPLES);
    let run = |index| &bytes[(bytes.len() - width) * index / (SAMPLES - 1)..][..width];
    (0..SAMPLES).flat_map(run).copied().collect()
}

/// The start of a large text, all of which might else be transcoded before any is parsed.
fn first_text(bytes: &[u8]) -> &[u8] {
    // Two ASCII bytes end a character in any encoding.
    let last = bytes[..FIRST_TEXT].chunks(2).rposition(<[u8]>::is_ascii);
    &bytes[..last.map_or(FIRST_TEXT, |pair| 2 * pair + 2)]
}
