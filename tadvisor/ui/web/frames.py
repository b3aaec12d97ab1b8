"""One frame of the live page: each part as HTML, for the view that the browser asks for."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated
from xml.etree.ElementTree import Element

from pydantic import BaseModel, Field

from tads.advice.notifications import Stage
from tads.traffic.local_time import HOUR_S, MINUTE_S, LocalTime
from tadvisor.advisers.proposals import is_proposal
from tadvisor.engine.board import Entry, Uptake
from tadvisor.engine.status import Phase, Status
from tadvisor.outputs.language import Language
from tadvisor.session.chart import Chart
from tadvisor.session.local import Session
from tadvisor.session.requests import AskChart
from tadvisor.ui import rows
from tadvisor.ui.charts.diagram import Diagram, roles_in
from tadvisor.ui.charts.drawing import LEFT_PX, RIGHT_MARGIN_PX, mark
from tadvisor.ui.charts.markup import as_html, tag
from tadvisor.ui.charts.platforms import platforms
from tadvisor.ui.charts.tracks import TrackDiagram, berths

_PAST_SHARE = 1 / 3  # of a chart that follows the clock
_WAITS_FOR_A_CHART_S = 1.5
_MOST_CONFLICTS = 12


class View(BaseModel):
    """What the browser has chosen. Without `from_s` the chart follows the clock."""

    from_s: Annotated[float, Field(ge=0, le=1e11)] | None = None
    span_s: Annotated[float, Field(ge=5 * MINUTE_S, le=6 * HOUR_S)] = HOUR_S
    station: str | None = None
    points: Sequence[str] = ()
    number: int | None = None  # of the chosen advice
    train: int | None = None
    with_blocks: bool = False
    drawing: str | None = None  # the track diagram that it has
    width_px: Annotated[float, Field(ge=300, le=8000)] = 1000
    height_px: Annotated[float, Field(ge=200, le=5000)] = 500


async def frame(session: Session, view: View, say: Language) -> dict[str, object]:
    """For JSON. If no chart comes in time the rest still does, since the banners say why."""
    now_s, chart = session.status.time_s, None
    from_s = now_s - view.span_s * _PAST_SHARE if view.from_s is None else view.from_s
    asked = AskChart(
        from_s, from_s + view.span_s, view.station, view.points, view.number, view.with_blocks, has_drawing=view.drawing
    )
    with suppress(TimeoutError):
        chart = (await asyncio.wait_for(session.do(asked), _WAITS_FOR_A_CHART_S)).chart if now_s else None
    status, to_do, local = session.status, session.board.to_do, session.post.local
    chosen = next((entry for entry in to_do if entry.number == view.number), None)
    parts = {
        "status": list(_status(status, local, say)),
        "alerts": [tag("p", "alert", say(each)) for each in status.alerts]
        + [tag("p", "misfit", say(each)) for each in status.misfits],
        "advice": _advice(to_do, chosen, status, local, say),
    }
    state: dict[str, object] = {"number": chosen and chosen.number, "is_paused": status.pace.is_paused}
    state["has_pace"] = status.phase is Phase.RUNNING and not status.pace.is_live
    if chart:
        parts |= _charts(chart, view, to_do, chosen, local, say)
        state |= {"from_s": from_s, "left_px": LEFT_PX, "right_px": view.width_px - RIGHT_MARGIN_PX}
        state |= {"station": chart.station, "stations": chart.stations, "routes": chart.routes}
        state |= {"points": list(chart.route.places), "drawing": chart.drawing}
    return {"parts": {name: as_html(*elements) for name, elements in parts.items()}, **state}


async def why_part(session: Session, number: int | None, say: Language) -> str:
    """The grounds of an entry, as HTML."""
    if not (entry := session.board.entry(number or 0)):
        return ""
    heading, sections = await rows.why(entry, session)
    parts = [tag("h2", "", say(heading))]
    for title, lines in sections:
        parts += [tag("h3", "", say(title)), *(tag("p", "line", say(line)) for line in lines)]
    return as_html(*parts)


def _status(status: Status, local: LocalTime, say: Language) -> Iterator[Element]:
    bus, is_alarm = rows.bus_words(status)
    yield tag("b", "clock", rows.clock(status, local, say))
    yield tag("span", "", " ".join(map(say, rows.pace_words(status))))
    yield tag("span", "alert" if is_alarm else "note", say(bus))


def _charts(
    chart: Chart, view: View, to_do: Sequence[Entry], chosen: Entry | None, local: LocalTime, say: Language
) -> dict[str, list[Element]]:
    roles = roles_in([chosen.notification] if chosen else [])
    roles.setdefault(view.train, "picked")
    advice = [entry.notification for entry in to_do if not entry.is_notice]
    diagram = Diagram(chart, local, say, view.width_px, view.height_px)
    conflicts = [tag("p", "line", say(each.in_words(local))) for each in chart.conflicts[:_MOST_CONFLICTS]]
    parts = {}
    if chart.schematic:
        label = say("Track diagram, with the trains on it")
        parts["tracks"] = [TrackDiagram(chart.schematic).svg(label, tag("g", id="berths"))]
    elif not chart.drawing:
        parts["tracks"] = []
    return parts | {
        "diagram": [diagram.draw("diagram-frame", roles, advice)],
        "remarks": [tag("span", "", ". ".join(map(say, chart.remarks)))],
        "platforms": [
            tag("h2", "", say(f"Platform occupation at {chart.station}")),
            platforms(chart, roles, local, say, view.width_px),
        ]
        * bool(chart.traces),
        "berths": [berths(chart.berths, roles)],
        "conflicts": [tag("h2", "", say("Conflicts ahead on this route")), *conflicts] * bool(conflicts),
    }


def _advice(
    to_do: Sequence[Entry], chosen: Entry | None, status: Status, local: LocalTime, say: Language
) -> list[Element]:
    if not to_do:
        return [tag("h2", "", say("Advice")), tag("p", "note", say("There is nothing to do."))]
    items = (_entry(entry, entry is chosen, status, say) for entry in to_do)
    return [tag("h2", "", f"{say('Advice')}: {len(to_do)}"), tag("ol", "", *items)]


def _entry(entry: Entry, is_chosen: bool, status: Status, say: Language) -> Element:
    """Each button names its entry, so a click never lands on advice that has slid into its place."""
    told, number = entry.notification, str(entry.number)

    def button(command: str, *content: Element | str, **more: str) -> Element:
        own = {"id": f"{command}-{number}", "data_command": command, "data_number": number}
        return tag("button", command, *content, type="button", **own, **more)

    head = [
        tag("svg", "", mark(told.stage, 8, 8), width=16, height=16, aria_hidden="true"),
        tag("b", "", say(rows.stage_word(entry))),
        tag("span", "state", say(rows.state_word(entry))),
        tag("span", "note", told.area),
        tag("b", "alert", say("STALE"))
        if entry.number in status.stale
        else tag("b", "left", say(rows.time_left(entry, status.time_s))),
    ]
    words = [tag("span", "head", *head), tag("span", "words", rows.sentence(entry, say))]
    if is_chosen and entry.estimate:
        words.append(tag("span", "words note", say(entry.estimate.message)))
    buttons = []
    can_be_accepted = status.takes_actions and told.stage is Stage.DEFINITE and told.train_action
    if can_be_accepted and entry.uptake is not Uptake.ACCEPTED:
        buttons.append(button("accept", say("Accept")))
    buttons += [button("acknowledge", say("Acknowledge"))] * (not entry.acknowledged) + [button("why", say("Why?"))]
    if (gain := rows.gain(entry)) not in ("", "0") and not is_proposal(told):  # which says so itself
        buttons.append(
            tag("span", "gain", say(f"{'saves' if gain[0] == '+' else 'costs'} {gain[1:]} passenger minutes"))
        )
    css = f"{told.stage}{' chosen' * is_chosen}{' new' * (not entry.acknowledged)}"
    choose = button("choose", *words, aria_pressed=str(is_chosen).lower())
    return tag("li", css, choose, tag("div", "buttons", *buttons), id=f"entry-{number}")
