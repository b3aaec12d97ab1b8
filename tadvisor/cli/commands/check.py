"""`tadvisor check` and `schema`."""

import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from tads.errors import InputError, suggest
from tads.files.text import counted, write_whole
from tadvisor.checking.files import Check
from tadvisor.checking.formats import FORMATS, schema_of
from tadvisor.cli.options.common import (
    AreaOption,
    ColumnsOption,
    DateOrderOption,
    DaysOption,
    GtfsOption,
    JsonOption,
    PostOption,
)
from tadvisor.inputs.locations import Inputs
from tadvisor.outputs.exits import BAD_INPUT, DONE, FAILED, run_command
from tadvisor.outputs.terminal import Terminal


def check(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Files of any of our formats, or bundled ones' names.")
    ],
    timetable: Annotated[
        str | None, typer.Option(metavar="FILE", help="A recording, table or scenario to hold the rules against.")
    ] = None,
    post: PostOption = None,
    columns: ColumnsOption = None,
    date_order: DateOrderOption = None,
    gtfs: GtfsOption = None,
    days: DaysOption = None,
    area: AreaOption = None,
    as_json: JsonOption = False,
) -> None:
    inputs = Inputs(timetable or "", (), post, columns, date_order, gtfs, days=days, area=area or ())
    run_command(lambda terminal: _check(files, inputs, as_json, terminal))


def _check(files: list[Path], options: Inputs, as_json: bool, terminal: Terminal) -> int:
    result = Check(files, options)
    problems, unreadable = result.problems, set(result.unreadable)
    counts: Counter[str] = Counter(problem.severity for problem in problems)
    if as_json:
        totals = {"files": len(result.files), "errors": counts["error"], "warnings": counts["warning"]}
        terminal.out(json.dumps({**totals, "problems": list(map(asdict, problems))}))
    else:
        for problem in problems:
            (terminal.say if problem in unreadable else terminal.out)(str(problem))
        found = ", ".join(counted(counts[severity], severity) for severity in ("error", "warning"))
        terminal.out(f"Checked {counted(len(result.files), 'file')}: {found}.")
    return BAD_INPUT if result.unreadable else FAILED if counts["error"] else DONE


def schema(
    name: Annotated[str | None, typer.Argument(metavar="FORMAT", help=f"{', '.join(FORMATS)}.  [default: tad]")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write files there; all, if none is named.")] = None,
) -> None:
    run_command(lambda terminal: _export_schemas(name, out, terminal))


def _export_schemas(name: str | None, folder: Path | None, terminal: Terminal) -> int:
    if name is not None and name not in FORMATS:
        raise InputError.at(name, None, "is not a format", suggest(name, FORMATS))
    if folder is None:
        print(json.dumps(schema_of(name or "tad"), indent=2))
        return DONE
    if folder.is_file():
        raise InputError.at(folder, None, "is not a folder", "Name a folder for the schemas.")
    folder.mkdir(parents=True, exist_ok=True)
    for each in [name] if name else FORMATS:
        path = folder / f"{each}.schema.json"
        with write_whole(path) as stream:
            stream.write(json.dumps(schema_of(each), indent=2) + "\n")
        terminal.out(str(path))
    return DONE
