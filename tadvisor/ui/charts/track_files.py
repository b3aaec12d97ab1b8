"""The track diagram as an SVG or a PNG file."""

from typing import BinaryIO
from xml.etree.ElementTree import Element, tostring

from simulator_stub.schematic.geometry import Schematic
from tadvisor.ui.charts.markup import tag
from tadvisor.ui.charts.tracks import PAPER, Layer, TrackDiagram

_DOTS_A_PX = 2
_MOST_DOTS_A_SIDE, _MOST_DOTS = 30_000, 80_000_000


def save(stream: BinaryIO, schematic: Schematic, title: str, layer: Layer, as_png: bool) -> None:
    """With a legend."""
    diagram = TrackDiagram(schematic, layer)
    diagram.add_legend()
    svg = diagram.svg(f"Track diagram of {title}", xmlns="http://www.w3.org/2000/svg")
    if as_png:
        _paint(svg, stream)
    else:
        left, top, width, height = svg.attrib["viewBox"].split()
        svg.insert(0, tag("rect", x=left, y=top, width=width, height=height, fill=PAPER))
        stream.write(tostring(svg, "utf-8", xml_declaration=True))


def _paint(svg: Element, stream: BinaryIO) -> None:
    """It knows the four shapes that the diagram is made of. One pixel is one of matplotlib's points."""
    from matplotlib.figure import Figure  # slow to import
    from matplotlib.lines import Line2D
    from matplotlib.patches import Circle, Polygon
    from matplotlib.text import Text

    left, top, width, height = map(float, svg.attrib["viewBox"].split())
    figure = Figure(figsize=(width / 72, height / 72), facecolor=PAPER)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, left + width), ylim=(top + height, top))
    axes.set_axis_off()
    for order, shape in enumerate(svg.iter()):
        has = shape.attrib
        points = [[float(each) for each in pair.split(",")] for pair in has.get("points", "").split()]
        if shape.tag == "polyline" and has["stroke"] != "none":
            line = Line2D(*zip(*points, strict=True), color=has["stroke"], lw=float(has["stroke-width"]), zorder=order)
            line.set_solid_capstyle("round" if has["stroke-linecap"] == "round" else "butt")
            axes.add_artist(line)
        elif shape.tag == "polygon":
            axes.add_artist(Polygon(points, facecolor=has["fill"], zorder=order))
        elif shape.tag == "circle":
            middle = float(has["cx"]), float(has["cy"])
            axes.add_artist(Circle(middle, float(has["r"]), facecolor=has["fill"], zorder=order))
        elif shape.tag == "text":
            style = {"size": float(has["font-size"]), "weight": has.get("font-weight", "normal"), "color": has["fill"]}
            text = Text(float(has["x"]), float(has["y"]), shape.text or "", parse_math=False, zorder=order)
            axes.add_artist(text).set(ha="center", **style)
    dots = min(_DOTS_A_PX, _MOST_DOTS_A_SIDE / max(width, height), (_MOST_DOTS / width / height) ** 0.5)
    figure.savefig(stream, format="png", dpi=72 * dots)
