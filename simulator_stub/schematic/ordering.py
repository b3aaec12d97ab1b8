"""Stacks strands from the top down, so that few slants cross one, and each branch lies on its own side.

Each strand is put where it costs least among those before it. Then a few that hang together are taken out and put back,
again and again. The search is seeded and counts its steps, so one network always gives one drawing.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate

from simulator_stub.network.infrastructure import LEFT
from simulator_stub.schematic.strands import Slant, Strand

_WRONG_SIDE = 0.9  # in crossings: a source that has one hand wrong should not get a crossing for it
_FAR = 1e-4  # for each strand between two that are joined
_FRUITLESS_ROUNDS, _MOST_STEPS = 150, 6_000_000
_MOST_MOVED = 24


def stacked(strands: Sequence[Strand], slants: Sequence[Slant]) -> list[Strand]:
    """From the top down."""
    return [strands[number] for number in _Search(strands, slants).best()]


class _Search:
    def __init__(self, strands: Sequence[Strand], slants: Sequence[Slant]) -> None:
        numbers, spans_m = {each: number for number, each in enumerate(strands)}, [each.span_m for each in strands]
        self._lengths_m = [high_m - low_m for low_m, high_m in spans_m]
        self._joined: list[list[int]] = [[] for _ in strands]
        self._crossings = Counter[tuple[int, int, int]]()  # if the last lies between the other two
        self._above = Counter[tuple[int, int]]()  # the first should be
        for low, high, hands, _ in slants:
            one, other = numbers[low.strand], numbers[high.strand]
            self._joined[one].append(other)
            self._joined[other].append(one)
            self._above.update({(other, one) if hand == LEFT else (one, other) for hand in hands if hand})
            self._crossings.update(
                (one, other, third)
                for third, (from_m, to_m) in enumerate(spans_m)
                if from_m <= low.along_m and high.along_m <= to_m and third not in (one, other)
            )
        self._crossings_of = defaultdict[int, list[tuple[int, int, int]]](list)
        self._above_of = defaultdict[int, list[tuple[int, int]]](list)
        for triple in self._crossings:
            for each in triple:
                self._crossings_of[each].append(triple)
        for pair in self._above:
            for each in pair:
                self._above_of[each].append(pair)
        self._chance, self._steps = random.Random(0), 0

    def best(self) -> list[int]:
        order = self._with([], sorted(range(len(self._joined)), key=lambda each: -self._lengths_m[each]))
        (cost, faulty), fruitless = self._judged(order), 0
        while faulty and fruitless < _FRUITLESS_ROUNDS and self._steps < _MOST_STEPS:
            moved = self._around(self._chance.choice(faulty), self._chance.randint(1, _MOST_MOVED))
            self._chance.shuffle(moved)
            tried = self._with([each for each in order if each not in moved], moved)
            new_cost, new_faulty = self._judged(tried)
            fruitless = 0 if new_cost < cost else fruitless + 1
            if new_cost <= cost:
                order, cost, faulty = tried, new_cost, new_faulty
        return order

    def _judged(self, order: list[int]) -> tuple[float, list[int]]:
        """The cost, and the strands that have a part in it."""
        at = {each: place for place, each in enumerate(order)}
        crossed = [each for each in self._crossings if (at[each[0]] < at[each[2]]) != (at[each[1]] < at[each[2]])]
        astray = [each for each in self._above if at[each[0]] > at[each[1]]]
        self._steps += len(self._crossings)
        cost = sum(self._crossings[each] for each in crossed) + _WRONG_SIDE * sum(self._above[each] for each in astray)
        return cost, [strand for each in (*crossed, *astray) for strand in each]

    def _around(self, first: int, count: int) -> list[int]:
        found, next_ones = list[int](), [first]
        while next_ones and len(found) < count:
            if (strand := next_ones.pop(self._chance.randrange(len(next_ones)))) not in found:
                found.append(strand)
                next_ones += self._joined[strand]
        return found

    def _with(self, order: list[int], more: Iterable[int]) -> list[int]:
        """The one with most slants to those in place goes in next."""
        placed = set(order)
        ties = {each: sum(other in placed for other in self._joined[each]) for each in more}
        while ties:
            del ties[strand := max(ties, key=ties.__getitem__)]
            order.insert(self._cheapest_place(strand, order), strand)
            for other in self._joined[strand]:
                if other in ties:
                    ties[other] += 1
        return order

    def _cheapest_place(self, strand: int, order: list[int]) -> int:
        at = {each: place for place, each in enumerate(order)}
        steps = [0.0] * (len(order) + 1)  # by how much each place costs more than the one above it
        for triple in self._crossings_of[strand]:
            (one, other, third), weight = triple, self._crossings[triple]
            if third == strand and one in at and other in at:
                steps[min(at[one], at[other]) + 1] += weight
                steps[max(at[one], at[other]) + 1] -= weight
            elif third in at and (partner := other if one == strand else one) in at:
                steps[at[third] + 1] += weight if at[partner] < at[third] else -weight
        for upper, lower in self._above_of[strand]:
            if (partner := lower if upper == strand else upper) in at:
                steps[at[partner] + 1] += _WRONG_SIDE * self._above[upper, lower] * (1 if upper == strand else -1)
        self._steps += len(order) + len(self._crossings_of[strand])
        near = next((at[each] + 0.75 for each in self._joined[strand] if each in at), len(order))
        costs = [cost + _FAR * abs(place - near) for place, cost in enumerate(accumulate(steps))]
        return costs.index(min(costs))
