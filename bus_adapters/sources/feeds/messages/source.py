"""InfoPlus and SIRI-ET as a source: saved messages, a ZeroMQ address, or an HTTP address to poll."""

import pickle
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from time import time

from bus_adapters.contracts.source import Moments, SourceRequest
from bus_adapters.sources.feeds.bodies import unpacked
from bus_adapters.sources.feeds.gtfs.captures import CAPTURE_START, needs_timetable
from bus_adapters.sources.feeds.messages import infoplus, siri
from bus_adapters.sources.feeds.messages.statements import Message, MessageTracker
from bus_adapters.sources.feeds.saved import saved_files, starts_in
from bus_adapters.tables import xml_tree
from bus_adapters.tables.disk_sort import SortRow, sorted_on_disk
from tads.errors import BadValueError, InputError
from tads.traffic.lines import Moment, joined

_MARK = re.compile(rb"<([\w.-]+:)?(%s|%s|Siri)[\s>]" % (infoplus.ROOT.encode(), siri.DELIVERY.encode()))
_MOST_AHEAD_S = 600.0


def open_messages(request: SourceRequest) -> Moments | None:
    """Returns None if the request is for neither InfoPlus nor SIRI."""
    scheme = request.location.lower().partition("://")[0] if "://" in request.location else None
    if scheme == "tcp":
        from bus_adapters.sources.feeds.messages.subscription import MOST_MESSAGE_BYTES, Subscription

        live = _LiveReader(request)
        return Subscription(
            request.location, request.poll_s, lambda each: live.take(each, MOST_MESSAGE_BYTES), live.gap
        )
    if scheme in ("http", "https"):
        from bus_adapters.sources.feeds.polling import PolledFeed, Poller  # aiohttp is slow to import

        live = _LiveReader(request)
        return PolledFeed(Poller(request.location, request.poll_s, xml_tree.MOST_BYTES), live, live.reject)
    path = Path(request.location)
    is_ours = any(_MARK.search(start.replace(b"\0", b"")) for start in starts_in(path))  # in UTF-16 too
    return _replay(path, request) if is_ours else None


def read_message(data: bytes, request: SourceRequest) -> Message | None:
    """None for XML of another kind. Raises BadValueError."""
    root = xml_tree.parse(data)
    if (found := next(root.iter(infoplus.ROOT), None)) is not None:
        return infoplus.read_message(found, request.passing)
    if root.tag == "Siri" or next(root.iter(siri.DELIVERY), None) is not None:
        return siri.read_message(root, request.zone, request.passing.knows)
    return None


class _LiveReader:
    """Takes messages in the order in which they come."""

    def __init__(self, request: SourceRequest) -> None:
        self.last_s = 0.0
        self._request, self._tracker = request, MessageTracker(request)

    def read(self, body: bytes, latest_s: float) -> Iterable[Moment]:
        """Raises BadValueError, also for a message dated after `latest_s`: all later ones would look old."""
        if CAPTURE_START.match(body):
            raise needs_timetable(self._request.location)
        if (message := read_message(body, self._request)) is None:
            raise BadValueError("it is neither InfoPlus nor SIRI", "Check the address.")
        if message.time_s > latest_s:
            raise BadValueError("its time lies ahead of this machine's clock", "Check both clocks.")
        self.last_s = max(self.last_s, message.time_s)
        return list(self._tracker.take(message, self._request.location))

    def take(self, body: bytes, most_bytes: int) -> Iterable[Moment]:
        """The same for a message that may be packed. A bad one is counted."""
        try:
            return self.read(unpacked(body, most_bytes), time() + _MOST_AHEAD_S)
        except BadValueError as bad:
            self.reject(bad)
            return ()

    def reject(self, bad: BadValueError) -> None:
        """Count a message that cannot be read."""
        self._tracker.reject(self._request.location, bad)

    def gap(self) -> None:
        """Count a loss of the publisher."""
        self._request.tally.remarks["times the publisher was lost; what it sent meanwhile is missing"] += 1


def _replay(path: Path, request: SourceRequest) -> Iterator[Moment]:
    """In the order of the messages' own times, whatever their files are called."""
    tracker, found = MessageTracker(request), 0

    def rows() -> Iterator[SortRow]:
        nonlocal found
        for file in saved_files(path):
            request.tally.on_progress("reading", file.share)
            try:
                data = file.read(xml_tree.MOST_BYTES)
                is_xml = ".xml" in file.name.name.lower() or b"<" in data[:16]
                message = read_message(data, request) if is_xml else None
            except BadValueError as bad:
                tracker.reject(file.name, bad)
                continue
            if message is None:
                request.tally.remarks["files are neither InfoPlus nor SIRI, and were left out"] += 1
                continue
            found += 1
            yield message.time_s, 0, pickle.dumps((message, str(file.name)))

    in_order = sorted_on_disk(rows())
    if not found:
        raise InputError.at(path, None, "holds no message that can be read", "Name InfoPlus or SIRI-ET messages.")
    return joined(moment for *_, stored in in_order for moment in tracker.take(*pickle.loads(stored)))
