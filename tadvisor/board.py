"""What the controller has been told: the advice that stands, by urgency, and the history."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain

from agents.messages import Section
from tads.local_time import MINUTE_S
from tads.notifications import Action, Kind, Notification, Stage

HISTORY_LENGTH = 500
NOTICE_STAYS_S = 15 * MINUTE_S


class Uptake(StrEnum):
    """What came of accepting advice, where the source can act on it."""

    ACCEPTED = "accepted"
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"


@dataclass
class Entry:
    number: int  # counts up from 1 within a run
    notification: Notification
    why: Sequence[Section]
    acknowledged: bool = False
    overruled: bool = False
    outcome: str | None = None
    uptake: Uptake | None = None
    refusal: str | None = None
    chance: float | None = None  # that a prepare becomes definite
    effect: str | None = None
    has_estimate: bool = False  # if not, `effect` says why

    @property
    def is_notice(self) -> bool:
        """A cancel, or an answer that calls for no action: no agent follows it up, and once read it can go."""
        told = self.notification
        return told.stage is Stage.CANCEL or (told.kind is Kind.RULING and told.action is None)

    @property
    def urgency(self) -> tuple[int, float]:
        """First a failed crossing or what undoes advice, then what must be done, then what may come; by deadline."""
        told = self.notification
        if self.overruled:
            rank = 4
        elif told.action is None and not told.overrules:
            rank = 3
        elif self.is_notice or told.action is Action.PROTECT_CROSSING:
            rank = 0
        else:
            rank = 1 if told.stage is Stage.DEFINITE else 2
        return rank, told.act_by_s or told.due_s


def followed_by(stage: Stage) -> str:
    return f"followed by {stage}"


class Board:
    def __init__(self) -> None:
        self.history: deque[Entry] = deque(maxlen=HISTORY_LENGTH)
        self.counts: Counter[tuple[Kind, Stage]] = Counter()
        self.last_number = 0
        self.on_post: Callable[[Entry], None] = lambda _: None
        self._standing: dict[str, Entry] = {}
        self._awaited_by: dict[str, str] = {}  # of the standing cases, the agent of each that is no notice
        self._oldest_notice_s = math.inf

    @property
    def standing(self) -> list[Entry]:
        return sorted(self._standing.values(), key=lambda entry: entry.urgency)

    @property
    def waiting_agents(self) -> Iterable[str]:
        """The agents that are waiting for an outcome."""
        return self._awaited_by.values()

    def entry(self, number: int) -> Entry | None:
        return next(
            (each for each in chain(self._standing.values(), reversed(self.history)) if each.number == number), None
        )

    def entry_of(self, told: Notification) -> Entry | None:
        return next((each for each in reversed(self.history) if each.notification.id == told.id), None)

    def stands(self, entry: Entry) -> bool:
        return self._standing.get(entry.notification.case) is entry

    def copy_in(self, entry: Entry, stands: bool) -> None:
        """Take an entry as another board has it, or had it. New ones must come in order."""
        if known := self.entry(entry.number):
            vars(known).update(vars(entry))
        elif entry.number > self.last_number:
            self.history.append(entry)
            self.counts[entry.notification.kind, entry.notification.stage] += 1
            self.last_number = entry.number
        if stands:
            self._put_up(known or entry)
        elif known and self.stands(known):
            self._take_down(entry.notification.case)

    def clear(self) -> None:
        self.history.clear()
        self.counts.clear()
        self._standing.clear()
        self._awaited_by.clear()
        self.last_number = 0

    def post(self, told: Notification, why: Sequence[Section], chance: float | None = None) -> None:
        self.last_number += 1
        entry = Entry(self.last_number, told, why, chance=chance)
        self.history.append(entry)
        self.counts[told.kind, told.stage] += 1
        self.on_post(entry)
        if told.kind in (Kind.INFORM, Kind.CONSULT):
            return
        if earlier := self._standing.get(told.case):
            earlier.outcome = followed_by(told.stage)
        self._put_up(entry)
        if told.overrules:
            for other in self._standing.values():
                if other.notification.id == told.overrules:
                    other.overruled, other.acknowledged = told.stage is not Stage.CANCEL, False

    def close(self, case: str, reason: str) -> None:
        if entry := self._take_down(case):
            entry.outcome = reason

    def acknowledge(self, entry: Entry) -> None:
        entry.acknowledged = True
        if entry.is_notice and self.stands(entry):
            self._take_down(entry.notification.case)

    def clear_old_notices(self, now_s: float) -> None:
        if now_s - self._oldest_notice_s <= NOTICE_STAYS_S:
            return
        self._oldest_notice_s = math.inf
        for case in self._standing.keys() - self._awaited_by.keys():
            time_s = self._standing[case].notification.time_s
            if now_s - time_s > NOTICE_STAYS_S:
                self._take_down(case)
            else:
                self._oldest_notice_s = min(self._oldest_notice_s, time_s)

    def _put_up(self, entry: Entry) -> None:
        told = entry.notification
        self._standing[told.case] = entry
        if entry.is_notice:
            self._awaited_by.pop(told.case, None)
            self._oldest_notice_s = min(self._oldest_notice_s, told.time_s)
        else:
            self._awaited_by[told.case] = told.agent

    def _take_down(self, case: str) -> Entry | None:
        self._awaited_by.pop(case, None)
        return self._standing.pop(case, None)
