"""Tells a train traffic controller in time which agreed response (TAD) a delay calls for.

What this module exports is the public API; `docs/python.md` describes it. Names load when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bus_adapters.contracts.source import RunError, SourceRequest
    from bus_adapters.contracts.steering import RefusedError
    from bus_adapters.contracts.transport import BusError
    from tads.errors import InputError
    from tads.traffic.lines import Moment, ScheduleLine
    from tadvisor.api.advice import check, regress, replay, run
    from tadvisor.api.crossings import crossing_predictor, crossing_risk, crossing_run, crossing_trigger
    from tadvisor.api.files import draw, export, import_network, import_tad, print_tad, runtime, schema
    from tadvisor.api.pictures import Picture
    from tadvisor.api.solving import solve
    from tadvisor.api.stepping import SteppedRun, start
    from tadvisor.api.studies import calibrate, chart, compare, conflicts, learn, report, score, tune
    from tadvisor.studies.solving import Solution

__all__ = [
    "BusError",
    "InputError",
    "Moment",
    "Picture",
    "RefusedError",
    "RunError",
    "ScheduleLine",
    "Solution",
    "SourceRequest",
    "SteppedRun",
    "calibrate",
    "chart",
    "check",
    "compare",
    "conflicts",
    "crossing_predictor",
    "crossing_risk",
    "crossing_run",
    "crossing_trigger",
    "draw",
    "export",
    "import_network",
    "import_tad",
    "learn",
    "print_tad",
    "regress",
    "replay",
    "report",
    "run",
    "runtime",
    "schema",
    "score",
    "solve",
    "start",
    "tune",
]

_HOMES = {
    "BusError": "bus_adapters.contracts.transport",
    "InputError": "tads.errors",
    "Moment": "tads.traffic.lines",
    "RunError": "bus_adapters.contracts.source",
    "ScheduleLine": "tads.traffic.lines",
    "Solution": "tadvisor.studies.solving",
    "SourceRequest": "bus_adapters.contracts.source",
    "Picture": "tadvisor.api.pictures",
    "RefusedError": "bus_adapters.contracts.steering",
    **dict.fromkeys(("SteppedRun", "start"), "tadvisor.api.stepping"),
    **dict.fromkeys(
        ("crossing_predictor", "crossing_risk", "crossing_run", "crossing_trigger"), "tadvisor.api.crossings"
    ),
    **dict.fromkeys(
        ("draw", "export", "import_network", "import_tad", "print_tad", "runtime", "schema"), "tadvisor.api.files"
    ),
    "solve": "tadvisor.api.solving",
    **dict.fromkeys(("check", "regress", "replay", "run"), "tadvisor.api.advice"),
    **dict.fromkeys(
        ("calibrate", "chart", "compare", "conflicts", "learn", "report", "score", "tune"), "tadvisor.api.studies"
    ),
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tadvisor' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
