"""`tadvisor check`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from tads.text import counted
from tadvisor.checking import Check
from tadvisor.cli.options import ColumnsOption, DateOrderOption, PostOption
from tadvisor.exits import BAD_INPUT, DONE, FAILED, run_command
from tadvisor.inputs import Inputs
from tadvisor.terminal import Terminal


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files of any of our formats.")],
    timetable: Annotated[
        str | None, typer.Option(metavar="FILE", help="A recording, table or scenario to hold the rules against.")
    ] = None,
    post: PostOption = None,
    columns: ColumnsOption = None,
    date_order: DateOrderOption = None,
) -> None:
    run_command(lambda terminal: _check(files, Inputs(timetable or "", (), post, columns, date_order), terminal))


def _check(files: list[Path], options: Inputs, terminal: Terminal) -> int:
    result = Check(files, options)
    problems = result.problems
    unreadable = set(result.unreadable)
    for problem in problems:
        (terminal.say if problem in unreadable else terminal.out)(str(problem))
    counts: Counter[str] = Counter(problem.severity for problem in problems)
    found = ", ".join(counted(counts[severity], severity) for severity in ("error", "warning"))
    terminal.out(f"Checked {counted(len(files), 'file')}: {found}.")
    return BAD_INPUT if result.unreadable else FAILED if counts["error"] else DONE
