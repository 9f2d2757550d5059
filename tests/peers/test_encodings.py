"""`--encoding` beside Python's codecs."""

import json

import pytest

SINGLE = [
    *(f"cp{n}" for n in (874, *range(1250, 1259))),
    *(f"iso-8859-{n}" for n in range(1, 17) if n != 12),
    *(f"cp{n}" for n in (437, 720, 737, 775, 850, 852, 855, 857, 858, 860, 861, 862, 863, 865)),
    *("cp866", "cp869", "cp037", "cp500", "cp1140", "koi8-r", "koi8-u", "macroman", "maccyrillic"),
]
SAMPLES = {
    "cp932": "表示,ｶﾅ①\nソ能,十\n",
    "euc-jp": "日本語,ｶﾅ\n丂,é\n",
    "gbk": "中文,镕\n汉字,a\n",
    "gb18030": "中文,😀\nß,€\n",
    "big5-hkscs": "許功蓋,𠄌\n香港,a\n",
    "cp949": "한국어,똠\n漢字,a\n",
    "cp273": "Größe,{ä}\n[a],@\n",
    "cp1251": "имя,город\nЯ,a\n",
}


@pytest.fixture
def whole(tmp_path):
    path = tmp_path / "whole.bx"
    path.write_text("encoding auto\nmain = utf8")
    return path


@pytest.mark.parametrize("name", SINGLE)
def test_each_byte_is_the_character_that_python_reads(bx, whole, name):
    text = bytes(range(256)).decode(name, "ignore")
    assert bx.parse(whole, text.encode(name), "--encoding", name) == text
    assert bx.print(whole, text, "--encoding", name) == text.encode(name)


@pytest.mark.parametrize("name", SAMPLES)
def test_tables_are_read_written_streamed_and_edited(bx, name):
    text, flag = SAMPLES[name], ("--encoding", name)
    data, rows = text.encode(name), [line.split(",") for line in text.splitlines()]
    assert bx.parse("csv", data, *flag) == rows
    assert bx.print("csv", rows, *flag) == data
    lines = bx.run("parse", "csv", "--lines", *flag, input=data * 6000)
    assert [json.loads(line) for line in lines.splitlines()] == rows * 6000
    first = b"".join(lines.splitlines(keepends=True)[:2])
    assert bx.run("print", "csv", "--lines", *flag, input=first) == data
    edited = text.replace(rows[0][1], rows[1][0] + "x")
    assert bx.set("csv", data, *flag, f".[0][1]={json.dumps(rows[1][0] + 'x')}") == edited.encode(
        name
    )
    for file in bx.generate("csv", 5, *flag):
        bx.parse("csv", file, *flag)


def test_an_error_is_placed_in_the_files_own_bytes(bx):
    data = "表示,a\nソ".encode("cp932") + b"\x81\n"
    for flags in ((), ("--lines",)):
        assert "line 2, column 2" in bx.refusal("csv", data, "--encoding", "sjis", *flags)
    assert "Windows-1251" in bx.refusal("csv", b"a\x98", "--encoding", "cp1251")


@pytest.mark.parametrize(("name", "character"), [("sjis", "¥"), ("euc-jp", "‾"), ("cp437", "€")])
def test_no_look_alike_is_written(bx, name, character):
    done = bx.attempt("print", "csv", "--encoding", name, input=json.dumps([[character]]).encode())
    assert (done.returncode, done.stdout) == (1, b"")


@pytest.mark.parametrize(
    ("name", "usual", "other"),
    [
        ("shift_jis", b"\x81\xe0", b"\x87\x90"),
        ("shift_jis", b"\xfb\xfc", b"\xee\xe0"),
        ("big5", b"\xa4\x51", b"\xa2\xcc"),
        ("gbk", b"\x80", b"\xa2\xe3"),
        ("euc-jp", b"\xad\xe2", b"\x8f\xa2\xf1"),
    ],
)
def test_an_edit_keeps_each_spelling_of_a_character(bx, name, usual, other):
    def spelled(text):
        return text.encode().replace(b"U", usual).replace(b"O", other)

    data, flag = spelled("U,O,1\nO,U,2\nU,O,3\n"), ("--encoding", name)
    rows = bx.parse("csv", data, *flag)
    assert bx.print("csv", rows, *flag) == spelled("U,U,1\nU,U,2\nU,U,3\n")
    assert bx.print("csv", rows, *flag, like=data) == data
    assert bx.print("csv", rows[1::-1], *flag, like=data) == spelled("O,U,2\nU,O,1\n")
    for edits, result in [
        ([".[0][0]=x"], "x,O,1\nO,U,2\nU,O,3\n"),
        ([".[0][2]=x", ".[2][2]=y"], "U,O,x\nO,U,2\nU,O,y\n"),
        (["--delete", ".[0]"], "O,U,2\nU,O,3\n"),
    ]:
        assert bx.set("csv", data, *flag, *edits) == spelled(result)
