"""A trial train's speed against distance, under the limits."""

from itertools import pairwise
from xml.etree.ElementTree import Element

from tadvisor.editing.trial import Trial
from tadvisor.ui.charts.drawing import picture, shortened
from tadvisor.ui.charts.labels import text_width_px
from tadvisor.ui.charts.markup import tag

_HEIGHT_PX, _LEFT_PX, _RIGHT_MARGIN_PX, _TOP_PX, _BOTTOM_PX = 170, 70, 30, 10, 134


class Profile:
    """As wide as the page has room for."""

    def __init__(self, trial: Trial, width_px: float) -> None:
        self._trial, self._width_px = trial, width_px
        self._length_m, self._top_kmh = trial.samples[-1].position_m, max(limit for _, limit in trial.limits_kmh)

    def at(self, position_m: float, speed_kmh: float) -> tuple[float, float]:
        """Where a point of the run is drawn."""
        x_px = _LEFT_PX + (self._width_px - _LEFT_PX - _RIGHT_MARGIN_PX) * position_m / self._length_m
        return round(x_px, 1), round(_BOTTOM_PX - (_BOTTOM_PX - _TOP_PX) * speed_kmh / self._top_kmh, 1)

    def draw(self) -> Element:
        """As SVG, with a dot for the train."""
        trial, parts, free_from_px = self._trial, [], 0.0
        for speed_kmh in range(
            0, int(self._top_kmh + 0.5) + 1, 20 if self._top_kmh < 130 else 40 if self._top_kmh < 250 else 100
        ):
            (x_px, y_px), (end_px, _) = self.at(0, speed_kmh), self.at(self._length_m, 0)
            parts += [
                tag("line", "grid", x1=x_px, x2=end_px, y1=y_px, y2=y_px),
                tag("text", "station", f"{speed_kmh} km/h", x=x_px - 6, y=y_px + 4),
            ]
        for position_m, code in trial.stations:
            x_px, half_px = self.at(position_m, 0)[0], max(text_width_px(shortened(code, 12), 12), 40) / 2
            parts.append(tag("line", "grid", x1=x_px, x2=x_px, y1=_TOP_PX, y2=_BOTTOM_PX))
            if x_px - half_px > free_from_px:
                parts.append(tag("text", "tick named", shortened(code, 12), x=x_px, y=_BOTTOM_PX + 15))
                parts.append(tag("text", "tick km", f"{position_m / 1000:.1f} km", x=x_px, y=_BOTTOM_PX + 28))
                free_from_px = x_px + half_px
        steps = pairwise([*trial.limits_kmh, (self._length_m, 0)])
        limits = [
            self.at(at_m, limit) for (from_m, limit), (to_m, _) in steps if to_m > from_m for at_m in (from_m, to_m)
        ]
        speeds = [self.at(each.position_m, each.speed_kmh) for each in trial.samples]
        lines = (
            tag("polyline", css, points=" ".join(f"{x},{y}" for x, y in points))
            for css, points in (("limit", limits), ("speed", speeds))
        )
        dot = tag("circle", id="cursor", r=4.5, cx=speeds[0][0], cy=speeds[0][1])
        return picture("diagram", _HEIGHT_PX, "Speed against distance", *parts, *lines, dot, width_px=self._width_px)
