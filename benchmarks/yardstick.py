"""Runs SUMO, against which the tests hold results and the benchmarks speed."""

import subprocess
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from benchmarks.measuring import UnavailableError

_OFFLINE = ("--xml-validation", "never")  # or it would look its schemas up on the web


def sumo_programs() -> Path:
    found = find_spec("sumo")
    if found is None or found.origin is None:
        raise UnavailableError("SUMO is not installed: pip install eclipse-sumo")
    return Path(found.origin).parent / "bin"


def prepare_sumo(
    folder: Path, nodes: Iterable[str], edges: Iterable[str], routes: str, net_options: str = "", additional: str = ""
) -> list[str]:
    """Writes the files and builds the net. Returns the command that simulates them, to be run in that folder."""
    programs = sumo_programs()
    (folder / "n.xml").write_text(f"<nodes>{''.join(nodes)}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{''.join(edges)}</edges>")
    (folder / "r.xml").write_text(routes)
    (folder / "a.xml").write_text(f"<additional>{additional}</additional>")
    building = f"-n n.xml -e e.xml -o net.xml {net_options}"
    subprocess.run([programs / "netconvert", *building.split(), *_OFFLINE], cwd=folder, check=True, capture_output=True)
    running = "-n net.xml -r r.xml -a a.xml --xml-validation.routes never --xml-validation.net never"
    return [str(programs / "sumo"), *running.split(), *_OFFLINE]
