"""What a controller can ask of a run, from a console beside it or far away. Advice is named by its entry's number."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, FiniteFloat

from agents.messages import Section
from tadvisor.engine.pacer import PaceChange
from tadvisor.session.chart import Chart


@dataclass(frozen=True)
class Acknowledge:
    """Mark these entries as read."""

    numbers: Sequence[int]
    type: Literal["acknowledge"] = "acknowledge"


@dataclass(frozen=True)
class Accept:
    """Have the source carry out this entry's action."""

    number: int
    type: Literal["accept"] = "accept"


@dataclass(frozen=True)
class AskWhy:
    """Ask an entry's agent what it now believes and intends."""

    number: int
    type: Literal["why"] = "why"


@dataclass(frozen=True)
class AskWhyNot:
    """Ask the TRDLs what their rules came to for the train that is planned near that time."""

    train: int
    planned_s: FiniteFloat
    type: Literal["why_not"] = "why_not"


@dataclass(frozen=True)
class SetTadGoal:
    """Stop or start an agent's advice."""

    agent: str
    active: bool
    type: Literal["goal"] = "goal"


@dataclass(frozen=True)
class ChangePace:
    """Pause, step, jump, or change the speed."""

    how: PaceChange
    type: Literal["pace"] = "pace"


@dataclass(frozen=True)
class AskChart:
    """Ask for the traffic along the route through `station` that has most of these `points`.

    With the number of an entry, the forecast comes with its advice and without.
    """

    from_s: FiniteFloat
    until_s: FiniteFloat
    station: str | None = None
    points: Sequence[str] = ()
    number: int | None = None
    with_blocks: bool = False
    type: Literal["chart"] = "chart"
    has_drawing: str | None = None  # the `drawing` that need not be sent again


@dataclass(frozen=True)
class ReloadRules:
    """Have a served post take up its edited post file and TADs."""

    type: Literal["reload"] = "reload"


Request = Annotated[
    Acknowledge | Accept | AskWhy | AskWhyNot | SetTadGoal | ChangePace | AskChart | ReloadRules,
    Field(discriminator="type"),
]


@dataclass(frozen=True)
class Reply:
    """The answer to a request, or why it was refused."""

    sections: Sequence[Section] = ()
    refusal: str | None = None
    chart: Chart | None = None
