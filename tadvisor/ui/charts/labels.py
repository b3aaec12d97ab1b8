"""Finds each label a place where it covers no line, no symbol and no other label."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from simulator_stub.schematic.geometry import Xy

_CELL_PX = 64
_STEP_PX = 4
_NARROW, _WIDE = "iljtfrI.,:;'!|/()[] -", "mwMW@%"


class Box(NamedTuple):
    """A rectangle."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, x_px: float, y_px: float, width_px: float, height_px: float) -> "Box":
        """With its middle there."""
        return cls(x_px - width_px / 2, y_px - height_px / 2, x_px + width_px / 2, y_px + height_px / 2)

    def overlaps(self, other: "Box") -> bool:
        """Whether they share more than an edge."""
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )


def text_width_px(text: str, size_px: float, is_bold: bool = False) -> float:
    """In a wide font, such as DejaVu Sans."""
    widths = (0.4 if c in _NARROW else 1 if c in _WIDE or c > "\u052f" else 0.74 if c.isupper() else 0.64 for c in text)
    return sum(widths) * size_px * (1.14 if is_bold else 1)


class Space:
    """What is taken of a drawing."""

    def __init__(self) -> None:
        self._cells = defaultdict[tuple[int, int], list[Box]](list)
        self.bounds = Box(math.inf, math.inf, -math.inf, -math.inf)

    def take(self, box: Box) -> None:
        """Keep labels off a rectangle."""
        for cell in _cells_of(box):
            self._cells[cell].append(box)
        self.bounds = Box(*map(min, self.bounds[:2], box[:2]), *map(max, self.bounds[2:], box[2:]))

    def take_line(self, points: Sequence[Xy]) -> None:
        """Keep labels off a line."""
        for (x0, y0), (x1, y1) in pairwise(points):
            steps = max(math.ceil(abs(y1 - y0) / _STEP_PX), 1)
            for one, other in pairwise(
                (x0 + (x1 - x0) * n / steps, y0 + (y1 - y0) * n / steps) for n in range(steps + 1)
            ):
                (left, right), (top, bottom) = sorted((one[0], other[0])), sorted((one[1], other[1]))
                self.take(Box(left - 1, top - 1.5, right + 1, bottom + 1.5))

    def is_free(self, box: Box) -> bool:
        """Whether nothing is there yet."""
        return not any(box.overlaps(other) for cell in _cells_of(box) for other in self._cells.get(cell, ()))

    def first_free(self, middles: Iterable[Xy], width_px: float, height_px: float) -> Xy | None:
        """Take the first of some places that has that much room."""
        for middle in middles:
            if self.is_free(box := Box.around(*middle, width_px + 2, height_px)):
                self.take(box)
                return middle
        return None


def _cells_of(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(each // _CELL_PX) for each in box)
    return product(range(left, right + 1), range(top, bottom + 1))
