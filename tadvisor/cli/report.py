"""`tadvisor report`."""

from pathlib import Path
from typing import Annotated

import typer

from tadvisor.cli.advice_options import ApplyOption
from tadvisor.cli.options import (
    AreaOption,
    ColumnsOption,
    DateOrderOption,
    DaysOption,
    GtfsOption,
    PostOption,
    SeedOption,
    StrictOption,
    TadsOption,
)
from tadvisor.cli.scenario_options import FromOption, UntilOption
from tadvisor.exits import run_command
from tadvisor.inputs import Inputs
from tadvisor.report.command import ScenarioOptions, write_report
from tadvisor.simulating import Window


def report(
    source: Annotated[str, typer.Argument(metavar="FILE", help="What replay or run takes, unless it is live.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    tads: TadsOption = None,
    post: PostOption = None,
    columns: ColumnsOption = None,
    days: DaysOption = None,
    area: AreaOption = None,
    gtfs: GtfsOption = None,
    date_order: DateOrderOption = None,
    strict: StrictOption = False,
    apply: ApplyOption = False,
    seed: SeedOption = None,
    from_s: FromOption = None,
    until_s: UntilOption = None,
) -> None:
    inputs = Inputs(source, tads or (), post, columns, date_order, gtfs, days=days, area=area or ())
    options = ScenarioOptions(apply, seed, Window(from_s, until_s))
    run_command(lambda terminal: write_report(inputs, options, strict, out, terminal))
