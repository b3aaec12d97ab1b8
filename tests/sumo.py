"""Runs SUMO as a yardstick. Without it, the test is skipped."""

import subprocess

import pytest

from benchmarks.yardstick import prepare_sumo


def run_sumo(folder, nodes, edges, routes, net_options, run_options, additional=""):
    pytest.importorskip("sumo")
    command = prepare_sumo(folder, nodes, edges, routes, net_options, additional)
    subprocess.run(
        [*command, "--step-length", "0.1", *run_options.split()], cwd=folder, check=True, capture_output=True
    )
