"""A layout as its source has it: pieces of track, and which end leads to which. Every reader gives one."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from bus_adapters.layouts.pieces import Piece
from simulator_stub.network.infrastructure import BOTH, DOWN, UP

SHORTEST_M = 1.0


class End(NamedTuple):
    """One end of a piece: the one that a train reaches in this direction."""

    piece: Piece
    direction: int

    @property
    def other(self) -> "End":
        """The piece's other end."""
        return End(self.piece, -self.direction)


class Tip(NamedTuple):
    """What is known of an end. `hand` is LEFT or RIGHT for the branch of a switch, as seen from that switch."""

    name: str = ""
    hand: int = 0
    is_open: bool = False  # the line goes on, outside the source
    station: str = ""  # to which it leads then


Node = tuple[list[End], list[End]]  # the ends on its two sides, each from left to right as seen from the node


@dataclass
class Summary:
    """What was read, assumed and left out. The counters go by nouns with their plural, like `track[s]`."""

    source: str
    read: Counter[str] = field(default_factory=Counter)
    assumed: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)


class Survey:
    """`links` tells for two ends that meet whether a train can run from the one to the other."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self.pieces: dict[Piece, None] = {}
        self.links: defaultdict[End, dict[End, bool]] = defaultdict(dict)
        self.tips: defaultdict[End, Tip] = defaultdict(Tip)

    @property
    def ends(self) -> list[End]:
        """Both of each piece."""
        return [End(piece, direction) for piece in self.pieces for direction in (DOWN, UP)]

    def link(self, one: End, other: End, is_a_way: bool = True) -> None:
        """Let two ends meet."""
        if one != other:
            self.links[one][other] = self.links[other][one] = is_a_way or self.links[one].get(other, False)

    def beyond(self, piece: Piece, direction: int) -> list[End]:
        """Where a train can go from a piece: the next pieces, each with its direction there."""
        return [end.other for end, is_a_way in self.links[End(piece, direction)].items() if is_a_way]

    def straight_on(self, end: End) -> End | None:
        """The same, without taking a branch or coming from one."""
        ways = (each for each in self.beyond(*end) if not self.tips[each.other].hand)
        return None if self.tips[end].hand else next(ways, None)

    def remove(self, pieces: Iterable[Piece]) -> None:
        """Take pieces away, with their links."""
        for piece in pieces:
            del self.pieces[piece]
            for end in (End(piece, direction) for direction in BOTH):
                for other in self.links.pop(end, {}):
                    self.links[other].pop(end, None)

    def split(self, piece: Piece, cuts_m: Iterable[float]) -> list[Piece]:
        """Put its parts in the place of a piece, and return them."""
        marks_m = sorted({0, piece.length_m, *(each for each in cuts_m if 0 < each < piece.length_m)})
        if len(marks_m) <= 2:
            return [piece]
        parts = [piece.part(*pair) for pair in pairwise(marks_m)]
        self._replace([piece], {End(piece, DOWN): End(parts[0], DOWN), End(piece, UP): End(parts[-1], UP)}, parts)
        for before, after in pairwise(parts):
            self.link(End(before, UP), End(after, DOWN))
        return parts

    def simplify(self) -> None:
        """Take out pieces without a length, and make one piece of all from a switch or track end to the next."""
        for piece in [each for each in self.pieces if each.length_m < SHORTEST_M]:
            self._contract(piece)
        for piece in list(self.pieces):
            if piece in self.pieces:
                behind = list(self._plain_from(End(piece, DOWN)))
                ahead = [end for end in self._plain_from(End(piece, UP)) if end.other not in behind]
                if len(row := [*(end.other for end in reversed(behind)), End(piece, UP), *ahead]) > 1:
                    whole = Piece.joined(row)
                    moved = {row[0].other: End(whole, DOWN), row[-1]: End(whole, UP)}
                    self._replace([end.piece for end in row], moved, [whole])

    def nodes(self) -> dict[End, Node]:
        """The node at each end."""
        found: dict[End, Node] = {}
        for first in self.ends:
            if first not in found:
                node: Node = ([first], [])
                found[first] = node
                for end, side in (todo := [(first, 0)]):
                    for other in self.links[end]:
                        if other not in found:
                            found[other] = node
                            node[1 - side].append(other)
                            todo.append((other, 1 - side))
                for ends in node:
                    ends.sort(key=lambda end: self.tips[end].hand)
        return found

    def _plain_from(self, end: End) -> Iterator[End]:
        first = end.piece
        while len(self.links[end]) == 1 and len(self.links[joint := next(iter(self.links[end]))]) == 1:
            if joint.piece is first:
                return
            yield (end := joint.other)

    def _contract(self, piece: Piece) -> None:
        low, high = End(piece, DOWN), End(piece, UP)
        sides = dict(self.links[low]), dict(self.links[high])
        if not all(sides) or high in sides[0]:
            piece.length_m = SHORTEST_M
            return
        for one, is_a_way in sides[0].items():
            for other, is_also_a_way in sides[1].items():
                self.link(one, other, is_a_way and is_also_a_way)
        for own, others in ((low, sides[1]), (high, sides[0])):
            for end in others:
                tip, ours = self.tips[end], self.tips[own]
                self.tips[end] = tip._replace(name=tip.name or ours.name, hand=tip.hand or ours.hand)
        self.remove([piece])

    def _replace(self, old: Collection[Piece], moved: dict[End, End], new: Iterable[Piece]) -> None:
        kept = [(moved[end], moved.get(other, other), way) for end in moved for other, way in self.links[end].items()]
        self.remove(old)
        self.pieces |= dict.fromkeys(new)
        self.tips.update({after: self.tips[before] for before, after in moved.items()})
        for link in kept:
            self.link(*link)
