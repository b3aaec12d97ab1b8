"""The life of one rule for one train on one service day: when to say prepare, definite or cancel."""

from dataclasses import dataclass
from typing import NamedTuple

from tads.judgement import Judgement, Nearest, Partner, as_partner, failed_condition, is_too_late, nearest_of_series
from tads.lines import ScheduleLine, pplg_code
from tads.local_time import HOUR_S, LocalTime
from tads.network import Network
from tads.notifications import Kind, Reason, Stage
from tads.position import Position, locate
from tads.rules import Rule, Tad
from tads.schedule import Call, Reading, Schedule

EXPIRES_AFTER_S = 2 * HOUR_S


@dataclass(frozen=True)
class World:
    """Everything that a case is judged against."""

    tad: Tad
    schedule: Schedule
    network: Network
    local: LocalTime


class Verdict(NamedTuple):
    """What a judgement calls for: a stage to notify with its reason, and a matter that the TAD has no answer to."""

    stage: Stage | None = None
    reason: Reason | None = None
    unanswered: Reason | None = None


NOTHING = Verdict()


class Case:
    def __init__(self, case_id: str, rule: Rule, call: Call, covered: ScheduleLine, world: World) -> None:
        self.id = case_id
        self.rule = rule
        self.call = call
        self.planned_s = covered.planned_s
        self.world = world
        self.judgements: list[Judgement] = []
        self.given: list[Stage] = []
        self.standing: Stage | None = None
        self.decision: Judgement | None = None
        self.ended = False
        self.furthest = Position.BEFORE_DECISION_POINT
        self.consulted: set[Reason] = set()
        self.cancelled_at_newest_reading = False
        self._committed_partner: int | None = None
        self._searched_on: tuple[int, float, int | None] | None = None
        self._nearest: Nearest | None = None

    @property
    def has_new_reading(self) -> bool:
        reading = self.call.reading
        return reading is not None and not (self.judgements and self.judgements[-1].reading[1:] == reading[1:])

    def partner(self) -> Partner | None:
        """The partner as now known. Once advice is definite it stays with the train that it named."""
        world, rule = self.world, self.rule
        if (grounds := (world.schedule.revision, self.planned_s, self._committed_partner)) != self._searched_on:
            self._searched_on = grounds
            self._nearest = nearest_of_series(rule, self.call, self.planned_s, world.schedule, self._committed_partner)
        return as_partner(world.tad, rule, self._nearest)

    def assess(self, reading: Reading) -> Judgement:
        """Test the rule's conditions, without changing the case."""
        tad = self.world.tad
        delay_min = tad.minutes_late(reading.delay_s)
        # Most trains are on time, and the search for a partner is the dearest step.
        partner = self.partner() if self.standing or delay_min >= self.rule.from_min else None
        position = locate(reading, self.call, self.planned_s, self.rule.decide_at, self.world.network)
        failed = failed_condition(tad, self.rule, self.call, delay_min, partner)
        return Judgement(reading, position, delay_min, partner, failed)

    def judge(self, reading: Reading) -> Verdict:
        judgement = self.assess(reading)
        if self.ended:
            verdict = NOTHING
        elif self.standing is Stage.DEFINITE:
            verdict = self._when_definite(judgement)
        elif self.rule.names_trains:
            verdict = self._without_decision_point(judgement)
        elif judgement.position is Position.BEFORE_DECISION_POINT:
            verdict = self._before_decision_point(judgement)
        elif judgement.position is Position.AT_DECISION_POINT or self.decision is None:
            verdict = self._decide(judgement)
        else:
            verdict = self._after_decision(judgement, self.decision)
        return self._record(judgement, verdict)

    def check_cancellation(self) -> Verdict:
        """Standing advice falls as soon as either train is cancelled at the station."""
        if self.standing is None:
            return NOTHING
        if self.call.cancelled:
            reason = Reason.TRAIN_CANCELLED
        elif (partner := self.partner()) and partner.cancelled:
            reason = Reason.PARTNER_CANCELLED
        else:
            return NOTHING
        self.ended = True
        judgement = self.assess(self.call.reading or self.judgements[-1].reading)
        return self._record(judgement, Verdict(Stage.CANCEL, reason))

    def commit(self, judgement: Judgement) -> None:
        """Make the advice definite outside the usual course, as the DVL does under a TAD of its own."""
        self._record(judgement, Verdict(Stage.DEFINITE))

    def expire(self) -> None:
        """A prepare lapses without a notification. The decision point can still make it definite."""
        if self.standing is Stage.PREPARE:
            self.standing = None

    def abandon(self) -> None:
        """End the case without a notification, because its train has gone."""
        self.standing, self.ended = None, True

    def way_ahead(self) -> list[tuple[str, float]]:
        """The points after the station, each with its planned time: from the train's lines, else from the network."""
        times = ((call.pplg, call.planned_times_s[-1]) for call in self.call.run.way if call is not self.call)
        ahead = sorted((stop for stop in times if stop[1] > self.planned_s), key=lambda stop: stop[1])
        if ahead or not self.rule.to:
            return ahead
        return [(pplg, self.planned_s) for pplg in self.world.network.way(self.call.pplg, pplg_code(self.rule.to))[1:]]

    def _before_decision_point(self, judgement: Judgement) -> Verdict:
        if judgement.failed or self.decision or self.given:
            return NOTHING
        return Verdict(Stage.PREPARE)

    def _decide(self, judgement: Judgement) -> Verdict:
        self.decision = judgement
        if not judgement.failed:
            return Verdict(Stage.DEFINITE)
        stage = Stage.CANCEL if self.standing is Stage.PREPARE else None
        return Verdict(stage, judgement.failed, self._unanswered(judgement))

    def _after_decision(self, judgement: Judgement, decision: Judgement) -> Verdict:
        was_on_time = decision.failed is Reason.UNDER_THRESHOLD
        is_late = judgement.failed in (None, Reason.TOO_LATE, Reason.BOTH_LATE)
        approaching = self.furthest < Position.AT_STATION and judgement.position <= Position.AT_STATION
        return Verdict(unanswered=Reason.PAST_DECISION_POINT) if was_on_time and is_late and approaching else NOTHING

    def _without_decision_point(self, judgement: Judgement) -> Verdict:
        if max(judgement.position, self.furthest) is Position.PAST_STATION:
            return NOTHING
        return Verdict(unanswered=self._unanswered(judgement)) if judgement.failed else Verdict(Stage.DEFINITE)

    def _when_definite(self, judgement: Judgement) -> Verdict:
        under_way = max(judgement.position, self.furthest) < Position.AT_STATION
        if self.rule.kind is Kind.CONNECTION and under_way and is_too_late(self.rule, judgement.delay_min):
            self.ended = True
            return Verdict(Stage.CANCEL, Reason.TOO_LATE, Reason.TOO_LATE)
        return NOTHING

    def _unanswered(self, judgement: Judgement) -> Reason | None:
        return judgement.failed if judgement.failed in (Reason.TOO_LATE, Reason.BOTH_LATE) else None

    def _record(self, judgement: Judgement, verdict: Verdict) -> Verdict:
        self.judgements.append(judgement)
        self.furthest = max(self.furthest, judgement.position)
        self.cancelled_at_newest_reading = verdict.stage is Stage.CANCEL
        if verdict.stage:
            self.given.append(verdict.stage)
            self.standing = None if verdict.stage is Stage.CANCEL else verdict.stage
        if verdict.stage is Stage.DEFINITE and judgement.partner:
            self._committed_partner = judgement.partner.train
        return verdict


class FreightCase:
    """One freight train in one area: it keeps its path while it is only a little late."""

    def __init__(self, case_id: str, call: Call, limit_min: int) -> None:
        self.id = case_id
        self.call = call
        self.limit_min = limit_min
        self.readings: list[Reading] = []
        self.standing: Stage | None = None
        self.ended = False
        self.consulted = False

    def judge(self, call: Call, reading: Reading, delay_min: int) -> Verdict:
        """Judge the reading on any of the train's calls in the area."""
        if self.ended or call.cancelled or (self.readings and self.readings[-1][1:] == reading[1:]):
            return NOTHING
        self.readings.append(reading)
        if self.standing is None:
            self.call = call
        if delay_min > self.limit_min:
            return self._fall(Reason.OUT_OF_PATH)._replace(unanswered=Reason.OUT_OF_PATH)
        if delay_min >= 1 and self.standing is None:
            self.standing = Stage.DEFINITE
            return Verdict(Stage.DEFINITE)
        return NOTHING

    def check_cancellation(self) -> Verdict:
        return self._fall(Reason.TRAIN_CANCELLED) if self.call.cancelled else NOTHING

    def _fall(self, reason: Reason) -> Verdict:
        if self.standing is None:
            return NOTHING
        self.standing, self.ended = None, True
        return Verdict(Stage.CANCEL, reason)
