"""The README's commands work from an installed wheel, in an empty folder and with the clone out of reach."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.manual import README, blocks
from tests.support import ROOT


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


@pytest.fixture
def installed(tmp_path):
    """A new environment with our wheel. It borrows the libraries of this one, but not the link to the clone."""
    library = Path(pytest.importorskip("hatchling").__file__).parents[1]
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    (wheel,), home = tmp_path.glob("*.whl"), tmp_path / "environment"
    venv.create(home, symlinks=True)
    run(sys.executable, "-m", "pip", "--python", home / "bin" / "python", "install", "--no-deps", "--no-index", wheel)
    (Path(sysconfig.get_path("purelib", "venv", {"base": home})) / "libraries.pth").write_text(str(library))
    return home


def test_the_readmes_commands_run_from_the_wheel(installed, tmp_path):
    (folder := tmp_path / "empty").mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    reader = {"cwd": folder, "env": environment | {"PATH": f"{installed / 'bin'}:{os.defpath}"}}
    where = run("python", "-c", "import tads, bus_adapters.bundled as b; print(tads.__file__, b.CONFIG)", **reader)
    assert [Path(each).is_relative_to(installed) for each in where.split()] == [True, True]

    commands = [words for block in blocks(README, "sh") for words in block.commands if words[0] == "tadvisor"]
    printed = [run(*words, **reader) for words in commands]
    assert all("Hold 4325 at Wp for 15825" in text for text in printed[:3])
    assert all(text or (folder / words[-1]).is_file() for text, words in zip(printed, commands, strict=True))
