import sys

import pytest

from benchmarks.__main__ import print_table
from benchmarks.measuring import Cost, Row, UnavailableError, process_cost, side_by_side


def test_a_miss_and_a_row_that_cannot_be_measured_are_both_said(capsys):
    def partly(folder):
        yield Row("Fast", "1 s", "6 s", "6 times", "at least 5", True)
        raise UnavailableError("it needs SUMO")

    def slow(folder):
        return [Row("Slow", "3 s", "6 s", "2 times", "at least 5", False), Row("Other", "1", "2", "3")]

    assert not print_table({"first": partly, "second": slow})
    assert capsys.readouterr().out.splitlines()[2:] == [
        "| Fast | 1 s | 6 s | 6 times | at least 5: met |",
        "| Slow | 3 s | 6 s | 2 times | at least 5: **missed** |",
        "| Other | 1 | 2 | 3 |  |",
        "",
        "Targets: 1 met, 1 missed.",
        "Not measured, in first: it needs SUMO.",
    ]
    assert print_table({"second": slow})


def test_measures_take_turns_and_give_their_medians():
    costs = iter(Cost(cpu_s) for cpu_s in (1, 10, 9, 30, 2, 20))
    assert side_by_side(costs.__next__, costs.__next__, rounds=3) == [Cost(2), Cost(20)]


def test_a_process_has_its_own_peak_of_memory_and_must_succeed():
    assert 100 < process_cost([sys.executable, "-S", "-c", "b'x' * 100_000_000"]).peak_mb < 130
    with pytest.raises(RuntimeError, match="status 3"):
        process_cost([sys.executable, "-S", "-c", "raise SystemExit(3)"])
