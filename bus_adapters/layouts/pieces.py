"""A piece of plain track, and what a source says lies along it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, TypeVar

from simulator_stub.network.infrastructure import UP

ValueT = TypeVar("ValueT")


class Mark(NamedTuple, Generic[ValueT]):
    """Something on a stretch of a piece, or at one point. `direction` is 0 if it holds for both."""

    from_m: float
    to_m: float
    value: ValueT
    direction: int = 0

    @property
    def middle_m(self) -> float:
        """Where its middle is."""
        return (self.from_m + self.to_m) / 2

    @property
    def length_m(self) -> float:
        """0 for a point."""
        return self.to_m - self.from_m


class Kind(Generic[ValueT]):
    """A kind of mark, with the type of its value."""


class Mileage(NamedTuple):
    """The line of a stretch, and the km of its middle. It rises in the mark's direction."""

    line: str
    km: float
    km_per_m: float


class Stop(NamedTuple):
    """A place where trains call. Its station and label are empty if the source gives none."""

    station: str
    label: str = ""
    platform_m: float = 0


NAME = Kind[str]()  # of the source's track
SECTION = Kind[str]()  # the name of a stretch between two signals
MILEAGE = Kind[Mileage]()
SPEED_KMH = Kind[float]()
PER_MILLE = Kind[float]()  # rising in the mark's direction
POWER = Kind[str]()
USUAL = Kind[None]()
SIGNAL = Kind[str]()
DETECTOR = Kind[None]()
ROAD = Kind[str]()
DIAMOND = Kind[int]()  # it crosses the other piece with this number
STOP = Kind[Stop]()


def km_at(mark: Mark[Mileage], at_m: float) -> float:
    """The km of a position, by one mark."""
    return mark.value.km + mark.direction * mark.value.km_per_m * (at_m - mark.middle_m)


def mileage(from_m: float, to_m: float, line: str, from_km: float, to_km: float) -> Mark[Mileage]:
    """The mark for a stretch with those km at its ends."""
    value = Mileage(line, (from_km + to_km) / 2, abs(to_km - from_km) / (to_m - from_m))
    return Mark(from_m, to_m, value, UP if to_km >= from_km else -UP)


@dataclass(eq=False)
class Piece:
    """Track without a switch in it. `piece[KIND]` is the list of its marks of a kind."""

    length_m: float
    rank: tuple[float, ...]  # its place in the source
    stop: Stop | None = None  # set once the whole piece is a station's track
    _marks: defaultdict[Kind[Any], list[Mark[Any]]] = field(default_factory=lambda: defaultdict(list))

    def __getitem__(self, kind: Kind[ValueT]) -> list[Mark[ValueT]]:
        return self._marks[kind]

    def at(self, kind: Kind[ValueT], at_m: float) -> Mark[ValueT] | None:
        """The mark of a kind that covers a position."""
        return next((each for each in self[kind] if each.from_m <= at_m <= each.to_m), None)

    def longest(self, kind: Kind[ValueT]) -> Mark[ValueT] | None:
        """The mark of a kind that covers most of it."""
        return max(self[kind], key=lambda each: each.length_m, default=None)

    def part(self, from_m: float, to_m: float) -> "Piece":
        """What lies between two positions. A signal at a cut goes with the part that it ends."""
        part = Piece(to_m - from_m, (*self.rank, from_m))
        for kind, marks in self._marks.items():
            for mark in marks:
                low_m, high_m = max(mark.from_m, from_m), min(mark.to_m, to_m)
                if mark.to_m > mark.from_m:
                    is_inside = high_m > low_m
                else:
                    other_m = from_m if mark.direction == UP else to_m
                    is_inside = low_m == high_m and (low_m != other_m or other_m in (0, self.length_m))
                if is_inside:
                    value = mark.value._replace(km=km_at(mark, (low_m + high_m) / 2)) if kind is MILEAGE else mark.value
                    part[kind].append(Mark(low_m - from_m, high_m - from_m, value, mark.direction))
        return part

    @classmethod
    def joined(cls, steps: Iterable[tuple["Piece", int]]) -> Self:
        """One piece for several in a row, each in a direction."""
        whole = cls(0, (float("inf"),))
        for piece, direction in steps:
            start_m = whole.length_m + piece.length_m * (direction != UP)
            for kind, marks in piece._marks.items():
                for mark in marks:
                    from_m, to_m = sorted(start_m + direction * each for each in mark[:2])
                    whole[kind].append(Mark(from_m, to_m, mark.value, mark.direction * direction))
            whole.length_m, whole.rank = whole.length_m + piece.length_m, min(whole.rank, piece.rank)
        return whole
