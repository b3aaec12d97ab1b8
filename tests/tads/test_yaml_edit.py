"""Changing a YAML text in place."""

import random
from copy import deepcopy
from pathlib import Path

import pytest
import yaml

from tads.errors import BadValueError
from tads.files.yaml_edit import edited, file_of
from tads.files.yaml_text import flow

TEXT = """\
# top
format: 1   # version

lines:
  # the first
  - stations: {A: 0,  B: 6.50}   # km
    Speed kmh: "120"
    speeds:
    - {km: [1, 2], speed_kmh: 40}  # curve
    - km: [3, 4]
      speed_kmh: 60
    power:

  - {stations: {é: 0, C: 9}, speed_kmh: 80}
stations:
  A: {tracks: 4}  # big
macro: []
# end
"""
FORMS = {
    "plain": TEXT,
    "Windows": TEXT.replace("\n", "\r\n"),
    "tabs": TEXT.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t"),
    "no last line end": TEXT.removesuffix("\n# end\n"),
    "JSON": '{"format": 1,\n "lines": [{"stations": {"A": 0, "B": 6}, "tracks": 2}],\n "macro": []}',
}


def data_of(text):
    return file_of(Path(), text).data


def changed(change, text=TEXT):
    data = data_of(text)
    change(data)
    return edited(text, data)


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        (lambda d: None, "top", "top"),
        (lambda d: d["lines"][0].update({"Speed kmh": 100}), '"120"', "100"),
        (lambda d: d["lines"][0].update(stations={"A": "0", "M": 3, "B": "6.50"}), "A: 0, ", "A: 0, M: 3, "),
        (lambda d: d["lines"][0].update(stations={"X": "0", "B": "6.50"}), "{A: 0", "{X: 0"),
        (lambda d: d["lines"][0].update(power="1500V"), "power:", "power: 1500V"),
        (lambda d: d["lines"][0].update(tracks=1), "      speed_kmh: 60\n", "      speed_kmh: 60\n    tracks: 1\n"),
        (lambda d: d["lines"][0]["speeds"].pop(0), "    - {km: [1, 2], speed_kmh: 40}  # curve\n", ""),
        (lambda d: d["lines"][0]["speeds"][1].pop("km"), "km: [3, 4]\n      ", ""),
        (lambda d: d["lines"][1].pop("speed_kmh"), ", speed_kmh: 80", ""),
        (lambda d: d["stations"].update(B={"tracks": 1}), "# big\n", "# big\n  B: {tracks: 1}\n"),
        (lambda d: d["macro"].append({"node": ["A"]}), "macro: []", "macro:\n  - {node: [A]}"),
        (lambda d: d.update(crossings=[["a", "b"]]), "[]\n", "[]\n\ncrossings:\n  - [a, b]\n"),
    ],
)
def test_only_what_was_edited_changes(change, old, new):
    assert changed(change) == TEXT.replace(old, new, 1)
    assert changed(change, FORMS["Windows"]) == TEXT.replace(old, new, 1).replace("\n", "\r\n")


@pytest.mark.parametrize("form", FORMS)
def test_any_run_of_changes_gives_that_data_and_keeps_the_comments_on_lines_of_their_own(form):
    for chance in map(random.Random, range(40)):
        text = FORMS[form]
        for step in range(6):
            data = deepcopy(data_of(text))
            for each in (parts := [data]):
                parts += [
                    own for own in (each.values() if isinstance(each, dict) else each) if not isinstance(own, str)
                ]
            part = chance.choice(parts)
            value = chance.choice(["x: y", "7", ["1", "2"], {"k": "é #"}, [], [{"a": "b"}]])
            keys = list(part) if isinstance(part, dict) else list(range(len(part)))
            if (how := chance.randrange(3)) == 0 and keys and len(data) > 1:
                del part[chance.choice(keys)]
            elif how == 1 and keys:
                part[chance.choice(keys)] = value
            elif isinstance(part, dict):
                part[f"new{step}"] = value
            else:
                part.insert(chance.randint(0, len(part)), value)
            text = edited(text, data)
            assert data_of(text) == data
        assert form == "JSON" or text.startswith("# top")
        assert "# end" in text or "# end" not in FORMS[form]


def test_an_alias_is_changed_where_it_stands_and_what_it_shares_is_not_changed_unasked():
    text = "a: &own {x: 1}\nb: *own\nc: {<<: *own, y: 2}\n"
    assert changed(lambda d: d["b"].update(x=5), text) == text.replace("b: *own", "b: {x: 5}")
    assert yaml.safe_load(changed(lambda d: d["c"].update(x=5), text))["c"] == {"x": 5, "y": 2}
    with pytest.raises(BadValueError, match="alias"):
        changed(lambda d: d["a"].update(x=5), text)


def test_a_text_with_only_comments_keeps_them():
    assert edited("# mine", {"format": 2}) == "# mine\nformat: 2\n"


@pytest.mark.parametrize(
    "text",
    ["", " a", "a:", "a: b", "a #b", "null", "~", "-", "-1.5", "a,b", "'", '"', "\n\x85", "ü/1:2", "? x", "🚆\x01"],
)
def test_any_text_is_read_back_as_it_was_written(text):
    assert data_of(f"v: {flow([text])}") == {"v": [text]}
