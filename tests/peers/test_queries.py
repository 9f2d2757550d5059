"""Queries beside jq, on JSON, where both can run them."""

import json

import jq as libjq
import pytest

DOCUMENT = {
    "xs": [
        {"k": 1, "name": "Alpha", "tags": ["a", "b"], "size": 2.5},
        {"k": 2, "name": "béta", "tags": [], "more": {"k": 2, "on": True}},
        {"k": 2.0, "name": "gamma ray", "tags": ["b"], "size": None},
        {"k": -3, "name": "", "tags": ["c", "a"], "on": False},
    ],
    "mixed": [None, True, False, 0, 7, -1.5, "7", "text", [], [1, [2]], {}, {"k": 2}],
    "odd key": {"b": 1, "a": [10, 20, 30, 40]},
}

PLACES = r"""
.[]
.xs[]
.xs[].k
.xs[] | .tags[]
.xs[-1:][].name
.xs[1:3][0]
.xs[0,2].name
.["odd key"][]
."odd key".a[1:][]
.xs[].tags[0]? | values
.mixed[] | .k? | values
.mixed[][]?
.mixed[] | numbers
.mixed[] | scalars
.. | strings
.. | select(type == "number" and . > 5)
.. | select(.k? == 2) | .k
.. | objects | select(has("on")) | .on
.xs[] | select(.k == 2) | .name
.xs[]|select(.k!=2)
.xs[] | select(.k >= 1 and .name != "Alpha")
.xs[] | select(.k < 0 or .size)
.xs[] | select(.k == 1 or .k == 2 and .size)
.xs[] | select(.k == 2 | not)
.xs[] | select(.size == null)
.xs[] | select(.more.on)
.xs[] | select(.tags | length > 1)
.xs[] | select((.name | length) == 4)
.xs[] | select(.name | startswith("A") or endswith("ray"))
.xs[] | select(.name | contains("a r"))
.xs[] | select(.name | test("^[a-z].*a$"))
.xs[] | select(.name | test("ALPHA"; "i"))
.xs[] | select(.name | ascii_downcase == "alpha")
.xs[] | select(.name > "b")
.xs[] | select(.name[0:2] == "bé")
.xs[] | select(.tags | contains(["a"]))
.xs[] | select(.tags | index("b"))
.xs[] | select(.tags[] == "b")
.xs[] | select(.tags == [])
.xs[] | select(any(.tags[]; . == "c"))
.xs[] | select(.tags | all(. == "b"))
.xs[] | select(.k | IN(1, -3))
.xs[] | select(.k % 2 == 1)
.xs[] | select(.k * 2 + 1 == 5)
.xs[] | select((.size // 0) < 1)
.xs[] | select(.more == {"on": true, "k": 2})
.mixed[] | select(. > 0)
.mixed[] | select(. <= "7")
.mixed[] | select(. < [1])
.mixed[] | select(. >= {})
.mixed[] | select(.)
.xs[] | if .k == 1 then .name elif .k == 2 then .tags else empty end
(.xs[0], .xs[3]) | .k
""".strip().splitlines()

VALUES = r"""
..
.xs[1:3]
.xs[:-1]
.xs[3:1]
.xs[-9:9]
.xs[1].name[1:3]
.xs[].size
.xs[].more.k
.xs[].tags[1]
.. | .name?
.mixed[] | .[0]?
.mixed[] | .[1:]?
.mixed[] | type, tostring
.mixed[3:][] | length
.mixed | sort, unique, min, max, first, last
.mixed[] | (tonumber)?
.xs | length
.xs | map(.k) | add
.xs | map(select(.k == 2) | .name)
.xs | sort_by(.name) | .[].k
.xs | max_by(.k).name, min_by(.k).name
.xs[] | {name, n: (.tags | length)}
.xs[] | [.k, .size // "none"]
.xs[] | .k / 2, .k - 1, -.k
.xs[] | .name + "!"
.xs[] | .tags | join("+")
.xs[] | .name | split(" ")
.xs[] | .name | ltrimstr("Al"), rtrimstr("ta")
.xs[] | has("size"), (.tags | has(1))
."odd key" | keys, keys_unsorted, to_entries
first(.xs[].name), last(.xs[].name), limit(2; .mixed[])
[(1, 2) + (10, 20)]
.mixed[][0]? | not
""".strip().splitlines()


def jq(query):
    return libjq.all(query, DOCUMENT)


def lines(output):
    return [json.loads(line) for line in output.splitlines()]


@pytest.fixture
def file(bx):
    return bx.file(json.dumps(DOCUMENT, indent=1).encode())


@pytest.mark.parametrize("query", PLACES + VALUES)
def test_get_gives_what_jq_gives(bx, file, query):
    assert lines(bx.run("get", "json", file, query)) == jq(query)


@pytest.mark.parametrize("query", PLACES)
def test_paths_lead_to_the_matches(bx, file, query):
    paths = bx.run("get", "json", file, "--paths", query).decode().splitlines()
    assert lines(bx.run("get", "json", file, *paths)) == jq(query)


@pytest.mark.parametrize("query", PLACES)
def test_set_and_delete_do_what_jq_does(bx, file, query):
    assert [json.loads(bx.run("set", "json", file, f"({query})=9"))] == jq(f"({query}) = 9")
    assert [json.loads(bx.run("set", "json", file, "--delete", query))] == jq(f"del({query})")


@pytest.mark.parametrize("ends", ["1:3", ":1", "2:", "2:2", "9:"])
@pytest.mark.parametrize("items", ["[]", "[1]", "[1,2,3]"])
def test_a_slice_is_replaced_as_in_jq(bx, file, ends, items):
    assignment = f".xs[{ends}] = {items}"
    assert [json.loads(bx.run("set", "json", file, assignment))] == jq(assignment)


@pytest.mark.parametrize(
    "query",
    [".mixed[].k", ".xs | select(.k == 1)", ".xs[].k[]", ".xs[0][1:]", ".xs[] | .k + .name"],
)
def test_what_jq_refuses_is_refused(bx, file, query):
    with pytest.raises(ValueError):
        jq(query)
    assert bx.attempt("get", "json", file, query).returncode == 1
