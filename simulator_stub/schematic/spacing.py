"""Numbers that keep given distances, and are otherwise as close as can be: a linear program."""

import highspy
import numpy as np


class Spacing:
    """Each number goes by its index. None is below 0."""

    def __init__(self) -> None:
        self._costs: list[float] = []
        self._gaps: dict[tuple[int, int], float] = {}

    def new(self) -> int:
        """One more number."""
        self._costs.append(1e-5)
        return len(self._costs) - 1

    def keep(self, lower: int, higher: int, gap: float, pull: float = 0) -> None:
        """Keep one number at least so far above another. Each unit between them costs `pull`."""
        self._gaps[lower, higher] = max(gap, self._gaps.get((lower, higher), gap))
        self._costs[higher] += pull
        self._costs[lower] -= pull

    def align(self, one: int, other: int, pull: float) -> None:
        """Let each unit between two numbers cost that, whichever is higher."""
        top = self.new()  # the higher of the two
        for each in (one, other):
            self.keep(each, top, 0, pull)

    def solved(self) -> list[float]:
        """The numbers. Whole gaps give whole numbers."""
        count, rows = len(self._costs), len(self._gaps)
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in (("output_flag", False), ("threads", 1), ("solver", "simplex")):
            solver.setOptionValue(option, value)
        solver.addVars(count, np.zeros(count), np.full(count, np.inf))
        solver.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(self._costs))
        columns, starts = np.array(list(self._gaps), dtype=np.int32).ravel(), np.arange(rows, dtype=np.int32) * 2
        gaps = np.array(list(self._gaps.values()), dtype=float)
        solver.addRows(rows, gaps, np.full(rows, np.inf), 2 * rows, starts, columns, np.tile([-1.0, 1.0], rows))
        solver.run()
        if count and solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"the drawing has no layout ({solver.getModelStatus().name})")
        return list(solver.getSolution().col_value)
