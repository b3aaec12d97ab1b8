"""`tadvisor replay`."""

from typing import Annotated

import typer

from bus_adapters.sources.interface import DEFAULT_POLL_S
from tadvisor.cli.advice_options import (
    BusOption,
    EffectsOption,
    HeadlessOption,
    LinesOption,
    ModelOption,
    RecordOption,
    SpeedOption,
)
from tadvisor.cli.options import (
    AreaOption,
    ColumnsOption,
    DateOrderOption,
    DaysOption,
    GtfsOption,
    PollOption,
    PostOption,
    StrictOption,
    TadsOption,
)
from tadvisor.commands import RunOptions, advise
from tadvisor.exits import run_command
from tadvisor.inputs import Inputs
from tadvisor.terminal import Terminal


def replay(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A recording, realisation table, train archive, federation, or trip updates."
        ),
    ],
    tads: TadsOption = None,
    post: PostOption = None,
    columns: ColumnsOption = None,
    bus: BusOption = None,
    headless: HeadlessOption = False,
    speed: SpeedOption = None,
    record: RecordOption = None,
    lines: LinesOption = 20,
    strict: StrictOption = False,
    date_order: DateOrderOption = None,
    apply: Annotated[bool, typer.Option("--apply", help="Accept all definite advice, if the source can act.")] = False,
    gtfs: GtfsOption = None,
    poll_s: PollOption = DEFAULT_POLL_S,
    days: DaysOption = None,
    area: AreaOption = None,
    effects: EffectsOption = None,
    model: ModelOption = None,
) -> None:
    options = RunOptions(bus, headless, speed, record, lines, strict, apply, effects, model)
    run_command(
        lambda terminal: _replay(
            Inputs(file, tads or (), post, columns, date_order, gtfs, poll_s, days, area or ()), options, terminal
        )
    )


def _replay(inputs: Inputs, options: RunOptions, terminal: Terminal) -> int:
    tally = terminal.tally(options.strict)
    return advise(inputs.location, *inputs.load(tally), tally, options, terminal)
