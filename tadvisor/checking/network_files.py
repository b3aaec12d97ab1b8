"""Networks from published layouts, and to drawings."""

from collections.abc import Sequence
from pathlib import Path

from bus_adapters.bundled import bundled_named
from bus_adapters.layouts.importing import Wishes, import_layout
from bus_adapters.scenarios.network.drawing import schematic_of
from bus_adapters.scenarios.network.loading import lay_out, load_network
from tads.errors import BadValueError, InputError
from tads.files.text import write_whole, write_whole_bytes
from tads.files.yaml_file import MAX_BYTES, YamlFile
from tadvisor.outputs.files import check_outputs
from tadvisor.ui.charts.track_files import save
from tadvisor.ui.charts.tracks import Layer


def write_network(source: Path, out: Path, wishes: Wishes) -> list[str]:
    """Import a layout, and return the summary. What is written has been read back."""
    source = next(iter(bundled_named(source, ["layouts"], [".railml"])), source)
    check_outputs(out, read=list(source.iterdir()) if source.is_dir() else [source])
    text, summary = import_layout(source, wishes)
    if len(text.encode()) > MAX_BYTES:
        cause = f"makes a network of over {MAX_BYTES // 1_000_000} MB"
        raise InputError.at(source, None, cause, "Choose a part with --stations.")
    lay_out(YamlFile.of_text(out, text))
    with write_whole(out) as stream:
        stream.write(text)
    return summary


def write_drawing(network: Path, out: Path, stations: Sequence[str], layer: Layer) -> None:
    """In the format that the name ends in."""
    if out.suffix.casefold() not in (".svg", ".png"):
        raise InputError.at(out, None, "is no name for a drawing", "End it in .svg or .png.")
    check_outputs(out, read=[network])
    try:
        schematic = schematic_of(load_network(network), stations)
    except BadValueError as bad:
        raise InputError.at(network, None, bad.cause, bad.remedy) from None
    if not schematic.rails:
        raise InputError.at(network, None, "has no track to draw", "Add a line, as `tadvisor edit` can.")
    with write_whole_bytes(out) as stream:
        save(stream, schematic, network.stem, layer, out.suffix.casefold() == ".png")
