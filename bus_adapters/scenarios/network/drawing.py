"""The schematic of a network, or of the part along some of its stations."""

from collections.abc import Sequence

from bus_adapters.scenarios.fields import as_bad_value, known_name
from bus_adapters.scenarios.network.loading import SimulatedNetwork
from simulator_stub.network.reach import tracks_along
from simulator_stub.schematic.geometry import Schematic
from simulator_stub.schematic.layout import lay_out


def schematic_of(network: SimulatedNetwork, stations: Sequence[str] = ()) -> Schematic:
    """Raises BadValueError for an unknown station, and for a drawing that would be too large."""
    infrastructure = network.infrastructure
    codes = [known_name(code, infrastructure.stations, "station") for code in stations]
    tracks = tracks_along(infrastructure, codes) if codes else list(infrastructure.tracks.values())
    sites = [each.site(()) for each in network.level_crossings.values()]
    with as_bad_value():
        return lay_out(infrastructure, tracks, network.segments(), sites)
