"""What is known of the trains: their lines and latest readings, kept for as long as they can matter."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from operator import attrgetter, itemgetter
from typing import NamedTuple

from tads.lines import SHUNTING, ScheduleLine
from tads.local_time import HOUR_S, MINUTE_S

# Lines of one number further apart than this belong to different runs. Grouping by service day instead
# would cut a night train in two at 04:00.
RUN_GAP_S = 8 * HOUR_S
# A run is kept this long after it was last due anywhere, because a much later train may still name it as partner.
KEEP_S = 6 * HOUR_S
SWEEP_EVERY_S = 30 * MINUTE_S

_planned_s = attrgetter("planned_s")
_is_estimated = attrgetter("estimated")
_first = itemgetter(0)


class Reading(NamedTuple):
    """A measured delay, where it was measured, and when that became known."""

    time_s: float
    delay_s: float
    control_point: str | None


class Call:
    """One run of a train at one PPLG: its lines there, and the newest reading on any of them."""

    __slots__ = ("cancelled", "lines", "planned_times_s", "pplg", "reading", "run")

    def __init__(self, run: "TrainRun", pplg: str) -> None:
        self.run = run
        self.pplg = pplg
        self.lines: dict[tuple[str, float], ScheduleLine] = {}
        self.planned_times_s: list[float] = []  # of its lines, in order
        self.cancelled = False
        self.reading: Reading | None = None

    @property
    def train(self) -> int:
        return self.run.train

    @property
    def movements(self) -> list[ScheduleLine]:
        """Its lines other than shunting, by planned time."""
        lines = [line for line in self.lines.values() if line.activity != SHUNTING]
        lines.sort(key=_planned_s)
        return lines

    @property
    def estimated(self) -> bool:
        return any(map(_is_estimated, self.lines.values()))

    @property
    def delay_s(self) -> float:
        """The latest delay; unmeasured counts as none."""
        return self.reading.delay_s if self.reading else 0.0

    @property
    def expected_s(self) -> float:
        """When the train is expected to have left."""
        return self.planned_times_s[-1] + self.delay_s


class TrainRun:
    """One journey of one train number."""

    __slots__ = ("calls", "first_s", "freight", "keep_until_s", "last_s", "reading", "route", "train")

    def __init__(self, train: int, planned_s: float) -> None:
        self.train = train
        self.first_s = self.last_s = self.keep_until_s = planned_s
        self.calls: dict[str, Call] = {}
        self.freight = False
        self.route: str | None = None
        self.reading: Reading | None = None

    @property
    def way(self) -> list[Call]:
        """Its calls in the order of their planned times."""
        return sorted(self.calls.values(), key=lambda call: call.planned_times_s)


def keep_until_s(line: ScheduleLine) -> float:
    """After this a line is history: to take it in then could reopen a case that was closed and forgotten."""
    delay_s = line.delay_s
    return line.planned_s + KEEP_S + (delay_s if delay_s and delay_s > 0 else 0)


class Schedule:
    def __init__(self) -> None:
        self._runs: dict[int, list[TrainRun]] = {}
        self._calls: dict[str, dict[TrainRun, Call]] = defaultdict(dict)
        self._movements: dict[str, list[tuple[float, Call]]] = {}  # by planned time, where they have been asked for
        self._to_sweep: list[tuple[float, int, TrainRun]] = []  # a heap, by how long each run was to be kept
        self._next_sweep_s = float("-inf")
        self.revision = 0  # changes when a line comes or goes, or a run gets another route

    def __iter__(self) -> Iterator[TrainRun]:
        return (run for runs in self._runs.values() for run in runs)

    @property
    def pplgs(self) -> list[str]:
        return [pplg for pplg, calls in self._calls.items() if calls]

    def runs_of(self, train: int) -> list[TrainRun]:
        return self._runs.get(train, [])

    def calls_at(self, pplg: str) -> Iterable[Call]:
        return self._calls.get(pplg, {}).values()

    def movements_between(self, pplg: str, earliest_s: float, latest_s: float) -> list[tuple[float, Call]]:
        """The planned times in that span, other than of shunting, each with its call."""
        movements = self._movements.get(pplg)
        if movements is None:
            found = ((line.planned_s, call) for call in self.calls_at(pplg) for line in call.movements)
            movements = self._movements[pplg] = sorted(found, key=_first)
        return movements[bisect_left(movements, earliest_s, key=_first) : bisect_right(movements, latest_s, key=_first)]

    def update(self, time_s: float, lines: Iterable[ScheduleLine]) -> list[Call]:
        """Take in lines, and return the calls that changed. A line that says what was known changes nothing.

        Every line of a replay passes here, so the usual one calls nothing: it shares its run and its reading with
        the line before.
        """
        changed: dict[Call, None] = {}
        run = reading = None
        for line in lines:
            pplg, train, activity, planned_s, delay_s, point, cancelled, freight = line[:8]
            if run is None or run.train != train or not run.first_s <= planned_s <= run.last_s:
                run = self._run_of(train, planned_s)
            call = run.calls.get(pplg) or self._add_call(run, pplg)
            key, known = (activity, planned_s), call.lines
            before = known.get(key)
            if before is None:
                self._add_line(call, line)
            elif before == line:
                continue
            known[key] = line
            changed[call] = None
            if cancelled or call.cancelled:
                call.cancelled = any(each.cancelled for each in call.movements)
            if freight:
                run.freight = True
            if line.route and line.route != run.route:
                run.route = line.route
                self.revision += 1
            if delay_s is None:
                continue
            if planned_s + KEEP_S + delay_s > run.keep_until_s:
                run.keep_until_s = keep_until_s(line)
            if before is not None and before.control_point == point and before.delay_s == delay_s:
                continue
            if reading is None or reading.delay_s != delay_s or reading.control_point != point:
                reading = tuple.__new__(Reading, (time_s, delay_s, point))
            newest = call.reading
            if newest is None or newest.control_point != point or newest.delay_s != delay_s:
                call.reading = run.reading = reading
        return list(changed)

    def forget_finished(self, now_s: float) -> list[TrainRun]:
        """Drop and return the runs that are long over."""
        if now_s < self._next_sweep_s:
            return []
        self._next_sweep_s = now_s + SWEEP_EVERY_S
        finished = []
        while self._to_sweep and self._to_sweep[0][0] < now_s:
            _, number, run = heappop(self._to_sweep)
            if run.keep_until_s < now_s:
                finished.append(run)
                self._forget(run)
            else:
                heappush(self._to_sweep, (run.keep_until_s, number, run))
        return finished

    def _forget(self, run: TrainRun) -> None:
        self.revision += 1
        self._runs[run.train].remove(run)
        if not self._runs[run.train]:
            del self._runs[run.train]
        for pplg, call in run.calls.items():
            del self._calls[pplg][run]
            for line in call.movements if pplg in self._movements else ():
                self._movements[pplg].remove((line.planned_s, call))

    def _run_of(self, train: int, planned_s: float) -> TrainRun:
        for run in self._runs.get(train, ()):
            if run.first_s - RUN_GAP_S <= planned_s <= run.last_s + RUN_GAP_S:
                if planned_s < run.first_s:
                    run.first_s = planned_s
                elif planned_s > run.last_s:
                    run.last_s = planned_s
                return run
        run = TrainRun(train, planned_s)
        self._runs.setdefault(train, []).append(run)
        heappush(self._to_sweep, (planned_s + KEEP_S, self.revision, run))
        return run

    def _add_call(self, run: TrainRun, pplg: str) -> Call:
        call = run.calls[pplg] = self._calls[pplg][run] = Call(run, pplg)
        return call

    def _add_line(self, call: Call, line: ScheduleLine) -> None:
        planned_s, run = line.planned_s, call.run
        self.revision += 1
        insort(call.planned_times_s, planned_s)
        if planned_s + KEEP_S > run.keep_until_s:
            run.keep_until_s = planned_s + KEEP_S
        if call.pplg in self._movements and line.activity != SHUNTING:
            insort(self._movements[call.pplg], (planned_s, call), key=_first)
