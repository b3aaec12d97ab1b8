"""The track diagram as SVG. Each shape has its light colours as attributes, which a page's style can override."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count, pairwise
from typing import Literal
from xml.etree.ElementTree import Element

from simulator_stub.schematic.geometry import ROW_PX, Node, Rail, Schematic, Xy, point_on
from tadvisor.session.chart import Berth
from tadvisor.ui.charts.drawing import shortened
from tadvisor.ui.charts.labels import Box, Space, text_width_px
from tadvisor.ui.charts.markup import tag

Layer = Literal["micro", "hybrid"]

INK, FAINT, PAPER = "#1c2430", "#596473", "#ffffff"
_MACRO, _MACRO_INK, _PLATFORM, _SIGNAL, _ROAD = "#d5e6fa", "#0b5cad", "#d9a441", "#b91c1c", "#8a94a3"
_MARGIN_PX = 22
_SIGNAL_PX = 19
_SIZES_PX = {"station-name": 14, "track-name": 11, "road-name": 10, "macro-name": 10, "line-name": 9, "small": 9}
_LONGEST_NAME = 28


class TrackDiagram:
    """On the hybrid layer a macro part is a plain band. On the micro layer it shows what is inside."""

    def __init__(self, schematic: Schematic, layer: Layer = "micro") -> None:
        self._space, self._layer = Space(), layer
        self._under: list[Element] = []
        self._groups: dict[str, Element] = {}
        self._over: list[Element] = []
        rails = schematic.rails
        for rail in rails:
            self._add_rail(rail)
        for node in schematic.nodes:
            self._add_end(node)
        for name, points in schematic.roads.items():
            self._add_road(name, points)
        detailed = [rail for rail in rails if self._is_detailed(rail)]
        signals = [(rail, *signal, self._add_signal(rail, signal[0])) for rail in detailed for signal in rail.signals]
        for rail in detailed:
            self._add_track_label(rail)
        self._name_stations(rails)
        for name, points in schematic.roads.items():
            top, bottom = min(points, key=lambda xy: xy[1]), max(points, key=lambda xy: xy[1])
            self._label(self._group("road", name), "road-name", name, _outwards(top, bottom), FAINT)
        for rail, direction, name, (x_px, y_px) in (each for each in signals if each[2]):
            back_px = _SIGNAL_PX / 2 + 3 + text_width_px(name, _SIZES_PX["small"]) / 2
            places = [(x_px + way * back_px, y_px) for way in (-direction, direction)] + [(x_px, y_px + direction * 11)]
            self._label(self._group("track", rail.name), "small", name, places, FAINT)
        self._name_macro_parts(schematic)
        self._name_nodes(schematic, {xy for rail in detailed for xy in (rail.points[0], rail.points[-1])})
        self._name_lines(detailed)

    def svg(self, label: str, *more: Element, **attributes: str) -> Element:
        """At its natural size, with more elements on top."""
        left, top, right, bottom = self._space.bounds if self._groups else (0, 0, 0, 0)
        width_px, height_px = round(right - left) + 2 * _MARGIN_PX, round(bottom - top) + 2 * _MARGIN_PX
        view = f"{round(left) - _MARGIN_PX} {round(top) - _MARGIN_PX} {width_px} {height_px}"
        parts = [*self._under, *self._groups.values(), *self._over, *more]
        font = "DejaVu Sans, Verdana, sans-serif"
        size = {"width": str(width_px), "height": str(height_px), "viewBox": view}
        return tag("svg", "tracks", *parts, role="img", aria_label=label, font_family=font, **size, **attributes)

    def add_legend(self) -> None:
        """Below the drawing."""
        x_px, y_px, group = self._space.bounds.left, self._space.bounds.bottom + 30, tag("g", "legend")
        samples: dict[str, Callable[[float], list[Element]]] = {
            "signal, for trains to the right": lambda x: _signal(x + 26, y_px - 5, 1),
            "platform": lambda x: [_line("platform", [(x + 2, y_px), (x + 26, y_px)], _PLATFORM, 5)],
            "level crossing": lambda x: _road(x + 18, y_px - 8, y_px + 8),
            "usual direction": lambda x: [_arrow(x + 18, y_px, 1)],
            "macro": lambda x: [_line("band", [(x + 8, y_px), (x + 20, y_px)], _MACRO, 14)],
        }
        for words, sample in samples.items():
            width_px = text_width_px(words, 10)
            group.extend([*sample(x_px), _text("road-name", words, (x_px + 32 + width_px / 2, y_px), FAINT)])
            self._space.take(Box(x_px, y_px - 8, x_px := x_px + width_px + 46, y_px + 8))
        self._over.append(group)

    def _is_detailed(self, rail: Rail) -> bool:
        return self._layer == "micro" or not rail.macro

    def _group(self, kind: str, name: str) -> Element:
        if (key := f"{kind} {name}") not in self._groups:
            self._groups[key] = tag("g", "item", tag("title", "", name), data_item=key)
        return self._groups[key]

    def _add_rail(self, rail: Rail) -> None:
        self._space.take_line(rail.points)
        if self._is_detailed(rail):
            group = self._group("track", rail.name) if rail.name else self._group("station", rail.part)
            group.append(_line("rail", rail.points, INK, 2))
            if rail.macro:
                self._under.append(_line("band", rail.points, _MACRO, 12))
        else:
            group = self._group("macro", rail.macro)
            self._under.append(_line("band", rail.points, _MACRO, ROW_PX + 2))
            group.append(_line("rail inside", rail.points, _MACRO_INK, 0.6))
        group.append(_line("hit", rail.points, "none", 14))

    def _add_end(self, node: Node) -> None:
        (x_px, y_px), way = node.at, node.heading
        if node.kind == "buffer":
            self._over.append(_line("rail", [(x_px, y_px - 5), (x_px, y_px + 5)], INK, 2.5))
        elif node.kind == "goes on":
            self._over += [
                _line("rail", [(x_px + way * gap, y_px), (x_px + way * (gap + 1), y_px)], INK, 2) for gap in (5, 11)
            ]
        self._space.take(
            Box.around(
                x_px + way * 6 * (node.kind == "goes on"), y_px, 4 + 10 * (node.kind == "goes on"), 10 * abs(way)
            )
        )

    def _add_road(self, name: str, points: Sequence[Xy]) -> None:
        for x_px, y_px in points:
            self._group("road", name).extend(_road(x_px, y_px - ROW_PX / 2, y_px + ROW_PX / 2))
            self._group("road", name).append(_line("hit", [(x_px, y_px - 14), (x_px, y_px + 14)], "none", 14))
            self._space.take(Box.around(x_px, y_px, 9, ROW_PX))

    def _add_signal(self, rail: Rail, direction: int) -> Xy:
        """To the right of its train, at the end of the level part. Returns its middle."""
        level = _level_parts(rail) or [(rail.points[0], rail.points[-1])]
        x_px, y_px = level[-1][1] if direction > 0 else level[0][0]
        x_px -= direction * 3
        self._group("track", rail.name).extend(_signal(x_px, y_px + direction * 2, direction))
        middle = x_px - direction * _SIGNAL_PX / 2, y_px + direction * 9
        self._space.take(Box.around(*middle, _SIGNAL_PX, 10))
        return middle

    def _add_track_label(self, rail: Rail) -> None:
        """A station's track has its number in a gap of its line, and its platform beside it."""
        if not (level := _level_parts(rail)):
            return
        (from_px, y_px), (to_px, _) = max(level, key=lambda pair: pair[1][0] - pair[0][0])
        group, x_px = self._group("track", rail.name), (from_px + to_px) / 2
        if rail.station and rail.label:
            label = shortened(rail.label, _LONGEST_NAME)
            half_px = text_width_px(label, _SIZES_PX["track-name"]) / 2 + 3
            group.append(
                _line(
                    "gap macro" if rail.macro else "gap",
                    [(x_px - half_px + 1, y_px), (x_px + half_px - 1, y_px)],
                    _MACRO if rail.macro else PAPER,
                    3,
                )
            )
            group.append(_text("track-name", label, (x_px, y_px), INK))
            self._space.take(Box.around(x_px, y_px, 2 * half_px, 12))
            x_px = x_px + rail.usual * (half_px + 8)
        if rail.has_platform:
            left_px = from_px + 6
            right_px = to_px - _SIGNAL_PX - 9 - text_width_px(dict(rail.signals).get(1, ""), _SIZES_PX["small"])
            group.append(_line("platform", [(left_px, y_px + 10), (right_px - 3, y_px + 10)], _PLATFORM, 5))
            self._space.take(Box(left_px - 2, y_px + 7, right_px, y_px + 13))
        is_clear = self._space.is_free(Box.around(x_px, y_px - rail.usual * 10, 12, 2))  # of a road
        if rail.usual and (rail.station or (rail.usual in dict(rail.signals) and to_px - from_px > 40 and is_clear)):
            group.append(_arrow(x_px, y_px, rail.usual))
            self._space.take(Box.around(x_px, y_px, 8, 6))

    def _name_stations(self, rails: Sequence[Rail]) -> None:
        tracks = defaultdict[str, list[Xy]](list)
        for rail in (each for each in rails if each.station):
            tracks[rail.station].append(point_on(next(iter(_level_parts(rail)), rail.points), 0.5))
        for code, middles in tracks.items():
            top, bottom = min(middles, key=lambda xy: xy[1]), max(middles, key=lambda xy: xy[1])
            self._label(self._group("station", code), "station-name", code, _outwards(top, bottom), INK)

    def _name_macro_parts(self, schematic: Schematic) -> None:
        for name, model in schematic.macro.items() if self._layer == "hybrid" else ():
            points = [xy for rail in schematic.rails if rail.macro == name for xy in rail.points]
            x_px, y_px = (min(points)[0] + max(points)[0]) / 2, max(y for _, y in points)
            places = ((x_px, y_px + 26 + step * 6) for step in count())
            self._label(self._group("macro", name), "macro-name", model, places, _MACRO_INK)

    def _name_nodes(self, schematic: Schematic, shown: set[Xy]) -> None:
        for name, (x_px, y_px), kind, heading in schematic.nodes:
            short = shortened(name.rpartition("/")[2], _LONGEST_NAME)
            aside_px = text_width_px(short, _SIZES_PX["small"]) / 2
            if kind == "switch" and ":" not in short and (x_px, y_px) in shown:
                places = [
                    (x_px + dx_px, y_px + dy_px)
                    for dx_px in (0, -aside_px / 2, aside_px / 2, -aside_px - 6, aside_px + 6)
                    for dy_px in (-8, 8)
                ]
                self._label(self._group("switch", name), "small", short, places, FAINT)
            elif kind == "goes on" and name:
                self._label(
                    self._group("switch", name), "small", short, [(x_px + heading * (aside_px + 18), y_px)], FAINT
                )

    def _name_lines(self, rails: Iterable[Rail]) -> None:
        """Those that have a name of their own, where there is room."""
        named: set[tuple[str, float]] = set()
        for rail in rails:
            name = rail.name.rpartition("/")[0] if rail.label.isdigit() else rail.label.partition(".")[0]
            if rail.label and not rail.station and "_" not in name and (level := _level_parts(rail)):
                (from_px, y_px), (to_px, _) = level[0]
                if (name, y_px) not in named and to_px - from_px > text_width_px(name, _SIZES_PX["small"]) + 4:
                    places = [((from_px + to_px) / 2, y_px + dy_px) for dy_px in (-9, 9)]
                    if self._label(self._group("track", rail.name), "line-name", name, places, _MACRO_INK):
                        named.add((name, y_px))

    def _label(self, group: Element, css: str, words: str, places: Iterable[Xy], colour: str) -> Xy | None:
        """One that finds no room is left to the tooltip."""
        words, size_px = shortened(words, _LONGEST_NAME), _SIZES_PX[css]
        found = self._space.first_free(places, text_width_px(words, size_px, css == "station-name"), size_px + 2)
        if found:
            group.append(_text(css, words, found, colour))
        return found


def berths(trains: Iterable[Berth], roles: Mapping[int | None, str]) -> Element:
    """The trains, to be put on a diagram. Each is a box with a point in its direction, or none while it stands."""
    found = []
    for train, (x_px, y_px), heading, delay_min in trains:
        text = f"{train}{f'+{delay_min}' * (delay_min > 0)}"
        half_px = 3.8 * len(text) + 3
        right_px, left_px = half_px + 6 * (heading > 0), -half_px - 6 * (heading < 0)
        shape = f"M{-half_px} -6.5H{half_px}L{right_px} 0L{half_px} 6.5H{-half_px}L{left_px} 0z"
        css = f"train berth {roles.get(train, 'other')}" + " delayed" * (delay_min > 0)
        own = {
            "transform": f"translate({x_px:.1f} {y_px:.1f}) scale(1.25)",
            "data_train": str(train),
            "id": f"at-{train}",
        }
        found.append(tag("g", css, tag("path", d=shape), tag("text", "", text, y=4), **own))
    return tag("svg", "", *found, overflow="visible")


def _outwards(top: Xy, bottom: Xy) -> Iterator[Xy]:
    """Places above the one and below the other, ever further off."""
    yield from ((top[0], top[1] - 26 - step * 5) for step in range(3))
    for step in count():
        yield from ((bottom[0], bottom[1] + 26 + step * 5), (top[0], top[1] - 41 - step * 5))


def _level_parts(rail: Rail) -> list[tuple[Xy, Xy]]:
    return [pair for pair in pairwise(rail.points) if pair[0][1] == pair[1][1]]


def _line(css: str, points: Sequence[Xy], colour: str, width_px: float) -> Element:
    ends = "butt" if css.startswith(("platform", "gap", "road")) else "round"
    style = {"fill": "none", "stroke": colour, "stroke_linecap": ends, "stroke_linejoin": "round"}
    return tag("polyline", css, points=_listed(points), stroke_width=width_px, **style)


def _listed(points: Sequence[Xy]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}".replace(".0", "") for x, y in points)


def _text(css: str, words: str, middle: Xy, colour: str) -> Element:
    size_px, weight = _SIZES_PX[css], {"font_weight": "bold"} if css == "station-name" else {}
    place = {"x": f"{middle[0]:.1f}", "y": f"{middle[1] + 0.36 * size_px:.1f}"}
    return tag("text", css, words, font_size=size_px, fill=colour, text_anchor="middle", **place, **weight)


def _signal(x_px: float, y_px: float, direction: int) -> list[Element]:
    """It lies as a driver's signal would fall: foot first, lamp towards where the train goes."""
    foot_px, lamp_px, y_px = x_px - direction * (_SIGNAL_PX - 1), x_px - direction * 4, y_px + direction * 7
    post = [(foot_px, y_px - 3), (foot_px, y_px + 3), (foot_px, y_px), (lamp_px, y_px)]
    lamp = tag("circle", "lamp", cx=f"{lamp_px:.1f}", cy=f"{y_px:.1f}", r=3.6, fill=_SIGNAL)
    return [_line("post", post, INK, 1.2), lamp]


def _road(x_px: float, top_px: float, bottom_px: float) -> list[Element]:
    return [_line("road", [(x_px + side, top_px), (x_px + side, bottom_px)], _ROAD, 2) for side in (-3, 3)]


def _arrow(x_px: float, y_px: float, direction: int) -> Element:
    corners = [(x_px - direction * 3, y_px - 4), (x_px + direction * 4, y_px), (x_px - direction * 3, y_px + 4)]
    return tag("polygon", "arrow", points=_listed(corners), fill=INK)
