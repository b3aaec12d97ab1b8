"""What an agent's intentions are about: advice that stands, and when it has run its course."""

from dataclasses import dataclass, replace

from tads.cases import EXPIRES_AFTER_S, Case, FreightCase
from tads.local_time import MINUTE_S
from tads.notifications import Kind, Notification, Stage, stable_id
from tads.position import Position

# Advice that no reading will close stays this long after its train was due.
LINGERS_S = 5 * MINUTE_S


@dataclass
class Commitment:
    """Another TRDL's warning has no case behind it. Nor has advice on a crossing, which only its cancel ends."""

    advice: Notification
    case: Case | FreightCase | None = None
    overruled_by: Notification | None = None
    warning: tuple[str, Notification] | None = None  # whom we warned, and how

    def has_expired(self, now_s: float) -> bool:
        reading = self.case.call.run.reading if self.case else None
        return reading is not None and now_s - reading.time_s > EXPIRES_AFTER_S

    def outcome(self, now_s: float) -> str | None:
        """How the advice ended, if it has."""
        advice, case = self.advice, self.case
        if self.has_expired(now_s):
            return f"expired: no reading of {advice.train} for two hours"
        if isinstance(case, Case):
            arrived = case.furthest >= Position.AT_STATION and advice.stage is Stage.DEFINITE
            if arrived and now_s >= (advice.latest_departure_s or 0):
                return f"{advice.train} has reached {advice.station}"
        elif isinstance(case, FreightCase):
            if now_s > case.call.run.last_s + case.limit_min * MINUTE_S + LINGERS_S:
                return f"{advice.train} was due to have left the area"
        elif advice.kind is not Kind.CROSSING and now_s > advice.due_s + LINGERS_S:
            return f"{advice.train} was due at {advice.station}"
        return None


def follow_up(about: Notification, kind: Kind, agent: str, area: str, time_s: float, message: str) -> Notification:
    """A notification of its own about the same trains as an earlier one. It calls for no action."""
    case = stable_id(about.id, kind, agent)
    return replace(
        about,
        id=stable_id(case, Stage.DEFINITE),
        case=case,
        time_s=time_s,
        stage=Stage.DEFINITE,
        kind=kind,
        agent=agent,
        area=area,
        message=message,
        act_by_s=None,
        latest_departure_s=None,
        action=None,
        refers_to=about.id,
        overrules=None,
    )


def withdrawn(notification: Notification, time_s: float, message: str) -> Notification:
    cancel_id = stable_id(notification.case, Stage.CANCEL)
    return replace(notification, id=cancel_id, time_s=time_s, stage=Stage.CANCEL, message=message)
