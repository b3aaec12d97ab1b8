"""The platform occupation chart: which train takes which track of a station, and when."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tads.traffic.local_time import LocalTime
from tadvisor.outputs.language import Language
from tadvisor.session.chart import Chart, Times, Trace, in_track_order
from tadvisor.ui.charts.diagram import Roles
from tadvisor.ui.charts.drawing import LEFT_PX, RIGHT_MARGIN_PX, TimeAxis, picture, shortened
from tadvisor.ui.charts.markup import tag

_ROW_PX, _TOP_PX = 22, 4
_LEAST_BAR_PX = 4
_LETTER_PX, _NUMBER_PX = 7, 50
_MOST_UNKNOWN_TRACKS = 6
NO_TRACK = "?"


class _Stay(NamedTuple):
    train: int
    track: str
    spans_s: dict[str, tuple[float, float]]  # by the class that it is drawn with


def platforms(chart: Chart, roles: Roles, local: LocalTime, say: Language, width_px: float) -> Element:
    """On the time axis of the time-distance chart. A thin bar is the plan, and a thick one the fact or the forecast."""
    axis = TimeAxis(chart.from_s, chart.until_s, LEFT_PX, width_px - RIGHT_MARGIN_PX)
    stays = sorted((stay for trace in chart.traces for stay in _stays(trace, chart.station)), key=_drawn_span_s)
    stays = list(_unknown_tracks_apart(stays, (chart.until_s - chart.from_s) * _NUMBER_PX / width_px))
    tracks = in_track_order(stay.track for stay in stays)
    y_px = {track: _TOP_PX + _ROW_PX * (row + 0.5) for row, track in enumerate(tracks)}
    bottom_px = _TOP_PX + _ROW_PX * len(tracks)
    frame = tag("rect", x=axis.left_px, y=0, width=axis.right_px - axis.left_px, height=bottom_px)
    rows = []
    for track, at_px in y_px.items():
        rows.append(tag("line", "grid", x1=axis.left_px, x2=axis.right_px, y1=at_px, y2=at_px))
        name = say(f"track {NO_TRACK if track.startswith(NO_TRACK) else shortened(track, 6)}")
        rows.append(tag("text", "station", name, x=LEFT_PX - 6, y=at_px + 4))
    free_from_px = dict.fromkeys(tracks, float("-inf"))
    moving = list(axis.now(chart.now_s, 0, bottom_px)) if chart.now_s else []
    for train, track, spans_s in stays:
        hint = f"{train}  {'-'.join(map(local.hh_mm_ss, [*spans_s.values()][-1]))}"
        group = tag("g", f"train {roles.get(train, 'other')}", tag("title", "", hint), data_train=str(train))
        for css, (from_s, until_s) in spans_s.items():
            left_px = axis.x_px(from_s)
            right_px = max(axis.x_px(until_s), left_px + _LEAST_BAR_PX)
            down_px, height_px = (7, 2) if css == "stay-planned" else (-6, 12)
            group.append(
                tag("rect", css, x=left_px, y=y_px[track] + down_px, width=right_px - left_px, height=height_px)
            )
        if right_px >= free_from_px[track] or train in roles:
            group.append(tag("text", "name beside", str(train), x=right_px + 3, y=y_px[track] + 4))
            free_from_px[track] = right_px + _LETTER_PX * len(str(train))
        moving.append(group)
    return picture(
        "platforms",
        bottom_px + 22,
        say(f"Platform occupation at {chart.station}"),
        tag("clipPath", "", frame, id="platforms-frame"),
        *axis.grid(local, 0, bottom_px),
        *rows,
        tag("g", "", tag("g", "moving", *moving), clip_path="url(#platforms-frame)"),
        width_px=width_px,
    )


def _drawn_span_s(stay: _Stay) -> tuple[float, float]:
    return [*stay.spans_s.values()][-1]


def _unknown_tracks_apart(stays: Iterable[_Stay], room_s: float) -> Iterator[_Stay]:
    """Trains whose track the source does not name each get the first row that is free."""
    free_from_s = [float("-inf")] * _MOST_UNKNOWN_TRACKS
    for stay in stays:
        if stay.track == NO_TRACK:
            from_s, until_s = _drawn_span_s(stay)
            row = min(range(len(free_from_s)), key=lambda each: max(free_from_s[each], from_s))
            free_from_s[row], stay = until_s + room_s, stay._replace(track=f"{NO_TRACK}{row}")
        yield stay


def _stays(trace: Trace, station: str | None) -> Iterator[_Stay]:
    for pplg, group in groupby(range(len(trace.pplgs)), trace.pplgs.__getitem__):
        if pplg == station:
            places = list(group)
            css = "stay-forecast" if trace.actual_s[places[-1]] is None else "stay-actual"
            kinds = {"stay-planned": trace.planned_s, "stay-acted": trace.acted_s, css: trace.best_s}
            spans_s = {name: span_s for name, times_s in kinds.items() if (span_s := _span_s(times_s, places))}
            yield _Stay(trace.train, trace.tracks[places[-1]] or NO_TRACK, spans_s)


def _span_s(times_s: Times, places: list[int]) -> tuple[float, float] | None:
    known_s = [each for each in times_s[places[0] : places[-1] + 1] if each is not None]
    return (min(known_s), max(known_s)) if known_s else None
