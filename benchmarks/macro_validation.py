"""Compares each macro model, on nodes and on edges, with the micro run of the Amsterdam day."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import get_args

from bus_adapters.bundled import CONFIG
from bus_adapters.contracts.source import Tally
from bus_adapters.scenarios.network.loading import load_network
from bus_adapters.scenarios.scenario import Choices, Scenario
from simulator_stub.engine.results import timings
from simulator_stub.engine.simulation import Simulation
from simulator_stub.network.macro import Level, MacroModel
from tads.traffic.local_time import LocalTime

SEEDS = range(10)
SCENARIO = CONFIG / "scenarios" / "amsterdam-random.yaml"
NETWORK = CONFIG / "networks" / "weesp.yaml"

Variant = tuple[str, Path, Level, MacroModel]


def arrival_delays_s(scenario: Path, choices: Choices) -> list[float]:
    """Early arrivals are negative here."""
    run = Simulation(Scenario(scenario).build(choices, LocalTime.named().zone, Tally())[0])
    run.run_until()
    return [each.actual_s - each.planned_s for each in timings(run) if each.activity == "A" and each.actual_s]


def measure(variant: Variant) -> tuple[list[float], list[float]]:
    """Without and with random delays."""
    _, scenario, level, model = variant
    disturbed = [delay_s for seed in SEEDS for delay_s in arrival_delays_s(scenario, Choices(level, model, seed))]
    return arrival_delays_s(scenario, Choices(level, model, undisturbed=True)), disturbed


def with_macro_parts(folder: Path, name: str, parts: str) -> Path:
    (folder / f"{name}-network.yaml").write_text(NETWORK.read_text().partition("\nmacro:")[0] + f"\nmacro: [{parts}]")
    scenario = folder / f"{name}.yaml"
    scenario.write_text(SCENARIO.read_text().replace("network: weesp", f"network: {name}-network.yaml"))
    return scenario


def variants(folder: Path) -> Iterator[Variant]:
    stations = load_network(NETWORK).infrastructure.stations
    nodes = with_macro_parts(folder, "nodes", ", ".join(f"{{node: {code}}}" for code in stations))
    edges = with_macro_parts(folder, "edges", "")
    yield "Micro", SCENARIO, "micro", "directional"
    yield "The default hybrid", SCENARIO, "hybrid", "directional"
    for model in get_args(MacroModel):
        yield f"All stations `{model}`", nodes, "hybrid", model
        yield f"All open lines `{model}`", edges, "hybrid", model
        yield f"Both `{model}`", edges, "macro", model


def main() -> None:
    """Prints a Markdown table."""
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        chosen = list(variants(Path(folder)))
        measured = list(pool.map(measure, chosen))
    print("| Run | Undisturbed: delay | difference | Random delays: delay | difference |\n|---|---|---|---|---|")
    for (name, *_), results in zip(chosen, measured, strict=True):
        cells = []
        for delays_s, micro_s in zip(results, measured[0], strict=True):
            differences_s = (abs(ours - theirs) for ours, theirs in zip(delays_s, micro_s, strict=True))
            cells += [fmean(max(delay_s, 0) for delay_s in delays_s), fmean(differences_s)]
        print(f"| {name} |", " | ".join(f"{cell:.1f} s" for cell in cells), "|")


if __name__ == "__main__":
    main()
