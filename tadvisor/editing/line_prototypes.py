"""The prototypes, for a network that is written as lines and stations."""

from collections.abc import Iterator
from itertools import pairwise

from bus_adapters.scenarios.network.network_file import LineEntry
from tadvisor.editing.forms import Answers, Data, Field, Form, Selection, append, get, put

LOOP_M, LOOP_KMH = 750, 40
_KM = -1e5, 1e5


def line_fields(selection: Selection, to: str, like: LineEntry | None = None) -> list[Field]:
    """What every new line asks."""
    return [
        Field("to", "To station", to),
        Field("length_km", "Length, km", "12"),
        Field("speed_kmh", "Speed, km/h", f"{like.speed_kmh:g}" if like else "120"),
        Field(
            "power",
            "Power supply",
            (like.power or "") if like else selection.network.spec.defaults.power or "1500V",
            hint="none",
        ),
    ]


def new_line(selection: Selection) -> Form:
    """On from the selected station, or on its own."""
    lines = selection.network.spec.lines
    start = next((code for code in selection.stations if any(code in line.stations for line in lines)), None)

    def make(data: Data, answers: Answers) -> list[str]:
        return _add_line(data, answers, selection, answers.code("from"), answers.code("to"), is_up=True)

    like = next((line for line in lines if start in line.stations), None)
    fields = [
        Field("from", "From station", start or selection.new_code()),
        *line_fields(selection, selection.new_code(not start), like),
    ]
    return Form(
        "line", "Line", [*fields, Field("tracks", "Tracks", str(like.tracks) if like else "1", ("1", "2"))], make
    )


def _add_line(data: Data, answers: Answers, selection: Selection, start: str, end: str, is_up: bool) -> list[str]:
    start_km = next((line.stations[start] for line in selection.network.spec.lines if start in line.stations), 0)
    length_km = answers.number("length_km", 0.1, 1000)
    stations = {start: start_km, end: start_km + length_km} if is_up else {end: start_km - length_km, start: start_km}
    entry = {"stations": stations, "tracks": answers["tracks"], "speed_kmh": answers["speed_kmh"]}
    append(data, "lines", entry | ({"power": answers["power"]} if answers.value("power") else {}))
    if answers["tracks"] == "1":  # or each end would be a loop, which nobody has asked for
        for code in (each for each in stations if each not in selection.codes):
            put(data.setdefault("stations", {}), code, get(data["stations"], code, {"tracks": 1}))
    return [f"station {end}"]


def junction_at(selection: Selection, index: int, km: float | None = None) -> Form:
    """A new line from the selected station; or from a km of the open line, which gets a station without platforms."""
    line, code = selection.network.spec.lines[index], selection.new_code() if km is not None else selection.stations[0]

    def make(data: Data, answers: Answers) -> list[str]:
        start = (
            code
            if km is None
            else _insert(data, answers, selection, index, {"tracks": line.tracks, "platform_m": 0, "useful_m": 100})
        )
        return _add_line(data, answers, selection, start, answers.code("to"), answers["towards"] == "right")

    place = [] if km is None else [Field("code", "Junction's code", code), Field("km", "At km", f"{km:g}")]
    more = [Field("tracks", "Tracks", "1", ("1", "2")), Field("towards", "Towards the", "right", ("right", "left"))]
    return Form(
        "junction", "Junction", [*place, *line_fields(selection, selection.new_code(km is not None), line), *more], make
    )


def on_the_line(selection: Selection, index: int) -> Iterator[Form]:
    """All that can be put on the selected block of open line."""
    line, track = selection.network.spec.lines[index], selection.tracks[0]
    km = round(sum(track.km or ()) / 2, 1)
    at, code = Field("km", "At km", f"{km:g}"), Field("code", "Code", selection.new_code())
    platform = Field("platform_m", "Platform, m", "340")

    def station(data: Data, answers: Answers) -> list[str]:
        entry = {"tracks": answers["tracks"]} | {key: answers[key] for key in answers.changed if key == "platform_m"}
        return [f"station {_insert(data, answers, selection, index, entry)}"]

    def loop(data: Data, answers: Answers) -> list[str]:
        sides = ["up", "down"] if line.tracks == 1 else ["up", "up", "down", "down"]
        tracks: list[Data] = [{"name": number, "direction": side} for number, side in enumerate(sides, 1)]
        for each in tracks[:1] + tracks[3:]:
            each["speed_kmh"] = answers["speed_kmh"]
        entry = {"tracks": tracks, "useful_m": answers["useful_m"], "platform_m": answers["platform_m"]}
        return [f"station {_insert(data, answers, selection, index, entry)}"]

    def at_a_km(key: str, title: str) -> Form:
        def make(data: Data, answers: Answers) -> None:
            append(data["lines"][index], key, answers.number("km", *_KM))

        return Form(key.removesuffix("s"), title, [at], make)

    def level_crossing(data: Data, answers: Answers) -> list[str]:
        at_km = answers.number("km", *_KM)
        pairs = (
            pair
            for pair in pairwise(line.stations)
            if (line.stations[pair[0]] - at_km) * (line.stations[pair[1]] - at_km) < 0
        )
        append(
            data,
            "level_crossings",
            {"name": answers["name"], "between": next(pairs, list(line.stations)[:2]), "km": at_km},
        )
        return [f"road {answers['name']}"]

    yield Form("station", "Station", [code, at, Field("tracks", "Tracks", str(2 * line.tracks)), platform], station)
    yield Form("loop", "Loop", [code, at, *loop_fields(), platform], loop)
    if line.tracks == 2:
        yield at_a_km("crossovers", "Crossover")
    yield junction_at(selection, index, km)
    yield at_a_km("signals", "Signal")
    yield Form("level_crossing", "Level crossing", [road_field(selection), at], level_crossing)


def loop_fields() -> list[Field]:
    """What every loop asks."""
    return [Field("useful_m", "Length, m", str(LOOP_M)), Field("speed_kmh", "Loop's speed, km/h", str(LOOP_KMH))]


def road_field(selection: Selection) -> Field:
    """The name of a new level crossing."""
    return Field("name", "Name", f"Road {len(selection.network.spec.level_crossings) + 1}")


def _insert(data: Data, answers: Answers, selection: Selection, index: int, entry: Data) -> str:
    """Put a new station in its place among those of a line."""
    code, km = answers.code("code", selection.codes), answers.number("km", *_KM)
    kms, stations = (
        list(selection.network.spec.lines[index].stations.values()),
        list(get(data["lines"][index], "stations").items()),
    )
    stations.insert(sum((each < km) == (kms[0] < kms[-1]) for each in kms), (code, km))
    put(data["lines"][index], "stations", dict(stations))
    put(data.setdefault("stations", {}), code, entry)
    return code
