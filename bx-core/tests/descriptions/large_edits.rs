//! Edits of large files, which drop most items, beside the same edits of the whole value.

use bx_core::{Buffer, Edit, Error, FixedMemory, Format, Workspace, json, split_assignment};

/// The result of `edits`, each `path=json` or a path to delete.
fn edit(
    format: &Format,
    file: &[u8],
    edits: &[&str],
    workspace: &mut Workspace<'_>,
) -> Result<Vec<u8>, Error> {
    let mut values: Vec<_> = edits.iter().map(|_| Workspace::growing()).collect();
    let edits = edits.iter().zip(&mut values).map(|(edit, values)| match split_assignment(edit) {
        Some((path, text)) => Edit::Set(path, json::read(text, values).unwrap()),
        None => Edit::Delete(edit),
    });
    let edits: Vec<_> = edits.collect();
    format.program().set(file, &edits, workspace, &mut Buffer::growing()).map(Vec::from)
}

/// Each case gives what it does in a fixed workspace, which holds the whole value. The first `lean`
/// of them take at most three times the file's size.
fn check(format: &Format, file: &[u8], lean: usize, cases: &[&[&str]]) {
    let test = || {
        let mut memory = FixedMemory::<300_000, 3_000_000, 1000, 120_000>::new();
        let mut whole = memory.workspace();
        whole.options.max_depth = 1024;
        for (index, edits) in cases.iter().enumerate() {
            let mut result = Ok(Vec::new());
            let heap = allocation_counter::measure(|| {
                result = edit(format, file, edits, &mut Workspace::growing())
            });
            assert!(
                result == edit(format, file, edits, &mut whole),
                "{edits:?}: {:?}",
                result.err()
            );
            let most = 3 * file.len() as u64 + 200_000;
            assert!(
                index >= lean || result.is_ok() && heap.bytes_max < most,
                "{edits:?}: {heap:?}"
            );
        }
    };
    let thread = std::thread::Builder::new().stack_size(128 << 20);
    std::thread::scope(|scope| thread.spawn_scoped(scope, test).unwrap().join().unwrap());
}

fn printed(format: &Format, text: &str) -> Vec<u8> {
    let (mut values, mut out) = (Workspace::growing(), Buffer::growing());
    let value = json::read_for(&format.program(), text, &mut values).unwrap();
    format.program().print(&value, &mut Workspace::growing(), &mut out).unwrap().into()
}

fn list(count: usize, item: impl Fn(usize) -> String, separator: &str) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn counts_sizes_and_checksums_around_a_list() {
    let items = list(9000, |n| format!(r#"{{"a":{n},"x":1.5,"s":"ab"}}"#), ",");
    for around in [
        "{ xs: many(item) }",
        "{ xs: counted(varint, item), u8 = 0 }",
        "{ n: u16le = len(xs), xs: item[n], c: u32le = crc32(xs) }",
        "{ n: u16le ~= len(xs), xs: prefixed(varint, many(item)) }",
    ] {
        let text =
            format!("main = {around}\nitem = {{ a: varint, x: f32le, s: prefixed(u8, utf8) }}");
        let format = Format::new(&text).unwrap();
        let cases: &[&[&str]] = &[
            &[r#".xs[-1].s="long""#, ".xs[5000].x=0.1"],
            &[".xs[0]", ".xs[32]", ".xs[4000]", r#".xs[]={"s":"","x":2,"a":1}"#],
            &[".xs[4000].a=null"],
            &[".xs[9000].a=1"],
        ];
        check(&format, &printed(&format, &format!(r#"{{"xs":[{items}]}}"#)), 2, cases);
    }
}

#[test]
fn expressions_that_need_the_items_get_them() {
    let items = list(20_000, |n| n.to_string(), ",");
    for text in [
        "{ xs: counted(u16le, u32le), t: u32le ~= total(xs, it) }",
        "{ xs: counted(u16le, u32le), let at = xs[10000], t: u32le ~= at }",
        "{ xs: map(many(u32le), it[1..] + it[..1], it[-1..] + it[..-1]) }",
    ] {
        let format = Format::new(&format!("main = {text}")).unwrap();
        let file = printed(&format, &format!(r#"{{"xs":[{items}]}}"#));
        check(&format, &file, 0, &[&[".xs[10000]=7", ".xs[3]"]]);
    }
}

#[test]
fn items_that_depend_on_a_header_follow_it() {
    let text = "main = { k: u8, name: u8, xs: many({ n: u32le, copy: u8 ~= k }) }";
    let (format, items) =
        (Format::new(text).unwrap(), list(15_000, |n| format!(r#"{{"n":{n}}}"#), ","));
    let file = printed(&format, &format!(r#"{{"k":1,"name":0,"xs":[{items}]}}"#));
    check(&format, &file, 1, &[&[".name=2", ".xs[9000].n=1"], &[".k=2"]]);
}

#[test]
fn documents_keep_their_layout() {
    let item = |n| format!(r#"    {{ "id": {n}, "tags": ["a", "b"], "xs": [] }}"#);
    let file = format!("{{\n  \"v\": 1,\n  \"items\": [\n{}\n  ]\n}}\n", list(3000, item, ",\n"));
    let cases: &[&[&str]] = &[
        &[".items[1500].xs[]=[1]", ".items[-1]", ".v=2"],
        &[r#".items[]={"id":0,"tags":["c"]}"#, ".items[33]", r#".new={"a":[1]}"#],
        &[r#".items=[{"id":2000,"tags":["a","b"],"xs":[]}]"#],
    ];
    check(&Format::load("json").unwrap(), file.as_bytes(), 2, cases);
    let msgpack = Format::load("msgpack").unwrap();
    let long = file.replace(r#""b""#, r#""a longer text""#);
    check(&msgpack, &printed(&msgpack, &long), 2, cases);

    let entry = |n| format!(r#"  "key {}": {{ "id": {n}, "name": "a longer text" }}"#, n % 2999);
    let file = format!("{{\n{}\n}}\n", list(3000, entry, ",\n"));
    let cases: &[&[&str]] = &[
        &[r#".["key 1500"].id=[1]"#, r#".["key 2000"]"#, r#".new={"a":1}"#],
        &[r#".["key 0"][1].id=7"#],
        &[r#".["key 0"].id=7"#],
    ];
    check(&Format::load("json").unwrap(), file.as_bytes(), 2, cases);

    let file = list(8000, |n| format!("{n},\"a b\",c"), "\r\n");
    let cases: &[&[&str]] =
        &[&[r#".[40][1]="x,y""#, ".[7000]"], &[r#".[]=["1","2","3"]"#], &[".[-1]"]];
    check(&Format::load("csv").unwrap(), file.as_bytes(), 3, cases);
}

#[test]
fn json_read_for_a_program_is_the_same_value() {
    let format = Format::new("main = { a: u8, b: u8, key: u8 }").unwrap();
    for text in [
        r#"[{"b": {"a": [1, {"key": 2}], "b": {"$hex": "00"}}, "a": {}}, {"a": 1, "z": {"b": 2}}]"#,
        r#"{"a": 1, "a": {"b": {"$tag": [{"a": 1}, {"b": 2}]}}}"#,
        r#"{"z": {"$pairs": [[{"a": 1}, {"b": 2}], ["a", 3]]}, "\u0061": "a"}"#,
    ] {
        let (mut plain, mut compact) = (Workspace::growing(), Workspace::growing());
        let plain = json::read(text, &mut plain).unwrap();
        let compact = json::read_for(&format.program(), text, &mut compact).unwrap();
        assert_eq!(
            json::to_string(&compact, Default::default()),
            json::to_string(&plain, Default::default())
        );
    }
}
