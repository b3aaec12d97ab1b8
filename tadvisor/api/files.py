"""The public functions that turn one kind of file into another, or into a frame."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from bus_adapters.bundled import find
from bus_adapters.layouts.importing import Side, Wishes
from tads.files.dates import DateOrder
from tads.files.fields import read_days
from tads.formats.sheets.reading import Supplement
from tadvisor.api.arguments import File, inputs_of, require
from tadvisor.api.log import Log
from tadvisor.checking.formats import FORMATS, schema_of
from tadvisor.checking.network_files import write_drawing, write_network
from tadvisor.checking.sheet_files import import_sheet, print_sheet
from tadvisor.service.export import exported
from tadvisor.service.journal import reading
from tadvisor.studies.runtime import Runtime
from tadvisor.ui.charts.tracks import Layer


def import_tad(
    file: File,
    out: File,
    *,
    parity: str | list[str] | None = None,
    station: str | None = None,
    area: str | None = None,
    wrt: int | None = None,
    date_order: DateOrder | None = None,
    strict: bool = False,
) -> Path:
    """Write a TAD in the printed layout as YAML, and return its path. It warns of what it could not read."""
    parities, log = [parity] if isinstance(parity, str) else parity or [], Log()
    for each in parities:
        require(each, ("even", "odd", "both"), "parity")
    require(date_order, (None, *get_args(DateOrder)), "date_order")
    import_sheet(Path(file), Path(out), Supplement(area, station, parities, wrt, date_order), strict, log)
    log.warn_of_problems(stacklevel=2)
    return Path(out)


def print_tad(tad: File, out: File, *, english: bool = False) -> Path:
    """Write a TAD in the printed layout, as xlsx, csv or txt, and return its path."""
    print_sheet(find(Path(tad), "tads"), Path(out), english, Log())
    return Path(out)


def import_network(
    file: File,
    out: File,
    *,
    stations: Sequence[str] = (),
    geocodes: Sequence[str | int] = (),
    power: str = "1500V",
    keep: Side = "right",
) -> list[str]:
    """Write a railML file, or ProRail's track model, as a network. Returns the lines of the summary."""
    require(keep, get_args(Side), "keep")
    return write_network(Path(file), Path(out), Wishes(_words(stations), _words(geocodes), power, keep))


def draw(network: File, out: File, *, stations: Sequence[str] = (), layer: Layer = "micro") -> Path:
    """Write a network's track diagram as SVG or PNG, and return its path."""
    require(layer, get_args(Layer), "layer")
    write_drawing(find(Path(network), "networks"), Path(out), _words(stations), layer)
    return Path(out)


def _words(given: Sequence[str | int]) -> list[str]:
    return given.split(",") if isinstance(given, str) else list(map(str, given))


def schema(name: str = "tad") -> dict[str, Any]:
    """The JSON Schema of a YAML format."""
    require(name, list(FORMATS), "name")
    return dict(schema_of(name))


def runtime(train: File, path: File) -> dict[str, str | float]:
    """The shortest running time of a train on a path, from two railtoolkit files, with its length and top speed."""
    return Runtime.of(Path(train), Path(path)).figures


def export(journal: File, *, post: File | None = None, date: str | None = None) -> pd.DataFrame:
    """One row for each line that the command gives. A notification's fields are columns such as `notification.id`."""
    local = inputs_of("", (), post).load_post(with_tads=False).local
    with reading(Path(journal)) as kept:
        head, *records = exported(kept, local, read_days(str(date)) if date else None)
    frame = pd.json_normalize(records, max_level=1)
    frame.attrs.update(head.items())
    return frame
