//! Edits of text come out as a person would have typed them.

use crate::support::{Subject, example};

const INI: &str = "\
; header

[a]
; about x
x=1 ; beside x

; a note

; about y
y=2

; about b
[b]
;off=1

[c]
z=3
";

#[test]
fn ini_comments_stay_with_their_owners() {
    let ini = Subject::load("ini");
    let edit = |edit, old, new| ini.assert_edit(INI, &[edit], INI.replace(old, new));
    edit(".a.x=\"a b\"", "x=1", "x=a b");
    edit(".a.x", "; about x\nx=1 ; beside x\n\n", "");
    edit(".a.y", "; about y\ny=2\n\n", "");
    edit(".b", "; about b\n[b]\n;off=1\n\n", "");
    edit(".c", "\n[c]\nz=3\n", "");
    let reordered = ini.print_like(r#"{"c":{"z":"3"},"a":{"x":"1","y":"2"},"b":{}}"#, INI).unwrap();
    let expected = INI.replace("\n[c]\nz=3\n", "").replace("[a]", "[c]\nz=3\n\n[a]");
    assert_eq!(String::from_utf8(reordered).unwrap(), expected);
}

#[test]
fn new_ini_keys_and_sections_look_like_their_neighbours() {
    let ini = Subject::load("ini");
    let edit = |edit, old, new| ini.assert_edit(INI, &[edit], INI.replace(old, new));
    edit(".a.n=\"4\"", "y=2\n", "y=2\n\nn=4\n");
    edit(".b.n=\"4\"", "[b]\n", "[b]\nn=4\n");
    edit(".c.n=\"4\"", "z=3\n", "z=3\nn=4\n");
    edit(".d={\"n\":\"4\"}", "z=3\n", "z=3\n\n[d]\nn=4\n");
    ini.assert_edit("[a]\n\tk: 1 ; c\n\n[b]", &[".a.j=\"2\""], "[a]\n\tk: 1 ; c\n\tj: 2\n\n[b]");
    ini.assert_edit("[a]\nk =\n\tx\n", &[r#".a.k="\nx\ny""#], "[a]\nk =\n\tx\n\ty\n");
    ini.assert_edit("a=1\n\n\t", &[r#".[""].b="2""#, r#".[""].c="3""#], "a=1\nb=2\nc=3\n\n\t");
    ini.assert_edit("[a]\nk = 1\n; end", &[".a.j=\"2\""], "[a]\nk = 1\nj = 2\n; end");
    ini.assert_edit(
        "a =\nb=\nc = ; d\n",
        &[r#".[""].a="1""#, r#".[""].b="2""#, r#".[""].c="3""#],
        "a = 1\nb=2\nc = 3 ; d\n",
    );
}

#[test]
fn layout_that_would_change_the_value_gives_way() {
    let like = |name, value, original| Subject::load(name).print_like(value, original).unwrap();
    assert_eq!(like("ini", r#"{"":{"b":"2","a":"1"}}"#, "  a=1 ; c\nb=2\n"), b"b=2\na=1 ; c\n");
    assert_eq!(like("csv", r#"[["a"],[]]"#, "\na\rb\n"), b"a\r\r\n");
    assert_eq!(like("csv", r#"[["1,5"]]"#, "a;1,5\r\n"), b"\"1,5\"\r\n");
}

#[test]
fn comments_that_a_description_puts_after_an_item_belong_to_the_next() {
    let settings = Subject::load(&example("settings.bx"));
    let original = "a=1\n# about b\nb=2\n# about c\nc=3\n\n# end\n";
    settings.assert_edit(original, &[".a"], &original[4..]);
    settings.assert_edit(original, &[".b"], "a=1\n# about c\nc=3\n\n# end\n");
    settings.assert_edit(original, &[".c"], "a=1\n# about b\nb=2\n\n# end\n");
    let reordered = settings.print_like(r#"{"c":3,"a":1,"n":0,"b":2}"#, original).unwrap();
    assert_eq!(reordered, b"# about c\nc=3\na=1\nn=0\n# about b\nb=2\n\n# end\n");
}

#[test]
fn csv_keeps_its_separator_and_quoting() {
    let csv = Subject::load("csv");
    csv.assert_edit("a;b\r\n1;2", &[".[1][1]=\"2,5\"", ".[]=[\"x;y\"]"], "a;b\r\n1;2,5\r\n\"x;y\"");
    csv.assert_edit("\"a\",1\n", &[".[0][0]=\"b\"", ".[]=[\"c\",\"2\"]"], "\"b\",1\n\"c\",2\n");
    csv.assert_edit("\"a,b\",1\n", &[".[0][0]=\"b\"", ".[0][]=\"2\""], "b,1,2\n");
    csv.assert_edit("sep=;\na\nb\n", &[".[0]", ".[1][]=\"c\""], "sep=;\nb;c\n");
    csv.assert_edit("a\r\nb", &[".[1]"], "a");
    csv.assert_edit("a", &[".[]=[]"], "a\n\n");
}

#[test]
fn new_json_is_indented_like_what_is_around_it() {
    let json = Subject::load("json");
    let original = "{\n    \"a\": {},\n    \"b\": [1],\n    \"c\": {\n        \"d\": 1\n    }\n}\n";
    let edit = |edit, old, new| json.assert_edit(original, &[edit], original.replace(old, new));
    edit(".a.x=1", "{}", "{\n        \"x\": 1\n    }");
    edit(".b[]=2", "[1]", "[1, 2]");
    edit(".c.d", "{\n        \"d\": 1\n    }", "{}");
    edit(".c.d=[1,[]]", "\"d\": 1", "\"d\": [\n            1,\n            []\n        ]");
    edit(".e={}", "    }\n}", "    },\n    \"e\": {}\n}");
    let nested = "    },\n    \"e\": {\n        \"f\": {\n            \"g\": 1\n        },\n        \"h\": 2\n    }\n}";
    edit(r#".e={"f":{"g":1},"h":2}"#, "    }\n}", nested);
}

#[test]
fn json_on_one_line_stays_on_one() {
    let (json, edit) = (Subject::load("json"), [r#".b={"c":[1,2],"d":3}"#]);
    json.assert_edit(r#"{"a": 1}"#, &edit, r#"{"a": 1, "b": {"c": [1, 2], "d": 3}}"#);
    json.assert_edit(r#"{"a":1}"#, &edit, r#"{"a":1,"b":{"c":[1,2],"d":3}}"#);
    json.assert_edit("{}", &edit, r#"{"b":{"c":[1,2],"d":3}}"#);
    json.assert_edit("[ 1 ]", &[".[0]"], "[]");
}

#[test]
fn unchanged_text_keeps_the_layout_between_its_pieces() {
    let subject = Subject::new(
        r#"main = { n: hex(1), s: concat(many({ skip(chars(" "), ""), c: chars("a-z", 1), return c } where n > 0)) }"#,
    );
    subject.assert_edit("1a  b c", &[".n=2"], "2a  b c");
    Subject::load("ini").assert_edit("p=\t\n h", &[r#".[""].q="x""#], "p=\t\n h\nq=x");
}
