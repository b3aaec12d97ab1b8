"""Importing the whole of ProRail's track model."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import SHARED, TADVISOR, Row, UnavailableError, process_cost, side_by_side


def rows(folder: Path) -> Iterator[Row]:
    if not (model := SHARED / "data" / "prorail-tracks").exists():
        raise UnavailableError(f"{model} is absent")
    command = [*TADVISOR, "import-network", model, "--out", folder / "country.yaml"]
    (cost,) = side_by_side(lambda: process_cost(command), rounds=3)
    figure = f"{cost.cpu_s:.1f} s, {cost.peak_mb:.0f} MB"
    yield Row("Import of ProRail's track model, whole", figure, "", "", "under 60 s", cost.cpu_s < 60)
