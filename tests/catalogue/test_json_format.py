"""A damaged or foreign states.json is refused in our words, and never becomes a number."""

import json
import math

import pytest
from support import run, write

from hmimpi import InputError, g_factor, spin_structure


def places(content, path=()):
    """The path of each value in a JSON document, but for the later items of a list."""
    items = (
        content.items() if isinstance(content, dict) else enumerate(content[:1]) if isinstance(content, list) else []
    )
    for key, value in items:
        yield (*path, key)
        yield from places(value, (*path, key))


def changed(source, folder, path, value):
    content = inner = json.loads(source.read_text())
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return write(folder, json.dumps(content), "states.json")


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("states", 0, "g_s"), "2.002", "g_s in record 1 of \"states\" is '2.002'"),
        (("states", 1, "g_s"), math.nan, "must be a finite number"),
        (("states", 0, "g_s_unc"), -1e-10, "must be 0 or more"),
        (("states", 0, "numerical_unc"), 0, "must be positive"),
        (("states", 0, "g_s_improved"), 2.002, "only some of the values of the improved g"),
        (("states", 1, "v"), 0, "lists a level twice"),
        (("spins", 0, "b1"), None, "b1 in record 1"),
        (("spins", 0, "v"), 7, "do not list the same levels"),
        (("origin", "settings", "constants", "codata"), 2026, "CODATA 2026, which needs a later hmimpi"),
        (("origin", "settings", "constants", "hartree"), "NaN", "do not describe an ion"),
        (("format_version",), 3, "format version 3"),
    ],
)
def test_damage_is_named(small, tmp_path, path, value, words):
    result = run("lookup", "--from", changed(small.source, tmp_path, path, value), status=2)
    assert words in result.stderr
    assert "states.json" in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize("value", ["x", math.inf, -1.5, None, [], {}])
def test_any_value_anywhere_is_read_or_refused(small, tmp_path, value):
    refused = 0
    for path in places(json.loads(small.source.read_text())):
        source = changed(small.source, tmp_path, path, value)
        try:
            state, level = g_factor("HD+", 0, 0, source=source), spin_structure("HD+", 0, 0, source=source, codata=2022)
        except InputError:
            refused += 1
            continue
        assert math.isfinite(state.g_s)
        assert state.g_s_unc > 0
        assert math.isfinite(level.lines(4)[0].frequency_unc_hz)
    assert refused > 50


@pytest.mark.parametrize("text", ["[" * 200_000, "", "[1, 2]", '{"name": "mine"}', "null", "1" * 9000, "\udcff"])
def test_other_json_is_called_that(tmp_path, text):
    (tmp_path / "a.json").write_text(text, errors="surrogateescape")
    assert "is not a states.json of hmimpi" in run("lookup", "--from", tmp_path / "a.json", status=2).stderr


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.json").open("wb") as file:
        file.truncate(2**32)
    assert "larger than 64 MiB" in run("lookup", "--from", tmp_path / "a.json", status=2).stderr


def test_a_later_releases_keys_are_read_past(small, tmp_path):
    source = changed(small.source, tmp_path, ("states", 0, "future"), [1])
    assert g_factor("HD+", 0, 0, source=source).g_s == small.states[0, 0]["g_s"]
