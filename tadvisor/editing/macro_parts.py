"""Making the selected part macro, and micro again."""

from collections.abc import Iterator
from typing import get_args

from simulator_stub.network.macro import MacroModel
from tads.errors import BadValueError
from tadvisor.editing.forms import Answers, Data, Field, Form, Selection, put

_BY_THE_SCENARIO = "the scenario's"
_MODELS = (_BY_THE_SCENARIO, *get_args(MacroModel))


def macro_forms(selection: Selection) -> Iterator[Form]:
    """For the macro part that is selected, or that the selection lies in; and for making one of the selection."""
    network = selection.network
    segments = network.segments()
    own = [
        *selection.tracks,
        *(track for code in selection.named("station") for track in network.infrastructure.stations.get(code, ())),
    ]
    names = dict.fromkeys([*selection.named("macro"), *(segments[track].name for track in own if track in segments)])
    if not names.keys() <= {segment.name for segment in segments.values()}:
        return
    if len(names) == 1 and all(track in segments for track in own):
        yield from _changes_to(selection, next(iter(names)))
    if own and not selection.named("macro") and (len(names) != 1 or len(selection.items) > 1 or own[0] not in segments):
        yield _new_part(selection)


def _declared(data: Data, selection: Selection) -> dict[str, Data]:
    """The entries by their parts' names. A file that declares none first gets those that it had by default."""
    network = selection.network
    if network.spec.declares_macro:
        return {part.name: data["macro"][index] for index, part in network.macro.items()}
    found = {}
    for track, segment in network.segments().items():
        index = selection.place_of(track, "lines")
        found[segment.name] = {"edge": [track.name] if index is None else _section(selection, index, track.part)}
    data["macro"] = list(found.values())
    return found


def _section(selection: Selection, index: int, part: str) -> list[str]:
    codes = list(selection.network.spec.lines[index].stations)
    return next(codes[place : place + 2] for place in range(len(codes)) if "-".join(codes[place : place + 2]) == part)


def _set_model(entry: Data, answers: Answers) -> None:
    put(entry, "model", None if answers["model"] == _BY_THE_SCENARIO else answers["model"])


def _changes_to(selection: Selection, name: str) -> Iterator[Form]:
    def change(data: Data, answers: Answers) -> None:
        _set_model(_declared(data, selection)[name], answers)

    def dissolve(data: Data, _: Answers) -> list[str]:
        entry = _declared(data, selection)[name]
        data["macro"] = [each for each in data["macro"] if each is not entry]
        return []

    model = next((part.model for part in selection.network.macro.values() if part.name == name), None)
    title = name.replace("macro", "Macro", 1) if name.startswith("macro") else f"Macro-edge {name}"
    yield Form("macro model", title, [Field("model", "Model", model or _BY_THE_SCENARIO, _MODELS)], change, "Apply")
    yield Form("micro", "", [], dissolve, "Make it micro")


def _new_part(selection: Selection) -> Form:
    """A station counts whole, and so does the open line from one to the next."""
    network, codes = selection.network, selection.stations
    sections = {
        track.part: _section(selection, index, track.part)
        for track in selection.tracks
        if (index := selection.place_of(track, "lines")) is not None
    }
    singles = [track.name for track in selection.tracks if not track.pplg and track.part not in sections]
    everything = network.infrastructure.tracks.values()

    def make(data: Data, answers: Answers) -> list[str]:
        ends = [*codes, *(code for section in sections.values() for code in section)]
        line = next((list(each.stations) for each in network.spec.lines if set(ends) <= each.stations.keys()), ends)
        if answers["kind"] == "node":
            loose = [part for part, section in sections.items() if not set(section) <= set(codes)]
            names = [*codes, *singles, *(track.name for track in everything if track.part in loose)]
            parts = {*codes, *loose, *(f"{one}-{other}" for one in codes for other in codes)}
            tracks = {track for track in everything if track.part in parts or track.name in singles}
        elif singles and not ends:
            names, tracks = singles, set(selection.tracks)
        elif len(set(ends)) > 1 and not singles and (line is not ends or len(ends) == 2):
            names = [min(ends, key=line.index), max(ends, key=line.index)]
            tracks = set(network.between(*names))
        else:
            raise BadValueError("an edge is a stretch of one line", "Select its tracks, or the stations at its ends.")
        declared, segments = _declared(data, selection), network.segments()
        overlapping = {segments[track].name for track in tracks if track in segments}
        if partly := {segment.name for track, segment in segments.items() if track not in tracks} & overlapping:
            raise BadValueError(f"some of it lies in {min(partly)}", "Make that micro first, or select all of it.")
        _set_model(entry := {answers["kind"]: names}, answers)
        gone = [id(declared[name]) for name in overlapping]
        data["macro"] = [*(each for each in data["macro"] if id(each) not in gone), entry]
        return list(selection.items)

    kind = Field("kind", "As a macro", "edge" if sections or (singles and not codes) else "node", ("node", "edge"))
    return Form("macro", "Macro", [kind, Field("model", "Model", _BY_THE_SCENARIO, _MODELS)], make, "Make it macro")
