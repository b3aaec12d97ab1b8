"""Whether a rule applies at one reading, and if not, which condition failed."""

from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

from tads.lines import ARRIVAL, SHUNTING
from tads.local_time import MINUTE_S
from tads.notifications import Kind, Reason
from tads.position import Position
from tads.rules import Rule, Tad
from tads.schedule import RUN_GAP_S, Call, Reading, Schedule

PARTNER_WINDOW_S = 15 * MINUTE_S

Nearest = tuple[Call, float]  # with the time that it is to leave


class Partner(NamedTuple):
    """The other train as it was known at one time. A named train may have no line here, and so no departure."""

    train: int
    departure_s: float | None
    delay_min: int
    cancelled: bool
    estimated: bool = False


@dataclass(slots=True)
class Judgement:
    reading: Reading
    position: Position
    delay_min: int
    partner: Partner | None
    failed: Reason | None


def partner_window_s(rule: Rule) -> int:
    return RUN_GAP_S if rule.names_trains else PARTNER_WINDOW_S


def find_partner(tad: Tad, rule: Rule, call: Call, planned_s: float, schedule: Schedule) -> Partner | None:
    return as_partner(tad, rule, nearest_of_series(rule, call, planned_s, schedule))


def as_partner(tad: Tad, rule: Rule, nearest: Nearest | None) -> Partner | None:
    if nearest is None:
        return Partner(rule.partner.numbers[0].start, None, 0, False) if rule.names_trains else None
    other, departure_s = nearest
    return Partner(other.train, departure_s, tad.minutes_late(other.delay_s), other.cancelled, other.estimated)


def nearest_of_series(
    rule: Rule, call: Call, planned_s: float, schedule: Schedule, only: int | None = None
) -> Nearest | None:
    """The train of the partner series planned nearest to `planned_s`; on a tie, the later one."""
    window_s = partner_window_s(rule)
    train, holds = call.train, rule.partner.holds
    candidates = [
        (abs(other_s - planned_s), -other_s, other.run.train, other)
        for other_s, other in schedule.movements_between(call.pplg, planned_s - window_s, planned_s + window_s)
        if holds(other.run.train, other.run.route) and other.run.train != train and only in (None, other.run.train)
    ]
    if not candidates:
        return None
    _, minus_s, _, other = min(candidates, key=itemgetter(0, 1, 2))
    return other, _departure_s(other, -minus_s)


def _departure_s(call: Call, nearest_s: float) -> float:
    """When the train leaves after its nearest line; that line's own time if no departure is known."""
    leaving_s = [at_s for activity, at_s in call.lines if at_s >= nearest_s and activity not in (ARRIVAL, SHUNTING)]
    return min(leaving_s) if leaving_s else nearest_s


def failed_condition(tad: Tad, rule: Rule, call: Call, delay_min: int, partner: Partner | None) -> Reason | None:
    """The first condition that keeps the rule from applying, or None if it applies."""
    if call.cancelled:
        return Reason.TRAIN_CANCELLED
    if delay_min < rule.from_min:
        return Reason.UNDER_THRESHOLD
    if partner and partner.cancelled:
        return Reason.PARTNER_CANCELLED
    if is_too_late(rule, delay_min):
        return Reason.TOO_LATE
    if (partner.delay_min if partner else 0) >= partner_limit_min(tad, rule, delay_min):
        return Reason.BOTH_LATE
    return None


def is_too_late(rule: Rule, delay_min: int) -> bool:
    return rule.up_to_min is not None and delay_min > rule.up_to_min


def partner_limit_min(tad: Tad, rule: Rule, delay_min: int) -> int:
    """The partner's delay must stay below this."""
    return tad.wrt_min if rule.kind is Kind.CONNECTION and not rule.names_trains else delay_min
