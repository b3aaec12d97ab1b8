"""Decides which agent needs which schedule line, and which report of a level crossing."""

from collections import Counter
from collections.abc import Iterable

from agents.messages import Crossings, Lines
from agents.post import Area, Post
from bus_adapters.transport.interface import DESK, Envelope
from tads.crossing_reports import CrossingReport
from tads.lines import Moment, ScheduleLine
from tads.memo import Memo
from tads.schedule import KEEP_S, keep_until_s

_LINES_PER_MESSAGE = 500  # about 50 kB, well under the 256 KiB at which XMPP servers disconnect
TOO_LATE = f"lines came more than {KEEP_S // 3600} hours after they were due, and were left out"
UNREAD = "lines concern no agent's PPLGs or rules"


class Dispatcher:
    """An agent gets the lines at its PPLGs, and the whole way of each train that its TAD has a rule for."""

    def __init__(self, post: Post) -> None:
        self.left_out: Counter[str] = Counter()
        self._trdl_areas, self._areas = post.areas, list(post.areas)
        if post.dvl_tad and post.dvl_tad.rules:
            self._areas.append(Area(post.name, post.dvl, tuple(post.dvl_tad.stations), post.dvl_tad))
        self._spared: set[str] = set()
        self.holders = Memo(self._find_holders)
        self.followers = Memo(self._find_followers)
        self._readers = Memo(self._find_readers, 1 << 17)

    def spare_agents_without_tad(self) -> None:
        """They need lines only to answer questions and to speak of level crossings."""
        self._spared = {area.agent for area in self._areas if not area.tad}
        self._readers.clear()

    def mail(self, moment: Moment, waiting: Iterable[str]) -> list[Envelope]:
        """Agents that are `waiting` for an outcome are told the time even if no line is for them."""
        time_s, readers_of = moment.time_s, self._readers
        long_ago_s = time_s - KEEP_S + 1
        lines_for: dict[str, list[ScheduleLine]] = {}
        for name in waiting:
            lines_for[name] = []
        for line in moment.lines:
            if line.planned_s < long_ago_s and keep_until_s(line) < time_s:
                self.left_out[TOO_LATE] += 1
            elif (readers := readers_of[line.pplg, line.train, line.route]) is None:
                self.left_out[UNREAD] += 1
            else:
                for name in readers:
                    if name in lines_for:
                        lines_for[name].append(line)
                    else:
                        lines_for[name] = [line]
        mail = []
        for name, lines in lines_for.items():
            while len(lines) > _LINES_PER_MESSAGE:
                mail.append(Envelope(DESK, name, Lines.performative, Lines(time_s, lines[:_LINES_PER_MESSAGE])))
                del lines[:_LINES_PER_MESSAGE]
            mail.append(Envelope(DESK, name, Lines.performative, Lines(time_s, lines)))
        return mail + self._crossing_mail(moment) if moment.crossings else mail

    def _crossing_mail(self, moment: Moment) -> list[Envelope]:
        reports_for: dict[str, list[CrossingReport]] = {}
        for report in moment.crossings:
            if area := next((area for area in self._trdl_areas if area.holds(report.pplg)), None):
                reports_for.setdefault(area.agent, []).append(report)
            else:
                self.left_out[f"reports of level crossings went unseen, because {report.pplg} is in no area"] += 1
        return [
            Envelope(DESK, name, Crossings.performative, Crossings(moment.time_s, reports))
            for name, reports in reports_for.items()
        ]

    def _find_readers(self, line: tuple[str, int, str | None]) -> tuple[str, ...] | None:
        """None if the line concerns nobody."""
        pplg, train, route = line
        areas = sorted(self.holders[pplg] | self.followers[train, route])
        names = (self._areas[index].agent for index in areas)
        return tuple(name for name in names if name not in self._spared) if areas else None

    def _find_holders(self, pplg: str) -> set[int]:
        return {index for index, area in enumerate(self._areas) if area.holds(pplg)}

    def _find_followers(self, train: tuple[int, str | None]) -> set[int]:
        return {
            index
            for index, area in enumerate(self._areas)
            if area.tad and any(rule.series.holds(*train) for rule in area.tad.rules)
        }
