"""Invented track layouts in the formats that are imported, and measures of a drawing."""

import random
from itertools import combinations, pairwise

import pytest

from bus_adapters.layouts.importing import Wishes, import_layout
from bus_adapters.scenarios.network.loading import load_network
from simulator_stub.network.routing import RequiredCall, find_course
from simulator_stub.physics.stock import Stock
from tadvisor.ui.charts.labels import Box, text_width_px
from tests.support import ROOT

DATA = ROOT.parent / "shared" / "data"
needs_real_layouts = pytest.mark.skipif(
    not (DATA / "railml").exists(), reason="real layouts are not bundled: no ../shared/data"
)


def imported(source, folder, **wishes):
    """The network, and the summary as one text."""
    text, summary = import_layout(source, Wishes(**wishes))
    (folder / "imported.yaml").write_text(text, encoding="utf-8")
    return load_network(folder / "imported.yaml"), "\n".join(summary)


def tracks_taken(network, stock: Stock, *calls):
    """Each call is a station, or a station and a track."""
    visits = [RequiredCall(code, False, track or None) for code, _, track in (each.partition("/") for each in calls)]
    return [step.track for step in find_course(network.infrastructure, stock, visits).steps]


def railml(*tracks, more=""):
    body = "\n".join(tracks)
    return f'<railml version="2.2">\n<infrastructure>\n<tracks>\n{body}\n</tracks>{more}</infrastructure></railml>'


def track(name, length_m, begin=None, end=None, switches="", elements="", ocs="", sections="", **attributes):
    """An end is the id of a connection, whose partner has that id backwards; "|" for a buffer stop; or else open."""

    def tip(own, side):
        if own == "|":
            return f'<bufferStop id="{name}-{side}"/>'
        return f'<connection id="{own}" ref="{own[::-1]}"/>' if own else f'<openEnd id="{name}-{side}"/>'

    own = "".join(f' {key}="{value}"' for key, value in attributes.items())
    ends = f'<trackBegin pos="0">{tip(begin, "b")}</trackBegin><trackEnd pos="{length_m}">{tip(end, "e")}</trackEnd>'
    topology = f"{ends}<connections>{switches}</connections><crossSections>{sections}</crossSections>"
    inside = f"<trackElements><all>{elements}</all></trackElements><ocsElements><all>{ocs}</all></ocsElements>"
    return f'<track id="{name}"{own}><trackTopology>{topology}</trackTopology>{inside}</track>'


def branch(own, orientation, course):
    return f'<connection id="{own}" ref="{own[::-1]}" orientation="{orientation}" course="{course}"/>'


def switch(at_m, own, orientation, course):
    return f'<switch id="w{own}" pos="{at_m}">{branch(own, orientation, course)}</switch>'


def random_station(seed):
    """Parallel lines with crossovers, loops and sidings, none of which crosses another. Also returns its length.

    Each track runs either way, and the course of an incoming branch is meant in either of the two ways.
    """
    chance = random.Random(seed)
    rows, along_the_track = chance.randint(2, 5), chance.random() < 0.5
    heading = [1] + [chance.choice((1, -1)) for _ in range(rows - 1)]
    switches, others, length_m = [""] * rows, [], 3000 * rows

    def add_switch(row, x_m, own, to_the_east, is_below):
        is_outgoing = to_the_east == (heading[row] == 1)
        is_right = is_below == (to_the_east if is_outgoing or not along_the_track else not to_the_east)
        at_m = x_m if heading[row] == 1 else 3000 - x_m
        switches[row] += switch(at_m, own, "outgoing" if is_outgoing else "incoming", "right" if is_right else "left")

    places_m = chance.sample([*range(200, 1000, 100), *range(2000, 2800, 100)], 16)
    for number, x_m in enumerate(places_m[: chance.randint(2 * rows, 12)]):
        upper, falls = number % (rows - 1), chance.random() < 0.5
        add_switch(upper + (not falls), x_m, f"a{number}x", True, falls)
        add_switch(upper + falls, x_m + 80, f"b{number}x", False, not falls)
        others.append(
            track(f"crossover{number}", 80, *[f"a{number}x"[::-1], f"b{number}x"[::-1]][:: chance.choice((1, -1))])
        )
        length_m += 80
    for row, is_below in ((0, False), (rows - 1, True)):
        add_switch(row, 1150, f"c{row}x", True, is_below)
        add_switch(row, 1850, f"d{row}x", False, is_below)
        add_switch(row, x_m := chance.choice((590, 2490)), f"e{row}x", x_m > 1500, is_below)
        others += [track(f"loop{row}", 700, f"x{row}c", f"x{row}d"), track(f"siding{row}", 300, f"x{row}e", "|")]
        length_m += 1000
    lines = [track(f"line{row}", 3000, switches=switches[row]) for row in range(rows)]
    return railml(*lines, *others), length_m


def crossings_in(schematic):
    """How often two lines cross, other than where one of them has a corner or an end."""

    def side(a, b, c):
        return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

    lines = [pair for rail in schematic.rails for pair in pairwise(rail.points)]
    return sum(
        side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        for (a, b), (c, d) in combinations(lines, 2)
    )


def shared_lengths_in(schematic):
    """The pairs of level lines that lie on each other."""
    level = [
        (a[1], a[0], b[0], rail.name) for rail in schematic.rails for a, b in pairwise(rail.points) if a[1] == b[1]
    ]
    return [
        (one, other)
        for one, other in combinations(level, 2)
        if one[0] == other[0] and max(one[1], other[1]) < min(one[2], other[2])
    ]


def colliding_labels(svg):
    boxes = {}
    for text in svg.iter("text"):
        size_px = float(text.get("font-size"))
        width_px = text_width_px(text.text, size_px, bool(text.get("font-weight")))
        boxes[text] = Box.around(float(text.get("x")), float(text.get("y")) - 0.36 * size_px, width_px, size_px)
    return [(one.text, other.text) for one, other in combinations(boxes, 2) if boxes[one].overlaps(boxes[other])]
