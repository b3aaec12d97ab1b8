"""Where the bundled data is, and how a bare name finds a file in it."""

import os
from collections.abc import Sequence
from pathlib import Path

from tads.errors import InputError, suggest

_ROOT = Path(__file__).parent.parent
CONFIG = _ROOT / "tadvisor" / "config" if (_ROOT / "tadvisor" / "config").is_dir() else _ROOT / "config"  # wheel or not


def find(name: str | Path, folder: str, beside: Path = Path()) -> Path:
    """A file of the user's, from the folder `beside`; or, for a bare name that is no file, the bundled one."""
    path = Path(str(name).replace("\\", "/"))
    if (beside / path).is_file() or not _is_bare(path):
        return beside / path
    bundled = {each.stem: each for each in sorted((CONFIG / folder).glob("*.yaml"))}
    if path.name.casefold() not in bundled:
        raise InputError.at(name, None, f"is no file, and none of the bundled {folder}", suggest(path.name, bundled))
    return bundled[path.name.casefold()]


def bundled_named(
    name: str | Path, folders: Sequence[str] = ("*",), suffixes: Sequence[str] = (".yaml", ".csv")
) -> list[Path]:
    """The bundled files of a bare name under which the user has nothing. A network and a timetable may share one."""
    path = Path(name)
    if not _is_bare(path) or os.path.lexists(path):
        return []
    files = (each for folder in folders for each in sorted(CONFIG.glob(f"{folder}/*")))
    return [each for each in files if each.stem == path.name.casefold() and each.suffix in suffixes]


def source_named(location: str) -> str:
    """A bundled recording's or scenario's path for its name. All else stays as it is, for the sources to judge."""
    return str(next(iter(bundled_named(location, ("recordings", "scenarios"))), location))


def short_name(file: str | Path) -> str:
    """As a user would type it: for a bundled file its bare name, unless that means something else here."""
    path = Path(file)
    is_bundled = path.is_absolute() and [each.resolve() for each in bundled_named(path.stem)] == [path.resolve()]
    return path.stem if is_bundled else str(file)


def _is_bare(path: Path) -> bool:
    return not path.suffix and len(path.parts) <= 1
