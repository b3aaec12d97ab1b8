"""`tadvisor import-network`, `draw` and `edit`."""

import asyncio
import os
import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bus_adapters.bundled import bundled_named, find
from bus_adapters.layouts.importing import Side, Wishes
from tads.errors import InputError
from tadvisor.checking.network_files import write_drawing, write_network
from tadvisor.outputs.exits import run_command
from tadvisor.outputs.terminal import Terminal
from tadvisor.ui.charts.tracks import Layer

PartOption = Annotated[
    list[str] | None, typer.Option(metavar="A,B", help="Only these stations, and the tracks from each to the next.")
]


def _split(lists: list[str] | None) -> list[str]:
    return [word.strip() for each in lists or () for word in each.split(",") if word.strip()]


def import_network(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A railML 2 file, or the folder of ProRail's model.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The network to write, as YAML.")],
    stations: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Cut out these and the lines between them; one alone comes with its neighbours. "
            "In ProRail's model each is a code, a name, or CODE=GEOCODE@KM.",
        ),
    ] = None,
    geocodes: Annotated[
        list[str] | None, typer.Option(metavar="128,541", help="Cut out these, with the lines to the next stations.")
    ] = None,
    power: Annotated[str, typer.Option(metavar="SUPPLY", help="Where the source gives none; or none.")] = "1500V",
    keep: Annotated[Side, typer.Option(help="The side on which trains run, where the source does not say.")] = "right",
) -> None:
    def command(terminal: Terminal) -> None:
        for line in write_network(file, out, Wishes(_split(stations), _split(geocodes), power.strip() or "none", keep)):
            terminal.out(line)
        terminal.say(f"Wrote {out}.")

    run_command(command)


def draw(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A network file, or a bundled one's name.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The drawing to write: svg or png.")],
    stations: PartOption = None,
    layer: Annotated[Layer, typer.Option(help="On the hybrid layer, a macro part is a plain band.")] = "micro",
) -> None:
    def command(terminal: Terminal) -> None:
        write_drawing(find(network, "networks"), out, _split(stations), layer)
        terminal.say(f"Wrote {out}.")

    run_command(command)


def edit(
    network: Annotated[Path, typer.Argument(metavar="NETWORK", help="A network file. It may be empty, or new.")],
    stations: PartOption = None,
    stock: Annotated[str, typer.Option(metavar="FILE", help="The trains to choose from for a trial.")] = "dutch",
    web_port: Annotated[
        int | None, typer.Option(min=1, max=65535, metavar="PORT", help="[default: a free one]")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page, when run from a terminal.")] = True,
) -> None:
    run_command(lambda terminal: _edit(network, _split(stations), stock, web_port, browser, terminal))


def _edit(path: Path, stations: list[str], stock: str, port: int | None, opens: bool, terminal: Terminal) -> None:
    from bus_adapters.scenarios.stock_file import load_stock  # these are slow to import
    from tadvisor.editing.editor import Editor
    from tadvisor.ui.editor.server import EditorServer
    from tadvisor.ui.web.door import Door

    if bundled := bundled_named(path, ["networks"]):
        raise InputError.at(
            path, None, "is a bundled network, which is not edited", f"Copy {bundled[0]}, and edit that."
        )
    editor = Editor(path, stations, load_stock(find(stock, "stock")))
    door = Door.opened(port)
    terminal.say(f"The editor of {path} is at {door.address}")
    terminal.say("Ctrl-C ends it.")
    if opens and _has_a_screen():
        webbrowser.open(door.address)
    with suppress(KeyboardInterrupt):
        asyncio.run(EditorServer(editor, door).serve())
    if editor.document.is_changed:
        terminal.say(f"The last changes were not saved: {path} is as it was.")


def _has_a_screen() -> bool:
    """Without one, a browser for the terminal would start, and keep the server from answering."""
    has_a_display = sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return has_a_display and sys.stdout.isatty()
