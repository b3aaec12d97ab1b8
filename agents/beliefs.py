"""What an agent believes: the schedule as last told, and the cases that its TAD makes of it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from agents.post import Post
from tads.cases import Case, FreightCase, World
from tads.lines import ScheduleLine
from tads.notifications import stable_id
from tads.rules import Rule, Tad
from tads.schedule import Call, Schedule, TrainRun


class Beliefs:
    def __init__(self, owner: str, tad: Tad | None, post: Post) -> None:
        self.schedule = Schedule()
        self.world = World(tad, self.schedule, post.network, post.local) if tad else None
        self.irregular: set[TrainRun] = set()  # freight or cancelled: even on time they can call for advice
        self._owner = owner
        self._stations = frozenset(tad.stations if tad else ())
        self._twin_number = _number_twins(tad.rules if tad else ())
        self._unconsidered: dict[Call, None] = {}
        self._cases: dict[Call, dict[Rule, Case]] = {}
        self._covering: dict[Call, tuple[int, list[Case]]] = {}
        self._freight: dict[TrainRun, FreightCase] = {}

    def update(self, time_s: float, lines: Sequence[ScheduleLine]) -> bool:
        """Returns whether there is news to take."""
        for run in self.schedule.forget_finished(time_s):
            self._freight.pop(run, None)
            self.irregular.discard(run)
            for call in run.calls.values():
                for by_call in (self._unconsidered, self._cases, self._covering):
                    by_call.pop(call, None)
        if lines:
            stations, has_tad = self._stations, self.world is not None
            for call in self.schedule.update(time_s, lines):
                if call.pplg in stations or (call.run.freight and has_tad):
                    self._unconsidered[call] = None
                    if call.cancelled or call.run.freight:
                        self.irregular.add(call.run)
        return bool(self._unconsidered)

    def take_news(self) -> list[Call]:
        """The calls that changed since this was last asked, and that the TAD may have something to say about."""
        changed, self._unconsidered = list(self._unconsidered), {}
        return changed

    def cases_of(self, call: Call) -> list[Case]:
        """One case for each rule that covers the call."""
        if self.world is None or call.pplg not in self._stations:
            return []
        line_count, cases = self._covering.get(call) or (0, [])
        if line_count != len(call.lines):
            known = self._cases.setdefault(call, {})
            covering = self.world.tad.covering(call, self.world.local)
            for rule, line in covering.items():
                if rule not in known:
                    case_id = stable_id(self._owner, rule.row, self._twin_number[rule], call.train, int(line.planned_s))
                    known[rule] = Case(case_id, rule, call, line, self.world)
                known[rule].planned_s = line.planned_s
            # Advice that stands is seen through, even if a later line puts the call under another rule.
            cases = [case for rule, case in known.items() if rule in covering or case.standing]
            self._covering[call] = (len(call.lines), cases)
        return cases

    def freight_case(self, call: Call, limit_min: int) -> FreightCase:
        run = call.run
        if run not in self._freight:
            case_id = stable_id(self._owner, "freight", run.train, int(call.planned_times_s[0]))
            self._freight[run] = FreightCase(case_id, call, limit_min)
        return self._freight[run]

    def known_freight_case(self, run: TrainRun) -> FreightCase | None:
        return self._freight.get(run)

    def all_cases(self) -> Iterator[Case | FreightCase]:
        for cases in self._cases.values():
            yield from cases.values()
        yield from self._freight.values()

    def run_of(self, train: int | None, near_s: float) -> TrainRun | None:
        runs = () if train is None else self.schedule.runs_of(train)
        return min(runs, key=lambda run: max(run.first_s - near_s, near_s - run.last_s), default=None)


def _number_twins(rules: Iterable[Rule]) -> dict[Rule, int]:
    """Tells identical rows apart, so that their cases get different ids."""
    seen: Counter[str] = Counter()
    numbers = {}
    for rule in rules:
        numbers[rule] = seen[rule.row]
        seen[rule.row] += 1
    return numbers
