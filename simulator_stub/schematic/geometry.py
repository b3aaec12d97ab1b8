"""A laid-out network, as plain data that can cross the wire. Lengths are pixels, with y downwards."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

ROW_PX = 34
LETTER_PX = 0.64  # of a font's size: the width of a digit

Xy = tuple[float, float]


class Rail(NamedTuple):
    """A track from its low end to its high end; or, without a name, a bit of the throat of `part`."""

    name: str
    part: str
    points: Sequence[Xy]
    station: str = ""
    label: str = ""
    has_platform: bool = False
    signals: Sequence[tuple[int, str]] = ()  # each with its direction
    usual: int = 0  # 0 for both directions
    macro: str = ""  # the segment that it is in


class Node(NamedTuple):
    """`goes on` is the end of a track that leads out of the drawing, or to another place in it."""

    name: str
    at: Xy
    kind: Literal["switch", "buffer", "goes on"]
    heading: int = 0  # the direction in which an end lies


@dataclass(frozen=True)
class Schematic:
    """Up is to the right. `throats` has the way over its switches for each track of a station's throat."""

    rails: Sequence[Rail] = ()
    nodes: Sequence[Node] = ()
    roads: Mapping[str, Sequence[Xy]] = field(default_factory=dict)
    macro: Mapping[str, str] = field(default_factory=dict)  # the model of each segment
    throats: Mapping[str, Sequence[Xy]] = field(default_factory=dict)

    @property
    def paths(self) -> dict[str, Sequence[Xy]]:
        """For each track, the line that a train on it follows."""
        return {**self.throats, **{rail.name: rail.points for rail in self.rails if rail.name}}


def point_on(points: Sequence[Xy], share: float) -> Xy:
    """The point at a share of a line's length."""
    return part_of(points, share, share)[0]


def part_of(points: Sequence[Xy], from_share: float, to_share: float) -> list[Xy]:
    """The line between two shares of its length."""
    whole_px, gone_px, found = sum(math.dist(*pair) for pair in pairwise(points)), 0.0, list[Xy]()
    for (x0, y0), (x1, y1) in pairwise(points):
        length_px = math.dist((x0, y0), (x1, y1))
        first, last = ((each * whole_px - gone_px) / (length_px or 1) for each in (from_share, to_share))
        if first <= 1 + 1e-9 and last >= 0:
            shares = (max(first, 0), min(last, 1))[bool(found) :]
            found += [(round(x0 + (x1 - x0) * each, 1), round(y0 + (y1 - y0) * each, 1)) for each in shares]
        gone_px += length_px
    return found
