"""Text that is off its standard, and INI dialects, beside csv, configparser, git and pynmea2."""

import configparser
import csv
import io
import json
import random
import subprocess

import pynmea2
import pytest


@pytest.mark.parametrize(
    "text", ['"a"b,c\n', 'x,"a" ,y\n', '"a""b"c"d",e', '""x\n', 'a,"b\nc,""d\n', 'a\n"']
)
def test_stray_quotes_are_read_as_by_csv(bx, text):
    theirs = list(csv.reader(io.StringIO(text, newline="")))
    assert bx.tolerate("csv", text.encode(), "quote") == theirs
    assert bx.sound("csv", bx.print("csv", theirs)) == theirs


@pytest.mark.parametrize(
    "text", ["low,1,a;b\nhigh,2,d;e\n", "a,b\tc\n", "1,5;2,5\n", "a|b\n1|2,5\n", "price\n3\n1,5\n"]
)
def test_a_separator_in_doubt_is_warned_of(bx, text):
    bx.tolerate("csv", text.encode(), "--rule 'table(")
    assert len(bx.sound("csv", text.encode(), "--rule", 'table(";")')) > 0
    bx.sound("csv", b"sep=,\n" + text.encode())


@pytest.mark.parametrize(
    "text",
    [
        "a;b\n1,5;2,5\n3,5;4,5\n",
        "id,tags\n1,a;b\n2,c;d\n",
        "1,a|b\n2,c|d\n",
        '"x";1,5\n"y";2,5\n',
        "a\tb\n1,2\tx, y\n",
        "Title\na,b\n1,2\n",
        "note\nred; blue\ngreen\n",
        "n\n1\n2\n",
        "a\n",
    ],
)
def test_a_plain_separator_is_not(bx, text):
    assert bx.attempt("parse", "csv", input=text.encode()).stderr == b""


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("$GPGLL,1,N", "no checksum"),
        ("GPGLL,1*4D", "no `$`"),
        ("  $GPGLL,1*4D", "no sentence"),
        ("$gpgll,1*6D", "capitals"),
        ("$GPTXT,a\tb*69", "ASCII"),
    ],
)
def test_careless_sentences_are_read_as_by_pynmea2(bx, line, warning):
    [ours] = bx.tolerate("nmea", line.encode() + b"\r\n", warning)
    theirs = pynmea2.parse(line)
    assert (ours["talker"] + ours["type"]).upper() == theirs.talker + theirs.sentence_type
    assert ours["fields"] == theirs.data


@pytest.mark.parametrize(
    "log",
    [
        "5,N,1*7F\n{0}\n{0}\n",
        "# costs $5!\n{0}\n\n{0}\n# the $end\n",
        "12:00:01 {0}\n12:00:02 {0}\n",
        "{0},1700000000\n{0},1700000001",
        "{0}{0}\n",
        "{0}\n$GPGLL,1*4",
    ],
)
def test_text_around_sentences_is_layout(bx, log):
    data = log.format("$GPGLL,1*4D").encode()
    assert [sentence["fields"] for sentence in bx.tolerate("nmea", data, "")] == [["1"], ["1"]]
    assert bx.set("nmea", data, ".[0].fields[0]=2") == data.replace(b"1*4D", b"2*4E", 1)
    assert len(bx.run("parse", "nmea", "--lines", input=data).splitlines()) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello\n", "no NMEA sentence"),
        ("x\n$GPGLL,1*00\n", "wrong checksum"),
        ("$GP,1\n", "five capitals"),
        ("$GPGLL,1$GPGLL,1*4D\n", "breaks off"),
    ],
)
def test_what_is_no_sentence_is_refused(bx, text, cause):
    assert cause in bx.refusal("nmea", text.encode())


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ('S="a ; b";x=1 ; c', 'S="a ; b";x=1'),
        ('a"b ; c"d', 'a"b ; c"d'),
        ('"a" "b ; c" ; "d"', '"a" "b ; c"'),
        ("'a ; b' ; c", "'a ; b'"),
        ('x\n  -c "a ; b" ; c', 'x\n-c "a ; b"'),
        ('5" disk ; or 3"', '5" disk'),
        ("don't ; it's so", "don't"),
        ('"open ; c', '"open'),
    ],
)
def test_a_semicolon_between_quotes_starts_no_comment(bx, line, value):
    assert bx.sound("ini", f"k = {line}\n".encode()) == {"": {"k": value}}
    assert bx.parse("ini", bx.print("ini", {"": {"k": value}})) == {"": {"k": value}}


def test_a_key_with_no_value(bx):
    data = b"[a]\n# c\nskip-it ; why\nport=1\n"
    assert bx.tolerate("ini", data, "no value") == {"a": {"skip-it": "", "port": "1"}}
    assert bx.set("ini", data, ".a.port=2") == data.replace(b"1", b"2")
    assert bx.set("ini", data, '.a["skip-it"]=on') == data.replace(b"-it", b"-it = on")


def test_a_key_that_would_be_part_of_a_value_is_warned_of(bx):
    data = b"[user]\n  name = A\n    email = a@b\n"
    assert b"--rule git" in bx.attempt("set", "ini", bx.file(data), ".user.name=B").stderr
    assert bx.set("ini", data, "--rule", "git", ".user.name=B") == data.replace(b"A", b"B")
    bx.sound("ini", b"[a]\nscripts =\n  x = y\ndeps = a\n  b==1\n  http://c\n")


def test_sample_text_is_sound(bx, corpus):
    for format in ("csv", "ini", "nmea"):
        for path in corpus(format):
            if path.suffix == "." + format:
                bx.sound(format, path.read_bytes())


def entries(value):
    """The sections, keys and values of an INI value, in order."""

    def pairs(value):
        return value.get("$pairs", value.items())

    return [(name, key, text) for name, keys in pairs(value) for key, text in pairs(keys)]


def git_reads(path):
    done = subprocess.run(["git", "config", "-z", "-l", "-f", path], capture_output=True)
    items = (item.partition("\n") for item in done.stdout.decode().split("\0")[:-1])
    return None if done.returncode else [(key, text if sign else None) for key, sign, text in items]


def as_git(value):
    names = {"a": "a.", 'r "o.x"': "r.o.x.", r'r "]\""': 'r.]".', "": ""}
    return [(names[name] + key, text) for name, key, text in entries(value)]


def test_the_git_rule_agrees_with_git(bx):
    dice, read = random.Random(1), 0
    headers = ["[a]\n", '[r "o.x"] ; c\n', r'[r "]\""]' + "\n", "[a] ", "\n# c\n", ""]
    pieces = [
        "x",
        "é=",
        " ",
        " ",
        '" y;#"',
        '""',
        r"\n",
        r"\"",
        r"\\",
        "\\\n",
        " ;c",
        "#",
        '"',
        r"\q",
    ]
    for _ in range(150):
        text = ""
        for _ in range(dice.randint(1, 3)):
            value = dice.choice(["=", " = "]) + "".join(dice.choices(pieces, k=dice.randint(0, 4)))
            text += (
                dice.choice(headers) + dice.choice(["", "\t", "    "]) + dice.choice(["k", "b-2"])
            )
            text += dice.choice([value] * 5 + [""]) + "\n"
        data = text.encode()
        if (theirs := git_reads(bx.file(data))) is None:
            bx.refusal("ini", data, "--rule", "git")
            continue
        ours, read = bx.sound("ini", data, "--rule", "git"), read + 1
        assert as_git(ours) == theirs, text
        assert bx.print("ini", ours, "--rule", "git", like=data) == data
        assert git_reads(bx.file(bx.print("ini", ours, "--rule", "git"))) == theirs, text
    assert read > 75


@pytest.mark.parametrize("old", ["k = x ; c", 'k="x"', 'k = a" b"\\\n c', "k", "k ="])
@pytest.mark.parametrize("new", ["y", "true", "", " a ", "a#b", 'C:\\"x"\n\t'])
def test_git_reads_what_is_set(bx, old, new):
    data = f"[a]\n\t{old}\n\t\tj = 1\n".encode()
    edited = bx.print("ini", {"a": {"k": new, "j": "1"}}, "--rule", "git", like=data)
    assert git_reads(bx.file(edited)) == [("a.k", new), ("a.j", "1")]
    assert bx.set("ini", data, "--rule", "git", ".a.k=" + json.dumps(new)) == edited


def configparser_reads(data):
    parser = configparser.RawConfigParser(allow_no_value=True, strict=False)
    parser.optionxform = str
    parser.read_string(data.decode())
    return {name: dict(parser[name]) for name in parser.sections()}


def test_the_configparser_rule_agrees_with_configparser(bx):
    dice = random.Random(1)
    lines = [
        "k{} = a ; b",
        "k{}: #c",
        "k {}=",
        'k{} = "a" ',
        "  k{} = ;",
        "[s{}] ; [x]",
        "[s{}]",
        "",
    ]
    lines += ["; {}", "\t# {}", "      [t{}]"]
    for _ in range(150):
        text = "[s]\n" + "".join(dice.choice(lines).format(n) + "\n" for n in range(7))
        data, theirs = text.encode(), configparser_reads(text.encode())
        assert bx.parse("ini", data, "--rule", "configparser") == theirs, text
        assert bx.print("ini", theirs, "--rule", "configparser", like=data) == data
        assert configparser_reads(bx.print("ini", theirs, "--rule", "configparser")) == theirs
    assert bx.tolerate("ini", b"[a]\nk\n", "no value", "--rule", "configparser") == {
        "a": {"k": None}
    }
    bx.tolerate("ini", b"k = 1\n", "no section", "--rule", "configparser")
