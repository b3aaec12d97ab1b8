"""The prototypes, for a network that is written track by track. They cut the selected tracks where need be."""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise

from simulator_stub.network.infrastructure import BOTH, DOWN, UP, Track
from simulator_stub.schematic.geometry import point_on
from tads.errors import BadValueError
from tadvisor.editing.forms import Answers, Data, Field, Form, Selection, append, get, put, spelt
from tadvisor.editing.line_prototypes import LOOP_M, line_fields, loop_fields, road_field
from tadvisor.editing.references import replace_track

_BLOCK_M, _END_STATION_M, _CROSSOVER_M, _CROSSOVER_KMH = 1500, 400, 80, 60
_WORDS = {(): "none", (UP,): "up", (DOWN,): "down", BOTH: "both"}
_OTHER_HAND = {"left": "right", "right": "left"}


def on_tracks(selection: Selection) -> Iterator[Form]:
    """All that can be put on the selected tracks. A position is on the first; on others it is in proportion."""
    tracks, infrastructure = selection.tracks, selection.network.infrastructure
    ends = [
        (track, way)
        for track in tracks
        for way in BOTH
        if not infrastructure.leaving(track.high if way == UP else track.low, way)
    ]
    if ends:
        yield _line_on_from(selection, [track for track, way in ends if way == ends[0][1]], ends[0][1])
    if any(track.pplg for track in tracks):
        return
    at = Field("at_m", f"At, m of {tracks[0].length_m:g}", f"{round(tracks[0].length_m / 2)}")
    yield from _stations(selection, at)
    if len(tracks) == 2:
        yield _crossover(selection, at)
    yield _junction(selection, at)
    yield _signal(selection, at)
    yield _level_crossing(selection, at)


def _share(selection: Selection, answers: Answers) -> float:
    return answers.number("at_m", 0, length_m := selection.tracks[0].length_m) / length_m


def _new_name(data: Data, stem: str, keys: Sequence[str] = ("name",)) -> str:
    taken = {str(get(entry, key)).casefold() for entry in data["tracks"] for key in keys}
    return next(name for number in count(2) if (name := f"{stem}.{number}").casefold() not in taken)


def _cut(data: Data, selection: Selection, track: Track, *cuts_m: float) -> list[Data]:
    """Put the parts of a track in the place of its entry, and return them. The first keeps its name."""
    marks_m = [0, *(round(each, 1) for each in cuts_m), track.length_m]
    if any(high_m - low_m < 1 for low_m, high_m in pairwise(marks_m)):
        raise BadValueError(
            f"{track.name} is {track.length_m:g} m long, and has no room for that there", "Choose another place."
        )
    place = next(index for index, entry in enumerate(data["tracks"]) if get(entry, "name").strip() == track.name)
    whole, spec = data["tracks"].pop(place), selection.network.spec.tracks[selection.place_of(track, "tracks") or 0]
    parts: list[Data] = []
    for number, (from_m, to_m) in enumerate(pairwise(marks_m)):
        part, is_last = dict(whole), to_m == track.length_m
        if number:
            put(part, "name", _new_name(data, track.name))
            put(part, "from", get(parts[-1], "to"))
            put(part, "leaves", None)
        if not is_last:
            put(part, "to", _new_name(data, f"{track.name}:cut", ("from", "to")))
            put(part, "joins", None)
        put(part, "length_m", to_m - from_m if spec.length_m else None)
        put(part, "useful_m", None)
        if km := track.km:
            put(part, "km", [round(km[0] + (km[1] - km[0]) * each / track.length_m, 4) for each in (from_m, to_m)])
        put(part, "speeds", _within(get(whole, "speeds", []), [each.m for each in spec.speeds], from_m, to_m))
        put(part, "gradients", _within(get(whole, "gradients", []), [each.m for each in spec.gradients], from_m, to_m))
        _set_signals(part, selection, track, [way for way in track.signals if (is_last if way == UP else not number)])
        data["tracks"].insert(place + number, part)
        parts.append(part)
    names = [get(part, "name") for part in parts]
    for pair in data.get("no_routes", ()):
        beyond = {each.name for each in selection.network.infrastructure.leaving(track.high, UP)}
        pair[:] = [names[-1] if each == track.name and beyond & set(pair) else each for each in pair]
    replace_track(data, track.name, names)
    return parts


def _within(entries: list[Data], spans_m: list[tuple[float, float]], from_m: float, to_m: float) -> list[Data] | None:
    """What lies on a part of a track, counted from its start."""
    return [
        entry | {spelt(entry, "m"): [max(low_m, from_m) - from_m, min(high_m, to_m) - from_m]}
        for entry, (low_m, high_m) in zip(entries, spans_m, strict=True)
        if low_m < to_m and from_m < high_m
    ] or None


def _set_signals(entry: Data, selection: Selection, track: Track, ways: Sequence[int]) -> None:
    word = _WORDS[tuple(way for way in BOTH if way in ways)]
    put(entry, "signals", None if word == selection.network.spec.defaults.signals else word)
    names = {_WORDS[way,]: name for way in ways if (name := track.signal_names[way == DOWN])}
    put(
        entry,
        "signal_names",
        {key: name for key, name in get(entry, "signal_names", {}).items() if name in names.values()} or None,
    )


def _like(entry: Data, **own: object) -> Data:
    """A new entry, with the speed and the power supply of another."""
    return {key.removesuffix("_"): value for key, value in own.items()} | {
        key: get(entry, key) for key in ("speed_kmh", "power") if get(entry, key) and key not in own
    }


def _stations(selection: Selection, at: Field) -> Iterator[Form]:
    def make(data: Data, answers: Answers, more: int, speed_kmh: str | None) -> list[str]:
        code, half_m = answers.code("code", selection.codes), answers.number("useful_m", 1, 1e5) / 2
        made: list[Data] = []
        for track in selection.tracks:
            middle_m = _share(selection, answers) * track.length_m
            made.append(own := _cut(data, selection, track, middle_m - half_m, middle_m + half_m)[1])
            replace_track(data, get(own, "name"), [f"{code}/{len(made)}"])
            for key, value in {
                "name": f"{code}/{len(made)}",
                "station": code,
                "platform_m": answers["platform_m"],
                "signals": None,
            }.items():
                put(own, key, value)
        mains = sorted(zip(selection.tracks, made, strict=True), key=lambda each: -_height_px(selection, each[0]))
        for number in range(more):
            (_, main), hand = (mains[-1], "left") if number % 2 else (mains[0], "right")
            loop = _like(
                main,
                name=f"{code}/{len(made) + number + 1}",
                from_=get(main, "from"),
                to=get(main, "to"),
                length_m=2 * half_m,
            )
            loop |= {
                "station": code,
                "platform_m": answers["platform_m"],
                "usual": "down" if number % 2 else "up",
                "leaves": hand,
                "joins": hand,
            }
            data["tracks"].insert(
                data["tracks"].index(main) + 1, loop | ({"speed_kmh": speed_kmh} if speed_kmh else {})
            )
        if more and len(made) == 1 and not get(made[0], "usual"):
            put(made[0], "usual", "down")
        return [f"station {code}"]

    def station(data: Data, answers: Answers) -> list[str]:
        return make(
            data, answers, int(answers.number("tracks", len(selection.tracks), 40)) - len(selection.tracks), None
        )

    def loop(data: Data, answers: Answers) -> list[str]:
        return make(data, answers, len(selection.tracks), answers["speed_kmh"])

    room_m = max(int(min(track.length_m for track in selection.tracks)) - 20, 1)
    code, useful, speed = Field("code", "Code", selection.new_code()), *loop_fields()
    platform = Field("platform_m", "Platform, m", str(min(340, room_m)))
    tracks = Field("tracks", "Tracks", str(2 * len(selection.tracks)))
    yield Form(
        "station", "Station", [code, at, tracks, useful._replace(value=str(min(400, room_m))), platform], station
    )
    yield Form("loop", "Loop", [code, at, useful._replace(value=str(min(LOOP_M, room_m))), speed, platform], loop)


def _height_px(selection: Selection, track: Track) -> float:
    return point_on(selection.schematic.paths.get(track.name, [(0, 0), (1, 0)]), 0.5)[1]


def _crossover(selection: Selection, at: Field) -> Form:
    one, other = selection.tracks

    def make(data: Data, answers: Answers) -> list[str]:
        share, half_m = _share(selection, answers), min(_CROSSOVER_M / 2, one.length_m / 4, other.length_m / 4)
        start = _cut(data, selection, one, share * one.length_m - half_m)[0]
        end = _cut(data, selection, other, share * other.length_m + half_m)[0]
        hand, name = (
            "right" if _height_px(selection, other) > _height_px(selection, one) else "left",
            _new_name(data, "crossover"),
        )
        own = _like(
            start,
            name=name,
            from_=get(start, "to"),
            to=get(end, "to"),
            length_m=2 * half_m,
            speed_kmh=answers["speed_kmh"],
        )
        data["tracks"].append(own | {"signals": "none", "leaves": hand, "joins": _OTHER_HAND[hand]})
        return [f"track {name}"]

    return Form(
        "crossover",
        f"Crossover from {one.name} to {other.name}",
        [at, Field("speed_kmh", "Speed, km/h", str(_CROSSOVER_KMH))],
        make,
    )


def _add_branch(data: Data, answers: Answers, code: str, label: int, node: str, way: int, **own: object) -> list[Data]:
    """Blocks from a point to a new station's track, in that order."""
    length_m = answers.number("length_km", 0.1, 1000) * 1000
    blocks = max(round(length_m / _BLOCK_M), 1)
    stem, entries = f"to {code} {label}", []
    for number in range(1, blocks + 2):
        near, node = node, f"{stem}:{number}"
        entry: Data = {
            "name": f"{stem}/{number}",
            "from": near if way == UP else node,
            "to": node if way == UP else near,
        }
        if number <= blocks:
            entry |= {"length_m": round(length_m / blocks), "signals": "both"}
        else:
            entry |= {
                "name": f"{code}/{label}",
                "length_m": _END_STATION_M,
                "station": code,
                "platform_m": _END_STATION_M,
            }
        entries.append(entry | {"speed_kmh": answers["speed_kmh"], "power": answers.value("power") or "none", **own})
    data["tracks"] += entries
    return entries


def _line_on_from(selection: Selection, tracks: Sequence[Track], way: int) -> Form:
    def make(data: Data, answers: Answers) -> list[str]:
        code, nodes = answers.code("to", selection.codes), [track.high if way == UP else track.low for track in tracks]
        for label, (track, node) in enumerate(zip(tracks, nodes, strict=True), 1):
            usual = (
                {}
                if len(track.usual_directions) != 1 or len(tracks) == 1
                else {"usual": _WORDS[track.usual_directions]}
            )
            _add_branch(data, answers, code, label, node, way, **usual)
        put(data, "open_ends", [each for each in data.get("open_ends", ()) if each not in nodes] or None)
        return [f"station {code}"]

    return Form("line", "Line", line_fields(selection, selection.new_code()), make)


def _junction(selection: Selection, at: Field) -> Form:
    def make(data: Data, answers: Answers) -> list[str]:
        code, track = answers.code("to", selection.codes), selection.tracks[0]
        node = get(_cut(data, selection, track, _share(selection, answers) * track.length_m)[0], "to")
        way = UP if answers["towards"] == "right" else DOWN
        first = _add_branch(data, answers, code, 1, node, way)[0]
        first["leaves" if way == UP else "joins"] = "left" if answers["side"] == "above" else "right"
        return [f"station {code}"]

    more = [
        Field("towards", "Towards the", "right", ("right", "left")),
        Field("side", "Side", "below", ("above", "below")),
    ]
    return Form("junction", "Junction", [at, *line_fields(selection, selection.new_code()), *more], make)


def _signal(selection: Selection, at: Field) -> Form:
    def make(data: Data, answers: Answers) -> None:
        ways = {"right": [UP], "left": [DOWN], "both ways": list(BOTH)}[answers["for"]]
        for track in selection.tracks:
            before, after = _cut(data, selection, track, _share(selection, answers) * track.length_m)
            for entry, way in ((before, UP), (after, DOWN)):
                _set_signals(entry, selection, track, [way] * (way in ways) + [-way] * (-way in track.signals))
                if way in ways and answers.value("name"):
                    put(entry, "signal_names", get(entry, "signal_names", {}) | {_WORDS[way,]: answers["name"]})

    fields = [
        at,
        Field("for", "For trains to the", "right", ("right", "left", "both ways")),
        Field("name", "Name", hint="none"),
    ]
    return Form("signal", "Signal", fields, make)


def _level_crossing(selection: Selection, at: Field) -> Form:
    def make(data: Data, answers: Answers) -> list[str]:
        """A road lies at a km, so a track without km gets some."""
        share, tracks = _share(selection, answers), selection.tracks
        km = next((round(low + (high - low) * share, 3) for low, high in (each.km for each in tracks if each.km)), None)
        km = round(share * tracks[0].length_m / 1000, 3) if km is None else km
        for track in (each for each in tracks if not each.km):
            kms = [round(km + each * track.length_m / 1000, 4) for each in (-share, 1 - share)]
            put(data["tracks"][selection.place_of(track, "tracks")], "km", kms)
        entry = {
            "name": answers["name"],
            "km": km,
            "tracks": [each.name for each in tracks],
            "station": answers["station"],
        }
        append(data, "level_crossings", entry)
        return [f"road {answers['name']}"]

    watcher = Field("station", "Watched from", next(iter(selection.codes), ""), selection.codes)
    return Form("level_crossing", "Level crossing", [road_field(selection), at, watcher], make)
