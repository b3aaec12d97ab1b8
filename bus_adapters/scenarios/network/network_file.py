"""The network format. `loading.py` turns it into tracks."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from bus_adapters.scenarios.fields import Gradient, Km, Length, Metres, Name, Power, Seconds, Speed
from bus_adapters.tables import values
from simulator_stub.network.macro import MacroModel
from tads.errors import BadValueError
from tads.files.fields import Code, listed, one_of, one_or_more, whole_number
from tads.files.yaml_file import FileModel, format_up_to

TrackDirection = Annotated[Literal["up", "down", "both"], one_of("up", "down", "both")]
SignalsFor = Annotated[Literal["up", "down", "both", "none"], one_of("up", "down", "both", "none")]
Hand = Annotated[Literal["left", "right"], one_of("left", "right")]
MacroModelName = Annotated[MacroModel, one_of("fluid", "shared", "directional")]
NameList = Annotated[list[Name], BeforeValidator(listed), one_or_more({"type": ["string", "boolean", "integer"]})]


class AriEntry(FileModel):
    """How routes are set. What a station leaves out is as for the network."""

    mode: Annotated[Literal["plan", "fcfs", "off"], one_of("plan", "fcfs", "off"), WithJsonSchema({})] | None = None
    set_ahead_s: Seconds | None = Field(None, description="The set time, before the planned time. Default 240.")
    frame_s: Seconds | None = Field(None, description="ARI drops a line so long after its planned time. Default 180.")
    reaction_s: Seconds | None = Field(None, description="The controller's time to set a route. Default 45.")


class StationTrack(FileModel):
    """One track of a station. What it leaves out is as for its station."""

    name: Name
    direction: TrackDirection = Field("both", description="Who uses it, unless a timetable says otherwise.")
    platform_m: Metres | None = Field(None, description="0 for a through track.")
    useful_m: Length | None = None
    speed_kmh: Speed | None = None
    power: Power | None = None


def _numbered_tracks(value: object) -> object:
    """Expand a count of tracks: the first half for up trains, the second for down, a middle one for both."""
    if isinstance(value, list):
        return value
    count = whole_number("a number of tracks", 1, 40)(value)
    sides = ["up"] * (count // 2) + ["both"] * (count % 2) + ["down"] * (count // 2)
    return [{"name": str(number), "direction": side} for number, side in enumerate(sides, 1)]


class StationEntry(FileModel):
    """A station, junction or passing loop. Each track of each line is switched to each of its tracks."""

    tracks: Annotated[
        list[StationTrack],
        Field(min_length=1),
        BeforeValidator(_numbered_tracks, json_schema_input_type=int | list[StationTrack]),
    ] = Field(2, validate_default=True)
    platform_m: Metres = 340
    useful_m: Length = Field(400, description="The length of its tracks between the signals.")
    speed_kmh: Speed | None = Field(None, description="Left out: that of the line.")
    flyover: bool = Field(False, description="Whether routes cross each other without conflict.")
    ari: AriEntry = AriEntry()


class SpeedEntry(FileModel):
    """A speed limit between two km positions, in place of the line's."""

    km: tuple[Km, Km]
    speed_kmh: Speed


class GradientEntry(FileModel):
    """A gradient between two km positions."""

    km: tuple[Km, Km]
    per_mille: Gradient = Field(description="Rising in the up direction.")


class LineEntry(FileModel):
    """Stations, and the open line between them. Up is the order in which they are listed."""

    stations: dict[Code, Km] = Field(min_length=2, description="Each with the km position of its middle.")
    tracks: Annotated[int, BeforeValidator(whole_number("a number of tracks", 1, 2))] = 2
    wrong_line: bool = Field(True, description="Whether a train can be sent over the other of two tracks.")
    speed_kmh: Speed
    block_m: Annotated[Length, Field(ge=100)] = Field(1500, description="The usual distance between signals.")
    power: Power | None = None
    speeds: list[SpeedEntry] = []
    gradients: list[GradientEntry] = []
    signals: list[Km] = Field([], description="Block signals at exactly these km. The others keep `block_m` apart.")
    crossovers: list[Km] = Field([], description="Where a train can change between its two tracks, in km.")


class TrackSpeed(FileModel):
    """A speed limit on a part of a track."""

    m: tuple[Metres, Metres] = Field(description="From where to where, counted from the track's `from`.")
    speed_kmh: Speed
    direction: TrackDirection = "both"


class TrackGradient(FileModel):
    """A gradient on a part of a track."""

    m: tuple[Metres, Metres]
    per_mille: Gradient


class SignalNames(FileModel):
    """What the signals at a track's ends are called."""

    up: Name | None = None
    down: Name | None = None


class TrackDefaults(FileModel):
    """What holds for each of `tracks` that does not say otherwise."""

    speed_kmh: Speed | None = None
    power: Power | None = None
    signals: SignalsFor = "both"


class TrackEntry(FileModel):
    """One track circuit between two named points. Where tracks fan out from a point there is a switch."""

    name: Name
    low: Name = Field(alias="from")
    high: Name = Field(alias="to")
    length_m: Length | None = Field(None, description="Left out: from its km positions.")
    km: tuple[Km, Km] | None = None
    speed_kmh: Speed | None = Field(None, description="Needed, unless `defaults` gives it.")
    speeds: list[TrackSpeed] = []
    per_mille: Gradient = 0
    gradients: list[TrackGradient] = []
    power: Power | None = None
    direction: TrackDirection = Field("both", description="Who may use it.")
    usual: TrackDirection | None = Field(None, description="Who uses it, as long as others have another way.")
    signals: SignalsFor | None = Field(None, description="Who meets a signal at its end. Default: both.")
    signal_names: SignalNames = SignalNames()
    leaves: Hand | None = Field(None, description="It is the branch of the switch at `from`: on this side, looking up.")
    joins: Hand | None = Field(None, description="The same for the switch at `to`.")
    station: Code | None = Field(None, description="Makes it a track of this PPLG, where trains can call.")
    platform_m: Metres = 0
    useful_m: Length | None = None


class MacroEntry(FileModel):
    """A connected part that a hybrid run treats macroscopically."""

    node: NameList = Field([], description="Stations, with the lines between them; and tracks, by name.")
    edge: NameList = Field(
        [], description="Two stations of a line, for all that lies between them; or tracks, by name."
    )
    model: MacroModelName | None = None


class LevelCrossingEntry(FileModel):
    """A road that crosses the line."""

    name: Annotated[Name, AfterValidator(values.text)]
    km: Km
    between: tuple[Code, Code] | None = Field(None, description="Two stations of its line.")
    tracks: NameList = Field([], description="In place of `between`: the tracks that it crosses, by name.")
    station: Code | None = Field(None, description="The PPLG whose TRDL watches it. Left out: the first of `between`.")
    description: str | None = Field(None, description="A crossing file: a path from this file, or a bundled name.")

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if bool(self.between) == bool(self.tracks) or not self.pplg:
            raise BadValueError("its place is not clear", "Give 'between'; or 'tracks' and 'station'.")
        return self

    @property
    def pplg(self) -> str:
        """The PPLG whose TRDL watches the crossing; empty if the entry names none."""
        return self.station or (self.between[0] if self.between else "")


class NetworkFile(FileModel):
    """A railway network."""

    format: Annotated[int, format_up_to(2), Field(ge=1, le=2, description="Its version.")] = 1
    lines: list[LineEntry] = []
    stations: dict[Code, StationEntry] = {}
    defaults: TrackDefaults = TrackDefaults()
    tracks: list[TrackEntry] = []
    no_routes: list[tuple[Name, Name]] = Field([], description="Pairs of tracks that meet, with no way between them.")
    turns: list[Name] = Field([], description="Points where two tracks meet with the same end, and up becomes down.")
    open_ends: list[Name] = Field([], description="Points where the line goes on, outside the network.")
    crossings: list[tuple[Name, Name]] = Field([], description="Pairs of tracks that cross each other on the level.")
    level_crossings: list[LevelCrossingEntry] = []
    ari: AriEntry = AriEntry()
    macro: list[MacroEntry] = Field([], description="Left out: all open line. In format 2, [] is none.")

    @property
    def declares_macro(self) -> bool:
        """Whether it says itself which parts are macro."""
        is_format_2 = self.format > 1 or "defaults" in self.model_fields_set
        return bool(self.macro) or (is_format_2 and "macro" in self.model_fields_set)
