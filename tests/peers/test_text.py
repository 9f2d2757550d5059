"""The text formats beside Python's csv, configparser and json, and pynmea2."""

import configparser
import csv
import io
import json
import random

import pynmea2
import pytest


def read_csv(data, **dialect):
    return list(csv.reader(io.StringIO(data.decode(), newline=""), strict=True, **dialect))


def read_ini(data):
    """As configparser reads it, with case kept and with inih's comments after values."""
    parser = configparser.ConfigParser(
        interpolation=None, strict=False, inline_comment_prefixes=";", default_section="\0"
    )
    parser.optionxform = str
    parser.read_string("[\1]\n" + data.decode("utf-8-sig"))
    sections = {name.replace("\1", ""): dict(parser[name]) for name in parser.sections()}
    return {name: keys for name, keys in sections.items() if name or keys}


def merged(value):
    """An INI value with its repeated sections joined, and the last of each repeated key."""
    sections = {}
    for name, keys in value.get("$pairs", value.items()):
        sections.setdefault(name, {}).update(keys.get("$pairs", keys))
    return sections


def sentence_of(message):
    if isinstance(message, pynmea2.ProprietarySentence):
        suffix, *fields = message.data
        return {"talker": "P", "type": message.manufacturer + suffix, "fields": fields}
    return {"talker": message.talker, "type": message.sentence_type, "fields": message.data}


def test_csv_samples_give_their_published_values(bx, corpus):
    for path in corpus("csv"):
        if path.suffix == ".csv":
            header, *rows = bx.parse("csv", path.read_bytes())
            records = [dict(zip(header, row, strict=True)) for row in rows]
            assert records == json.loads(path.with_suffix(".json").read_bytes()), path.name


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_what_csv_writes_is_read(bx, delimiter, quoting):
    dice = random.Random(1)
    cells = ["", "a", "1,5", "x; y", "b\tc", 'say "hi"', "two\r\nlines", " é "]
    for _ in range(15):
        width = dice.randint(2, 5)
        rows = [["Title"], []] * dice.randint(0, 1) + [["name"] * width]
        rows += [dice.choices(cells, k=width) for _ in range(dice.randint(1, 40))]
        text = io.StringIO(newline="")
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
        assert bx.parse("csv", text.getvalue().encode()) == rows


def test_csv_reads_what_is_generated(bx):
    for data in bx.generate("csv", 100):
        assert read_csv(data) == bx.parse("csv", data)


def test_ini_samples_agree_with_configparser(bx, corpus):
    for path in corpus("ini"):
        data = path.read_bytes()
        assert merged(bx.parse("ini", data)) == read_ini(data), path.name


def test_ini_goes_both_ways_with_configparser(bx):
    value = {"a b": {"url": "http://x/#y", "empty": "", "list": "\none\n\ntwo = 2"}, "é": {}}
    parser, text = configparser.ConfigParser(), io.StringIO()
    parser.read_dict(value)
    parser.write(text)
    assert bx.parse("ini", text.getvalue().encode()) == value
    assert read_ini(bx.print("ini", value)) == value


def test_setting_a_php_option_changes_that_value_only(bx, corpus):
    data = next(path for path in corpus("ini") if "php" in path.name).read_bytes()
    edited = bx.set("ini", data, ".PHP.memory_limit=256M")
    assert edited == data.replace(b"memory_limit=-1", b"memory_limit=256M") != data


def test_nmea_samples_agree_with_pynmea2(bx, corpus):
    for path in corpus("nmea"):
        lines = path.read_text().splitlines()
        for line, sentence in zip(lines, bx.parse("nmea", path.read_bytes()), strict=True):
            assert line[:-3] == "{start}{talker}{type},".format(**sentence) + ",".join(
                sentence["fields"]
            )
            try:
                message = pynmea2.parse(line, check=True)
            except pynmea2.SentenceTypeError:
                continue
            if sentence["talker"] != "P":
                assert {"start": "$", **sentence_of(message)} == sentence


def test_pynmea2_reads_what_is_generated(bx):
    lines = b"".join(bx.generate("nmea", 200)).decode().splitlines()
    accepted = 0
    for line in lines:
        try:
            accepted += bool(pynmea2.parse(line, check=True))
        except pynmea2.ChecksumError:
            raise
        except pynmea2.ParseError:
            pass
    assert accepted > 0.97 * len(lines)


@pytest.mark.parametrize("indent", [2, 4, "\t"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_edited_json_is_laid_out_as_json_would(bx, indent, line_end):
    dice = random.Random(2)

    def value(depth):
        size = dice.randint(0, 3)
        match dice.randrange(3) if depth else 0:
            case 0:
                return dice.choice([1, "a, b", None])
            case 1:
                return [value(depth - 1) for _ in range(size)]
            case _:
                return {key: value(depth - 1) for key in dice.sample("abcd", size)}

    def saved(document):
        return json.dumps(document, indent=indent).replace("\n", line_end).encode()

    for _ in range(20):
        old, new = {"a": value(3), "b": value(3)}, {"b": value(3), "c": value(3), "a": value(3)}
        assert bx.print("json", new, like=saved(old)) == saved(new)
