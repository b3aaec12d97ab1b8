"""A network that is being edited: what it is now, what can be done to a selection, and doing that."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

from bus_adapters.scenarios.network.drawing import schematic_of
from bus_adapters.scenarios.network.lint import doubts_about
from bus_adapters.scenarios.network.loading import SimulatedNetwork, lay_out
from simulator_stub.physics.stock import Stock
from simulator_stub.schematic.geometry import Schematic
from tads.errors import BadValueError, InputError, Problem
from tads.files.yaml_edit import edited, file_of
from tads.files.yaml_file import YamlFile
from tads.traffic.lines import pplg_code
from tadvisor.editing import line_prototypes, track_prototypes
from tadvisor.editing.document import Document
from tadvisor.editing.forms import Answers, Data, Form, Selection, as_text
from tadvisor.editing.macro_parts import macro_forms
from tadvisor.editing.properties import property_forms

PROTOTYPES = ("line", "station", "loop", "crossover", "junction", "signal", "level_crossing")


class Finding(NamedTuple):
    """What `check` would say; the item that selects it, and the tracks that it is about."""

    problem: Problem
    item: str
    tracks: Sequence[str]


class State(NamedTuple):
    """One text, and all that follows from it."""

    data: Data
    network: SimulatedNetwork
    schematic: Schematic
    findings: Sequence[Finding]


class Editor:
    """A change that would leave nothing to draw is refused. Any other fault is kept, and is among the findings."""

    def __init__(self, path: Path, stations: Sequence[str], stock: Mapping[str, Stock]) -> None:
        """With `stations`, only their part is drawn. Raises InputError for a file that cannot be laid out."""
        self.document, self.stock, self.revision = Document(path), stock, 0
        self._stations = list(map(pplg_code, stations))
        try:
            self.state = self._state_of(self.document.text, is_first=True)
        except BadValueError as bad:
            raise InputError.at(path, None, bad.cause, bad.remedy) from None

    def forms(self, items: Sequence[str]) -> dict[str, Form]:
        """All that can be done with those items selected, by name. The prototypes have the names in `PROTOTYPES`."""
        selection = Selection(self.state.network, self.state.schematic, self.state.data, list(dict.fromkeys(items)))
        return {
            form.name: form for form in (*_prototypes(selection), *macro_forms(selection), *property_forms(selection))
        }

    def do(self, name: str, items: Sequence[str], given: Mapping[str, str]) -> Sequence[str]:
        """Make a form's change, and return what is then selected. Raises BadValueError or InputError to refuse."""
        if not (form := self.forms(items).get(name)):
            raise BadValueError("that cannot be done to what is selected", "Select something else.")
        data = deepcopy(self.state.data) or {"format": "2", "lines": [], "stations": {}, "macro": []}
        selected = form.make(data, Answers(form.fields, given))
        data = {key: value for key, value in data.items() if value or key == "macro" or key in self.state.data}
        if _needs_format_2(data, self.state.network):
            data = ({} if "format" in data else {"format": "2"}) | data | {"format": "2"}
            if not data.get("macro") and not self.state.network.spec.declares_macro and name != "micro":
                data.pop("macro", None)  # which in format 1 says nothing
        text = edited(self.document.text, data)
        self._go_to(self._state_of(text))
        self.document.change(text)
        return items if selected is None else selected

    def undo(self) -> None:
        """Go back one change."""
        self.document.undo()
        self._go_to(self._state_of(self.document.text))

    def redo(self) -> None:
        """Make the last change that was undone again."""
        self.document.redo()
        self._go_to(self._state_of(self.document.text))

    def take_from_disk(self) -> None:
        """Go on with the file as it is now."""
        self._go_to(self._state_of(text := self.document.read()))
        self.document.take_from_disk(text)

    def _go_to(self, state: State) -> None:
        self.state, self.revision = state, self.revision + 1

    def _state_of(self, text: str, is_first: bool = False) -> State:
        file = file_of(self.document.path, text)
        network = lay_out(file)
        shown = [code for code in self._stations if is_first or code in network.infrastructure.stations]
        if shown and not is_first:
            shown += [
                code
                for code in network.infrastructure.stations
                if code not in self.state.network.infrastructure.stations
            ]
        schematic = schematic_of(network, shown)
        self._stations = list(dict.fromkeys([*self._stations, *shown]))
        return State(file.data, network, schematic, list(_findings(network, file)))


def _prototypes(selection: Selection) -> Iterator[Form]:
    yield line_prototypes.new_line(selection)
    tracks, lines = selection.tracks, selection.network.spec.lines
    if tracks and all(selection.place_of(track, "tracks") is not None for track in tracks):
        yield from track_prototypes.on_tracks(selection)
    elif tracks and (index := selection.place_of(tracks[0], "lines")) is not None:
        yield from line_prototypes.on_the_line(selection, index)
    elif on := [index for index, line in enumerate(lines) for code in selection.stations[:1] if code in line.stations]:
        yield line_prototypes.junction_at(selection, on[0])


def _findings(network: SimulatedNetwork, file: YamlFile) -> Iterator[Finding]:
    """A faulty entry is shown at the first track or station that it names."""
    infrastructure = network.infrastructure
    for number, ((key, place), problem) in enumerate(network.faults):
        entry = file.data[str(key)][place] if isinstance(place, int) else []
        values = list(entry.values()) if isinstance(entry, dict) else [entry]
        names = [as_text(name) for value in values for name in (value if isinstance(value, list) else [value])]
        own = [[track.name for track in infrastructure.stations.get(pplg_code(name), ())] or [name] for name in names]
        yield Finding(problem, f"fault {number}", next((each for each in own if each[0] in infrastructure.tracks), []))
    for problem, tracks in doubts_about(network, file):
        yield Finding(problem, f"track {tracks[0].name}", [track.name for track in tracks])


def _needs_format_2(data: Data, before: SimulatedNetwork) -> bool:
    if before.spec.format > 1:
        return False
    new_keys = {
        "lines": {"signals", "crossovers"},
        "tracks": {"speeds", "gradients", "usual", "signal_names", "leaves", "joins"},
    }
    has_none_left = data.get("macro") == [] and bool(before.segments())
    return has_none_left or any(keys & entry.keys() for key, keys in new_keys.items() for entry in data.get(key, ()))
