"""An entry of the board as plain data, as the journal keeps it and consoles get it."""

from operator import attrgetter
from typing import Any

from pydantic import BaseModel

from agents.messages import Section
from tads.local_time import LocalTime
from tads.notifications import Notification
from tadvisor.board import Entry, Uptake

_CHANGING = ("acknowledged", "overruled", "outcome", "uptake", "refusal")
_changing = attrgetter(*_CHANGING)


class _Entry(BaseModel):
    number: int
    notification: dict[str, Any]
    why: list[Section]
    stands: bool
    acknowledged: bool
    overruled: bool
    outcome: str | None
    uptake: Uptake | None
    refusal: str | None


def state_of(entry: Entry, stands: bool) -> tuple[object, ...]:
    """What can change."""
    return stands, _changing(entry)


def as_item(entry: Entry, stands: bool, local: LocalTime) -> dict[str, object]:
    fixed = {"number": entry.number, "notification": entry.notification.as_record(local), "why": entry.why}
    return {"type": "entry", **fixed, "stands": stands, **dict(zip(_CHANGING, _changing(entry), strict=True))}


def from_item(item: dict[str, Any]) -> tuple[Entry, bool]:
    """The entry, and whether it stands. Raises ValueError."""
    fields = dict(_Entry.model_validate(item))
    stands = fields.pop("stands")
    fields["notification"] = Notification.from_record(fields["notification"])
    return Entry(**fields), stands
