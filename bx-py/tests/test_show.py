"""`Format.show`"""

import copy
from html.parser import HTMLParser

import pytest

import bxpy as bx

FORMAT = bx.Format("main = { n: u8 = sizeof(name), name: utf8(n), at: { x: u8, y: u8 } }")
DATA = b"\x02hi\x01\x02"


def test_it_is_the_table_as_text():
    shown = FORMAT.show(DATA)
    assert shown.splitlines()[:2] == [
        "0000  02                       .n     2 (derived)",
        '0001  68 69                    .name  "hi"',
    ]
    assert repr(shown) == str(shown) == copy.copy(shown)


def test_it_takes_a_path_a_depth_and_a_prefix():
    assert FORMAT.show(DATA, ".at.y") == "0004  02                       .at.y  2"
    assert FORMAT.show(DATA, depth=1).endswith(".at    {x: 1, y: 2}")
    assert "^^" in FORMAT.show(DATA + b"?")
    assert FORMAT.show(DATA + b"?", prefix=True).endswith("1 byte (not read)")
    with pytest.raises(bx.PathError):
        FORMAT.show(DATA, ".nothing")


def test_a_notebook_gets_the_page_in_one_frame_whatever_the_data():
    text = b'"></iframe></script><b>'
    shown, tags = FORMAT.show(bytes([len(text)]) + text + b"\0\0"), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(shown._repr_html_())
    [(tag, attributes)] = tags
    assert (tag, attributes["sandbox"]) == ("iframe", "allow-scripts")
    assert attributes["srcdoc"] == shown.html
    assert '"step":".name"' in shown.html and "<b>" not in shown.html
