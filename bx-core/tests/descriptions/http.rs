//! HTTP/1.1: framing, edits, and what is off the standard.

use crate::support::Subject;
use bx_core::Workspace;

const OK: &str = "HTTP/1.1 200 OK\r\n";
const GET: &str = "GET / HTTP/1.1\r\nHost: a\r\n";
const CHUNKED: &str = "Transfer-Encoding: chunked\r\n";

fn warnings(http: &Subject, text: &str) -> String {
    let found = http.format.program().warnings(text.as_bytes(), &mut Workspace::growing());
    found.unwrap().iter().map(|warning| format!("{warning}\n")).collect()
}

#[test]
fn messages_of_each_framing_follow_one_another() {
    Subject::load("http").assert_both(
        format!(
            "{GET}\r\n{OK}Content-Length: 2\r\nA: b  c\r\n\r\nhi\
             {OK}{CHUNKED}\r\n2\r\nλ\r\n0\r\nT: u\r\n\r\nHTTP/1.0 404 \r\n\r\nthe rest"
        ),
        r#"[
          {"method":"GET","target":"/","version":"1.1","headers":{"Host":"a"},
           "body":null,"trailers":null},
          {"version":"1.1","status":200,"reason":"OK","headers":{"Content-Length":null,"A":"b  c"},
           "body":"hi","trailers":null},
          {"version":"1.1","status":200,"reason":"OK","headers":{"Transfer-Encoding":"chunked"},
           "body":"λ","trailers":{"T":"u"}},
          {"version":"1.0","status":404,"reason":"","headers":{},"body":"the rest","trailers":null}
        ]"#,
    );
}

#[test]
fn the_status_and_headers_decide_where_a_body_ends() {
    let http = Subject::load("http");
    let next = "HTTP/1.1 204 \r\n\r\n";
    let rest = r#""HTTP/1.1 204 \r\n\r\n""#;
    for (head, body) in [
        ("HTTP/1.1 100 Continue\r\n".into(), "null"),
        ("HTTP/1.1 304 \r\nContent-Length: 4\r\n".into(), "null"),
        (format!("HTTP/1.1 304 \r\n{CHUNKED}"), "null"),
        (format!("HEAD / HTTP/1.0\r\n\r\n{OK}Content-Length: 4\r\n"), "null"),
        (format!("{OK}Content-Length: 0\r\n"), r#""""#),
        (format!("{OK}X-Content-Length: 0\r\nContent-Lengths: 0\r\n"), rest),
        (format!("{OK}Transfer-Encoding: chunked, gzip\r\n"), rest),
        (format!("{OK}Transfer-Encoding: unchunked\r\n"), rest),
        ("HTTP/1.1 101 \r\n".into(), rest),
        (format!("CONNECT a:1 HTTP/1.0\r\n\r\n{OK}"), rest),
    ] {
        let text = format!("{head}\r\n{next}");
        let path = if body == rest { ".[-1].body" } else { ".[-2].body" };
        assert_eq!(http.get(&text, path).unwrap(), body, "{head}");
        assert_eq!(warnings(&http, &text), "");
    }
    for codings in ["gzip, Chunked", "gzip\r\ntransfer-encoding:\tCHUNKED "] {
        let text = format!("{GET}TRANSFER-ENCODING: {codings}\r\n\r\n1\r\na\r\n0\r\n\r\n");
        assert_eq!(http.get(text, ".[0].body").unwrap(), r#""a""#);
    }
}

#[test]
fn an_edit_mends_the_length_wherever_it_stands() {
    let http = Subject::load("http");
    for (before, after) in [("", "A: 1\r\n"), ("A: 1\r\n", ""), ("A: 1\r\n", "B: 2\r\n")] {
        let text = |body: &str| {
            let size = body.len();
            format!("{OK}{before}cONTENT-length:\t{size} \r\n{after}\r\n{body}{GET}\r\n")
        };
        http.assert_edit(text("hi"), &[r#".[0].body="λ is two bytes""#], text("λ is two bytes"));
    }
    http.assert_edit(
        "PUT / HTTP/1.0\r\n\r\n",
        &[r#".[0].body="a""#, r#".[0].headers["Content-Length"]=null"#],
        "PUT / HTTP/1.0\r\nContent-Length: 1\r\n\r\na",
    );
}

#[test]
fn an_edit_that_would_change_the_framing_is_refused() {
    let http = Subject::load("http");
    let text = format!("{GET}\r\n{OK}Content-Length: 1\r\n\r\na{GET}\r\n");
    for edit in [
        r#".[0].body="a""#,
        r#".[0].headers.Host="a\r\nB: c""#,
        r#".[0].target="/a b""#,
        r#".[1].headers["Content-Length"]="2""#,
        r#".[1].headers["Content-Length"]"#,
        ".[1].status=204",
        ".[1].trailers={}",
    ] {
        assert!(http.set(&text, &[edit]).is_err(), "{edit}");
    }
}

#[test]
fn what_is_off_the_standard_is_read_with_a_warning_and_restored() {
    let http = Subject::load("http");
    for (text, warning) in [
        ("GET / HTTP/1.0\n\n".into(), "CR LF"),
        ("GET / HTTP/1.1\r\n\r\n".into(), "one Host"),
        ("GET /é HTTP/1.0\r\n\r\n".into(), "ASCII"),
        (GET.into(), "cut short"),
        (format!("{GET}host: b\r\n\r\n"), "one Host"),
        (format!("{GET}A: b\r\n\tc\r\n\r\n"), "folded"),
        (format!("{GET}Content-Length:\r\n 1\r\n\r\na"), "folded"),
        (format!("{GET}A: \x01\r\n\r\n"), "control"),
        (format!("{GET}Content-Length: 1, 1\r\n\r\na"), "repeated"),
        (format!("{GET}Content-Length: 1\r\nContent-Length: 01\r\n\r\na"), "repeated"),
        (format!("{GET}Content-Length: 9\r\n{CHUNKED}\r\n0\r\n\r\n"), "ignored"),
        (format!("{GET}{CHUNKED}{CHUNKED}\r\n0\r\n\r\n"), "only once"),
        (format!("{GET}{CHUNKED}\r\n1 \r\na\r\n0\r\n\r\n"), "no extension"),
        (format!("GET / HTTP/1.0\r\n{CHUNKED}\r\n0\r\n\r\n"), "HTTP/1.0"),
        (format!("\r\n{OK}\r\n"), "empty line"),
        ("HTTP/1.1 200\r\n\r\n".into(), "a space"),
        ("HTTP/1.1 999 \r\n\r\n".into(), "below 600"),
        ("HTTP/2 200 \r\n\r\n".into(), "version"),
        ("HTTP/1.1 204 \r\nContent-Length: 0\r\n\r\n".into(), "allows no"),
    ] {
        let text: String = text;
        assert!(warnings(&http, &text).contains(warning), "{text}");
        assert_eq!(http.print_like(&http.parse(&text).unwrap(), &text).unwrap(), text.as_bytes());
    }
}

#[test]
fn a_message_whose_end_is_in_doubt_is_refused() {
    let http = Subject::load("http");
    for rest in [
        "A: b",
        "Content-Length: 1\r\n",
        "Content-Length: 3\r\n\r\nab",
        "Content-Length: -0\r\n\r\n",
        "Content-Length: +1\r\n\r\na",
        "Content-Length: 1, 2\r\n\r\na",
        "Content-Length: 1\r\nContent-Length: 2\r\n\r\na",
        "Content-Length: 99999999999999999999999\r\n\r\n",
        "Content-Length : 1\r\n\r\na",
        "A: b\rc\r\n\r\n",
        "A: \0\r\n\r\n",
        "Transfer-Encoding: gzip\r\n\r\n",
        "Transfer-Encoding: chunked\r\n\r\n1\r\nab\r\n0\r\n\r\n",
        "Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n",
    ] {
        assert!(http.parse(format!("{GET}{rest}")).is_err(), "{rest}");
    }
}
