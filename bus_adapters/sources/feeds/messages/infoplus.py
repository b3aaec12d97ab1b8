"""The Dutch InfoPlus messages: DVS is one departure, DAS one arrival, and RIT a whole run."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element

from pydantic import TypeAdapter, ValidationError

from bus_adapters.sources.feeds.events import Basis, Event
from bus_adapters.sources.feeds.messages.statements import Item, Message, Statement
from bus_adapters.tables import values
from bus_adapters.tables.xml_tree import AS_PUBLISHED, read_time_s, required, text_at
from tads.errors import BadValueError, quoted
from tads.rules.passing_points import Passing
from tads.traffic.lines import ARRIVAL, DEPARTURE, PASSING, ScheduleLine

ROOT = "PutReisInformatieBoodschapIn"
_PLANNED, _NOW = "[@InfoStatus='Gepland']", "[@InfoStatus='Actueel']"
_TRAIN_CANCELLED, _NO_LIVE_DATA, _BUS = "25", "50", "51"  # values of WijzigingType
_DEPARTED, _HAS_COME_IN = "5", ("2", "3", "4", "5")  # values of TreinStatus
_NO_TRAIN = re.compile("bus|metro|tram|taxi|boot|veer", re.IGNORECASE)  # in TreinSoort
_NOT_A_TRAIN = "are of buses or the like, or of shunting, and were left out"
_DURATION = TypeAdapter(timedelta)


class _Side(NamedTuple):
    """Arrivals and departures have the same fields, under names with another word in them."""

    activity: str
    word: str
    cancelled: str  # its WijzigingType


_IN, _OUT = _Side(ARRIVAL, "Aankomst", "39"), _Side(DEPARTURE, "Vertrek", "32")


def read_message(root: Element, passing: Passing) -> Message:
    """Raises BadValueError if it lacks a field that its kind must have, or has one that cannot be read."""
    product = next((each for each in root if each.tag.startswith("ReisInformatieProduct")), None)
    if product is None or not (stamp := product.get("TimeStamp", "").strip()):
        raise BadValueError("it has no ReisInformatieProduct with a TimeStamp", AS_PUBLISHED)
    time_s = read_time_s(stamp, UTC)
    items = [item for each in product if (item := _item(each, time_s, passing))]
    return Message(time_s, "messages", items or ["are no DVS, DAS or RIT, and were left out"])


def _item(body: Element, time_s: float, passing: Passing) -> Item | None:
    match body.tag:
        case "DynamischeVertrekStaat":
            return _one_event(body, _child(body, "Trein"), _OUT, time_s)
        case "DynamischeAankomstStaat":
            return _one_event(body, _child(body, "TreinAankomst"), _IN, time_s)
        case "RitInfo":
            return _NOT_A_TRAIN if _is_no_train(body) else list(_whole_runs(body, time_s, passing))
    return None


def _one_event(body: Element, train: Element, side: _Side, time_s: float) -> Item:
    """Only a status tells a measurement from a forecast. One that says "coming in" may run ahead of the arrival."""
    if _is_no_train(train):
        return _NOT_A_TRAIN
    changes, status = _changes(train), text_at(train, "TreinStatus")
    event = _event(train, values.code(required(body, "RitStation/StationCode")), side, changes)
    if event is None:
        raise BadValueError(f"it has no {side.word}Tijd", AS_PUBLISHED)
    has_come = status in _HAS_COME_IN and event.planned_s + event.delay_s <= time_s
    if event.basis is Basis.FORECAST and (status == _DEPARTED if side is _OUT else has_come):
        event = event._replace(basis=Basis.MEASURED)
    number, is_cancelled = values.train(required(train, "TreinNummer")), _TRAIN_CANCELLED in changes
    return [Statement(str(number), _day(body, "RitDatum"), number, time_s, [event], is_cancelled=is_cancelled)]


def _whole_runs(body: Element, time_s: float, passing: Passing) -> Iterator[Statement]:
    """Each portion of a train lists its whole way, also where it goes on under another number."""
    own, day = values.train(required(body, "TreinNummer")), _day(body, "TreinDatum")
    trains: dict[int, dict[object, Event]] = {}
    for portion in body.iterfind("LogischeRit"):
        for part in portion.iterfind("LogischeRitDeel"):
            number = values.train(text_at(part, "LogischeRitDeelNummer") or str(own))
            changes = (_changes(portion) | _changes(part)) & {_TRAIN_CANCELLED, _NO_LIVE_DATA}
            events = trains.setdefault(number, {})
            for event in _way(part, number, changes, passing):
                is_new = event.key not in events or events[event.key].cancelled  # it runs if any portion does
                if is_new and (number == own or event.activity != PASSING):
                    events[event.key] = event
    if not any(trains.values()):
        raise BadValueError("it has no station with a time", AS_PUBLISHED)
    for number, events in trains.items():
        in_order = sorted(events.values(), key=lambda each: each.planned_s)
        yield Statement(str(number), day, number, time_s, in_order, is_complete=number == own)


def _way(part: Element, number: int, changes: set[str], passing: Passing) -> Iterator[Event]:
    """A station without a time is passed. It gets an estimated one, unless the post's ways lead past it anyway."""
    before: Event | None = None
    passed: list[str] = []
    for call in part.iterfind("LogischeRitDeelStation"):
        pplg, own = values.code(required(call, "Station/StationCode")), changes | _changes(call)
        stops = text_at(call, f"Stopt{_PLANNED}"), text_at(call, f"Stopt{_NOW}")
        if stops == ("J", "N"):
            own |= {_IN.cancelled, _OUT.cancelled}
        events = [event for side in (_IN, _OUT) if (event := _event(call, pplg, side, own))]
        if not events:
            passed.append(pplg)
            continue
        if stops == ("N", "N"):
            events = [events[-1]._replace(activity=PASSING)]
        if before:
            ends = (ScheduleLine(each.pplg, number, each.activity, each.planned_s) for each in (before, events[0]))
            for line in passing.off_its_ways(next(ends), passed, next(ends)):
                yield Event(line.pplg, PASSING, line.planned_s, is_plan_estimated=True)
        yield from events
        before, passed = events[-1], []


def _event(holder: Element, pplg: str, side: _Side, changes: set[str]) -> Event | None:
    """As a forecast; None if it has no time. An extra stop may have no planned one."""
    planned, now = (text_at(holder, f"{side.word}Tijd{status}") for status in (_PLANNED, _NOW))
    if not (planned or now):
        return None
    planned_s, exact = read_time_s(planned or now, UTC), text_at(holder, f"Exacte{side.word}Vertraging")
    delay_s = _duration_s(exact) if exact else read_time_s(now or planned, UTC) - planned_s
    if abs(delay_s) > values.MOST_DELAY_S:
        raise BadValueError("its delay is over a week", AS_PUBLISHED)
    is_cancelled = not changes.isdisjoint((side.cancelled, _TRAIN_CANCELLED))
    has_time = bool(now or exact) and not is_cancelled
    basis = Basis.NO_DATA if _NO_LIVE_DATA in changes else Basis.FORECAST if has_time else Basis.PLAN
    track, planned_track = (_track(holder.findall(f"Trein{side.word}Spoor{each}")) for each in (_NOW, _PLANNED))
    return Event(pplg, side.activity, planned_s, basis, delay_s, track, is_cancelled, planned_track)


def _track(tracks: Sequence[Element]) -> str | None:
    """Like `11a`; or `5/6`, while the choice is open."""
    return values.track("/".join(text_at(each, "SpoorNummer") + text_at(each, "SpoorFase") for each in tracks))


def _changes(holder: Element) -> set[str]:
    """Its own, not those of a portion in it."""
    return {text_at(each, "WijzigingType") for each in holder if each.tag in ("Wijziging", "WijzigingHerkomst")}


def _is_no_train(train: Element) -> bool:
    is_shunting = text_at(train, "RangeerBeweging") == "J"
    return is_shunting or _BUS in _changes(train) or bool(_NO_TRAIN.search(text_at(train, "TreinSoort")))


def _day(body: Element, name: str) -> str:
    """Without the offset that an XML date may have."""
    return required(body, name)[:10]


def _child(element: Element, name: str) -> Element:
    if (child := element.find(name)) is None:
        raise BadValueError(f"its {element.tag} has no {name}", AS_PUBLISHED)
    return child


def _duration_s(text: str) -> float:
    try:
        return _DURATION.validate_python(text).total_seconds()
    except ValidationError:
        raise BadValueError(f"{quoted(text)} is not a duration", "Write it like PT1M3S.") from None
