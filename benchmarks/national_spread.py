"""How a sample of waiting times is spread."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self


class Spread(NamedTuple):
    p50_ms: float
    p99_ms: float
    max_ms: float
    size: int

    @classmethod
    def of(cls, times_s: Iterable[float]) -> Self:
        """Percentiles by nearest rank."""
        times_ms = sorted(1000 * time_s for time_s in times_s)
        if not times_ms or times_ms[0] < 0:
            raise ValueError(f"{times_ms[:1]} is no sample of waiting times")
        p50_ms, p99_ms = (times_ms[math.ceil(share * len(times_ms)) - 1] for share in (0.5, 0.99))
        return cls(p50_ms, p99_ms, times_ms[-1], len(times_ms))

    def __str__(self) -> str:
        return f"p50 {self.p50_ms:.1f}, p99 {self.p99_ms:.1f}, max {self.max_ms:.0f} ms (n={self.size:,})"
