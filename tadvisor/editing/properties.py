"""The keys of what is selected, as forms; and taking it out."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from pydantic import BaseModel

from bus_adapters.scenarios.network.network_file import (
    LevelCrossingEntry,
    LineEntry,
    MacroEntry,
    StationEntry,
    StationTrack,
    TrackEntry,
)
from simulator_stub.network.infrastructure import Track
from tads.errors import BadValueError
from tads.traffic.lines import pplg_code
from tadvisor.editing.forms import Answers, Data, Field, Form, Selection, as_text, drop, get, put, spelt
from tadvisor.editing.references import rename_station, replace_track

_WAYS, _HANDS, _TRUTHS = ("up", "down", "both"), ("left", "right"), ("true", "false")
_CHOICES = {
    "direction": _WAYS,
    "usual": _WAYS,
    "leaves": _HANDS,
    "joins": _HANDS,
    "flyover": _TRUTHS,
    "wrong_line": _TRUTHS,
}
_EXAMPLES = {
    (LineEntry, "speeds"): "[{km: [9, 10], speed_kmh: 80}]",
    (LineEntry, "gradients"): "[{km: [3, 4], per_mille: 6}]",
    (LineEntry, "signals"): "[4.2, 6]",
    (LineEntry, "crossovers"): "[5.5]",
    (StationEntry, "ari"): "{mode: fcfs}",
    (TrackEntry, "km"): "[1.2, 1.9]",
    (TrackEntry, "speeds"): "[{m: [0, 50], speed_kmh: 80}]",
    (TrackEntry, "gradients"): "[{m: [0, 50], per_mille: 6}]",
    (TrackEntry, "signal_names"): "{up: 12, down: 14}",
}
_MODELS: dict[str, type[BaseModel]] = {"level_crossings": LevelCrossingEntry, "macro": MacroEntry}


def property_forms(selection: Selection) -> Iterator[Form]:
    """Those of one selected item. Several tracks can be taken out together."""
    network, tracks = selection.network, selection.tracks
    if len(selection.items) == 1:
        for track in tracks:
            yield from _of_track(selection, track)
        for code in selection.stations:
            yield _of_station(selection, code)
        roads = [
            place for place, road in enumerate(network.spec.level_crossings) if road.name in selection.named("road")
        ]
        for place in roads[:1]:
            yield from _of_entry(selection, "level_crossings", place)
        for name in selection.named("fault"):
            for where, _ in (fault for number, fault in enumerate(network.faults) if str(number) == name):
                yield from _of_entry(selection, str(where[0]), where[1])
    if tracks and all(selection.place_of(track, "tracks") is not None for track in tracks):
        yield Form("remove", "", [], lambda data, _: _remove_tracks(data, selection, tracks), "Remove")
    elif len(tracks) == 1 and (index := selection.place_of(tracks[0], "lines")) is not None:
        yield Form("remove", "", [], lambda data, _: _remove_line(data, selection, index), "Remove the whole line")
    elif len(selection.items) == 1 and (codes := selection.stations):
        yield Form("remove", "", [], lambda data, _: _remove_station(data, selection, codes[0]), f"Remove {codes[0]}")


def _fields(model: type[BaseModel], entry: Data, keys: Sequence[str] = ()) -> list[Field]:
    fields = []
    for name, info in model.model_fields.items():
        key, default = info.alias or name, info.default
        if not keys or key in keys:
            value, choices = as_text(get(entry, key)), ("", *_CHOICES.get(key, ()))
            choices = ("", *_WAYS, "none") if (model, key) == (TrackEntry, "signals") else choices
            hint = as_text(default) if isinstance(default, str | int | float) else ""
            hint = f"like {_EXAMPLES[model, key]}" if (model, key) in _EXAMPLES else hint
            fields.append(Field(key, key, value, choices if len(choices) > 1 and value in choices else (), hint))
    return fields


def _form(name: str, title: str, fields: Sequence[Field], entry_in: Callable[[Data], Data]) -> Form:
    def make(data: Data, answers: Answers) -> None:
        for key in answers.changed:
            put(entry_in(data), key, answers.value(key))

    return Form(name, title, fields, make, "Apply")


def _of_track(selection: Selection, track: Track) -> Iterator[Form]:
    data = selection.data
    if (index := selection.place_of(track, "lines")) is not None:
        codes = list(selection.network.spec.lines[index].stations)
        fields = [each for each in _fields(LineEntry, data["lines"][index]) if each.key != "stations"]
        yield _form("line properties", f"Line {codes[0]} to {codes[-1]}", fields, lambda data: data["lines"][index])
    elif (place := selection.place_of(track, "tracks")) is not None:
        form = _form(
            "track",
            f"Track {track.name}",
            _fields(TrackEntry, data["tracks"][place]),
            lambda data: data["tracks"][place],
        )

        def make(data: Data, answers: Answers) -> list[str]:
            form.make(data, answers)
            replace_track(data, track.name, [answers["name"]])
            return [f"track {answers['name']}"]

        yield form._replace(make=make)
    elif track.pplg:
        station = selection.network.spec.stations.get(track.pplg, StationEntry.model_validate({}))
        number = [each.name for each in station.tracks].index(track.label)

        def entry_in(data: Data) -> Data:
            own = _station_in(data, track.part)
            if not isinstance(get(own, "tracks"), list):  # a count becomes a list
                put(own, "tracks", [{"name": each.name, "direction": each.direction} for each in station.tracks])
            entry: Data = get(own, "tracks")[number]
            return entry

        listed = get(get(data.get("stations", {}), track.part, {}), "tracks")
        entry = listed[number] if isinstance(listed, list) else station.tracks[number].model_dump(exclude_none=True)
        yield _form("track", f"Track {track.name}", _fields(StationTrack, entry), entry_in)


def _station_in(data: Data, code: str) -> Data:
    stations = data.setdefault("stations", {})
    entry: Data = stations.setdefault(spelt(stations, code), {})
    return entry


def _of_station(selection: Selection, code: str) -> Form:
    lines = {f"km {index}": index for index, line in enumerate(selection.network.spec.lines) if code in line.stations}
    fields = [Field("code", "code", code)]
    for key, index in lines.items():
        stations = get(selection.data["lines"][index], "stations")
        label = "km" if len(lines) == 1 else f"km, {next(iter(stations))} to {list(stations)[-1]}"
        fields.append(Field(key, label, as_text(get(stations, code))))
    fields += _fields(StationEntry, get(selection.data.get("stations", {}), code, {}), () if lines else ["ari"])

    def make(data: Data, answers: Answers) -> list[str] | None:
        for key in answers.changed:
            if key in lines:
                put(get(data["lines"][lines[key]], "stations"), code, answers[key])
            elif key != "code":
                put(_station_in(data, code), key, answers.value(key))
        if pplg_code(answers["code"]) == code:
            return None
        rename_station(data, code, new := answers.code("code", selection.codes))
        return [f"station {new}"]

    return Form("station properties", f"Station {code}", fields, make, "Apply")


def _of_entry(selection: Selection, key: str, place: str | int) -> Iterator[Form]:
    def remove(data: Data, _: Answers) -> list[str]:
        if isinstance(place, str):
            put(data[key], place, None)
            put(data, key, data[key] or None)
        else:
            drop(data, key, [place])
            data.update({"macro": []} if key == "macro" and key not in data else {})
        return []

    if key in _MODELS:
        title = "Macro part" if key == "macro" else "Level crossing"
        yield _form("entry", title, _fields(_MODELS[key], selection.data[key][place]), lambda data: data[key][place])
    yield Form("remove", "", [], remove, "Remove")


def _remove_tracks(data: Data, selection: Selection, tracks: Sequence[Track]) -> list[str]:
    drop(
        data, "tracks", [place for place in map(partial(selection.place_of, key="tracks"), tracks) if place is not None]
    )
    for track in tracks:
        replace_track(data, track.name, [])
    for key, inner in (("macro", ("node", "edge")), ("level_crossings", ("tracks", "between"))):
        if data.get(key):
            data[key] = [entry for entry in data[key] if any(get(entry, each) for each in inner)]
    return []


def _remove_line(data: Data, selection: Selection, index: int) -> list[str]:
    """With the stations that are on no other."""
    lines = selection.network.spec.lines
    drop(data, "lines", [index])
    for code in lines[index].stations:
        if sum(code in line.stations for line in lines) == 1:
            put(data.get("stations", {}), code, None)
    put(data, "stations", data.get("stations") or None)
    return []


def _remove_station(data: Data, selection: Selection, code: str) -> list[str]:
    lines = [index for index, line in enumerate(selection.network.spec.lines) if code in line.stations]
    if any(len(selection.network.spec.lines[index].stations) == 2 for index in lines):
        raise BadValueError(f"a line needs two stations, and has only {code} and one more", "Remove the line.")
    for index in lines:
        put(get(data["lines"][index], "stations"), code, None)
    put(data.get("stations", {}), code, None)
    put(data, "stations", data.get("stations") or None)
    return _remove_tracks(data, selection, selection.network.infrastructure.stations[code]) if not lines else []
