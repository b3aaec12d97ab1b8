"""SIRI-ET, the European standard for estimated timetables: a delivery lists journeys, and each journey its calls."""

import re
from collections.abc import Callable, Iterator
from datetime import tzinfo
from xml.etree.ElementTree import Element

from bus_adapters.sources.feeds.events import Basis, Event
from bus_adapters.sources.feeds.messages.statements import Item, Message, Statement
from bus_adapters.tables import values
from bus_adapters.tables.xml_tree import AS_PUBLISHED, read_time_s, text_at
from tads.errors import BadValueError, quoted
from tads.traffic.lines import ARRIVAL, DEPARTURE, PASSING, pplg_code
from tads.traffic.series import route_name

DELIVERY = "EstimatedTimetableDelivery"
_TRUE = ("true", "1")
_RAIL = re.compile("rail|metro|underground", re.IGNORECASE)  # in VehicleMode
_NAMES = "FramedVehicleJourneyRef/DatedVehicleJourneyRef", "DatedVehicleJourneyRef", "EstimatedVehicleJourneyCode"
_NUMBERS = "TrainNumbers/TrainNumberRef", "VehicleRef", "VehicleJourneyName"
_NUMBER = re.compile(r"\D*(\d{1,9})\D*")
_HAS_TAKEN_PLACE = {"Arrival": ("arrived",), "Departure": ("departed",)}  # values of a status


class _Reader:
    def __init__(self, time_s: float, zone: tzinfo, is_known: Callable[[str], bool]) -> None:
        self._time_s, self._zone, self._is_known = time_s, zone, is_known

    def item(self, journey: Element, frame: Element) -> Item:
        """One bad journey does not spoil the others."""
        name, features = text_at(journey, *_NAMES), [text_at(e, ".") for e in journey.iterfind("ServiceFeatureRef")]
        if not _RAIL.search(text_at(journey, "VehicleMode") or "rail") or "bus" in features:
            return "are of buses or the like, and were left out"
        try:
            said = text_at(journey, "RecordedAtTime") or text_at(frame, "RecordedAtTime")
            said_s = min(read_time_s(said, self._zone), self._time_s) if said else self._time_s
            is_cancelled = text_at(journey, "Cancellation") in _TRUE
            calls = [*journey.iterfind("RecordedCalls/RecordedCall"), *journey.iterfind("EstimatedCalls/EstimatedCall")]
            events = [event for call in calls for event in self._events(call, is_cancelled)]
            line = values.text(text_at(journey, "PublishedLineName") or text_at(journey, "LineRef").rpartition(":")[2])
        except BadValueError as bad:
            return BadValueError(f"journey {quoted(name)}: {bad.cause}", bad.remedy)
        if not (events or is_cancelled):
            return "have no call with a time, and were left out"
        numbers = (_NUMBER.fullmatch(text_at(journey, path).rpartition(":")[2]) for path in _NUMBERS)
        train = next((int(found[1]) for found in numbers if found), None)
        day = text_at(journey, "FramedVehicleJourneyRef/DataFrameRef") or None
        is_complete = text_at(journey, "IsCompleteStopSequence") in _TRUE
        route, freight = line and route_name(line, None), "freightTrain" in features
        return [Statement(name or str(train), day, train, said_s, events, is_complete, is_cancelled, route, freight)]

    def _events(self, call: Element, is_cancelled: bool) -> list[Event]:
        """A call that is cancelled may say by its two statuses that the train still ends or starts there."""
        pplg, sides = self._station(call), {"Arrival": ARRIVAL, "Departure": DEPARTURE}
        statuses = {side: text_at(call, f"{side}Status") for side in sides}
        is_off, events = text_at(call, "Cancellation") in _TRUE, []
        for side, status in statuses.items():
            still_runs = status not in ("", "cancelled") and "cancelled" in statuses.values()
            if event := self._event(call, side, pplg, sides[side]):
                is_cancelled_here = is_cancelled or status == "cancelled" or (is_off and not still_runs)
                events.append(event._replace(cancelled=is_cancelled_here and event.basis is not Basis.MEASURED))
        if "passThru" in (text_at(call, f"{side}BoardingActivity") for side in sides):
            return [each._replace(activity=PASSING) for each in events[-1:]]
        return events

    def _event(self, call: Element, side: str, pplg: str, activity: str) -> Event | None:
        """Real deliveries have "actual" times that lie in their own future. Those are forecasts."""
        texts = (text_at(call, f"{kind}{side}Time") for kind in ("Aimed", "Actual", "Expected"))
        aimed_s, actual_s, expected_s = (read_time_s(text, self._zone) if text else None for text in texts)
        time_s, status = actual_s or expected_s, text_at(call, f"{side}Status")
        if (planned_s := aimed_s or time_s) is None:
            return None
        if time_s is None:
            basis = Basis.NO_DATA if status == "noReport" else Basis.PLAN
        elif time_s <= self._time_s and (actual_s or status in _HAS_TAKEN_PLACE[side]):
            basis = Basis.MEASURED if actual_s else Basis.ESTIMATED
        else:
            basis = Basis.FORECAST
        if abs(delay_s := (time_s or planned_s) - planned_s) > values.MOST_DELAY_S:
            raise BadValueError(f"its delay at {pplg} is over a week", AS_PUBLISHED)
        track = values.track(text_at(call, f"{side}PlatformName", "DeparturePlatformName", "ArrivalPlatformName"))
        return Event(pplg, activity, planned_s, basis, delay_s, track, is_plan_estimated=aimed_s is None)

    def _station(self, call: Element) -> str:
        """A reference is often that of one platform, so the name goes first unless the post knows the reference."""
        reference = text_at(call, "StopPointRef")
        name = reference if self._is_known(pplg_code(reference)) else text_at(call, "StopPointName") or reference
        if not name:
            raise BadValueError("a call has no StopPointRef", AS_PUBLISHED)
        return values.code(name)


def read_message(root: Element, zone: tzinfo, is_known: Callable[[str], bool]) -> Message:
    """`is_known` tells the post's stations. Raises BadValueError if it has no time, or reports an error."""
    if (error := root.find(".//ErrorCondition")) is not None and root.find(".//EstimatedVehicleJourney") is None:
        raise BadValueError(f"it reports {quoted(error[0].tag if len(error) else error.tag)}", "Ask its publisher.")
    if not (stamp := text_at(root, ".//ResponseTimestamp", ".//RecordedAtTime", ".//RequestTimestamp")):
        raise BadValueError("it has no ResponseTimestamp", "Without one, past and forecast cannot be told apart.")
    time_s = read_time_s(stamp, zone)
    if items := list(_items(root, _Reader(time_s, zone, is_known))):
        return Message(time_s, "journeys", items)
    return Message(time_s, "deliveries", ["hold no estimated journey"])


def _items(root: Element, reader: _Reader) -> Iterator[Item]:
    for frame in root.iter("EstimatedJourneyVersionFrame"):
        for journey in frame.iterfind("EstimatedVehicleJourney"):
            yield reader.item(journey, frame)
