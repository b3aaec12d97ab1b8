"""`tadvisor regress`."""

import asyncio
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from tads.text import counted
from tadvisor.cli.options import (
    ColumnsOption,
    DateOrderOption,
    PostOption,
    StrictOption,
    TadsOption,
)
from tadvisor.desk import Bus
from tadvisor.exits import BAD_INPUT, DONE, FAILED, run_command
from tadvisor.inputs import Inputs
from tadvisor.regression import Outcome, run_folder, write_junit
from tadvisor.terminal import Terminal

_DIFFERENCES_SHOWN = 40


def regress(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Holds NAME.csv and NAME.expected.csv pairs.")],
    update: Annotated[bool, typer.Option("--update", help="Store the advice as it is now.")] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the results as JUnit XML.")] = None,
    tads: TadsOption = None,
    post: PostOption = None,
    columns: ColumnsOption = None,
    bus: Annotated[Bus, typer.Option(help="How the agents talk.")] = "memory",
    strict: StrictOption = False,
    date_order: DateOrderOption = None,
) -> None:
    inputs = Inputs("", tads or (), post, columns, date_order)
    run_command(lambda terminal: _regress(folder, inputs, bus, update, strict, junit, terminal))


def _regress(
    folder: Path, inputs: Inputs, bus: Bus, update: bool, strict: bool, junit: Path | None, terminal: Terminal
) -> int:
    outcomes: list[Outcome] = []

    async def run_all() -> None:
        async for outcome in run_folder(folder, inputs, bus, update, strict):
            outcomes.append(outcome)
            terminal.out(
                f"{outcome.status if outcome.status == 'passed' else outcome.status.upper():8}{outcome.scenario}"
            )
            for line in outcome.details[:_DIFFERENCES_SHOWN]:
                terminal.out(f"    {line}")
            if (more := len(outcome.details) - _DIFFERENCES_SHOWN) > 0:
                terminal.out(f"    and {more:,} more; --junit FILE keeps them all")

    inputs.load_post()  # a bad option is one error, not one for each scenario
    asyncio.run(run_all())
    if junit:
        write_junit(junit, outcomes)
    counts = Counter(outcome.status for outcome in outcomes)
    terminal.out(f"{counted(len(outcomes), 'scenario')}: {', '.join(f'{n} {status}' for status, n in counts.items())}.")
    return BAD_INPUT if counts["error"] else FAILED if counts["failed"] else DONE
