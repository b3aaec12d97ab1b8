"""The places in a network's data that name a track or a station, which must follow when that changes."""

from collections.abc import Callable, Sequence

from tads.files.fields import listed
from tads.traffic.lines import pplg_code
from tadvisor.editing.forms import Data, get, put


def _in_list(entry: Data, key: str, change: Callable[[str], Sequence[str]]) -> None:
    old = listed(get(entry, key, []))
    if isinstance(old, list) and (new := [each for name in old for each in change(name)]) != old:
        put(entry, key, new or None)


def replace_track(data: Data, old: str, new: Sequence[str]) -> None:
    """Name other tracks, or none, where that one was named. A pair takes the first of them."""

    def change(name: str) -> Sequence[str]:
        return new if name.casefold() == old.casefold() else [name]

    for key, keys in (("macro", ("node", "edge")), ("level_crossings", ("tracks",))):
        for entry in data.get(key, ()):
            for inner in keys:
                _in_list(entry, inner, change)
    for key in ("crossings", "no_routes"):
        pairs = [[each for name in pair for each in change(name)[:1]] for pair in data.get(key, ())]
        put(data, key, [pair for pair in pairs if len(pair) == 2] or None)


def rename_station(data: Data, old: str, new: str) -> None:
    """Also in the names of tracks and points that begin with its code."""

    def code(text: str) -> str:
        return new if pplg_code(text) == old else text

    def name(text: str) -> str:
        part, slash, rest = text.partition("/")
        is_of_a_line = slash and code(part) == part  # like A-B/up/3
        return ("-".join(map(code, part.split("-"))) if is_of_a_line else code(part)) + slash + rest

    for holder in (data, *data.get("lines", ())):
        if stations := get(holder, "stations"):
            put(holder, "stations", {code(key): value for key, value in stations.items()})
    for entry in data.get("tracks", ()):
        for key in ("name", "from", "to"):
            put(entry, key, name(get(entry, key)) if "/" in get(entry, key) else get(entry, key))
    for entry in (*data.get("tracks", ()), *data.get("level_crossings", ())):
        put(entry, "station", get(entry, "station") and code(get(entry, "station")))
    for entry in (*data.get("macro", ()), *data.get("level_crossings", ())):
        for key in ("node", "edge", "between", "tracks"):
            _in_list(entry, key, lambda each: [name(each)])
    for key in ("turns", "open_ends"):
        _in_list(data, key, lambda each: [name(each) if "/" in each else each])
    for pair in (*data.get("crossings", ()), *data.get("no_routes", ())):
        pair[:] = [name(each) if "/" in each else each for each in pair]
