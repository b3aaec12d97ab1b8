"""The YAML formats: telling them apart, and their JSON Schemas."""

from collections.abc import Set
from typing import Any

from pydantic import BaseModel

from agents.post import PostFile
from bus_adapters.scenarios.crossing.crossing_file import CrossingFile, ProfileFile
from bus_adapters.scenarios.driving.calibration_file import CalibrationFile
from bus_adapters.scenarios.network.network_file import NetworkFile
from bus_adapters.scenarios.scenario import ScenarioFile
from bus_adapters.scenarios.stock_file import StockFile
from bus_adapters.scenarios.timetable_file import TimetableFile
from bus_adapters.sources.hla.federation_file import FederationFile
from bus_adapters.sources.recorded.column_map import ColumnMap
from tads.files.yaml_file import FileModel
from tads.formats.tad_file import TadFile
from tadvisor.studies.regression.settings import RegressSettings

FORMATS: dict[str, type[FileModel]] = {
    "tad": TadFile,
    "regress": RegressSettings,
    "post": PostFile,
    "columns": ColumnMap,
    "scenario": ScenarioFile,
    "network": NetworkFile,
    "stock": StockFile,
    "timetable": TimetableFile,
    "calibration": CalibrationFile,
    "crossing": CrossingFile,
    "profile": ProfileFile,
    "federation": FederationFile,
}


def format_of(keys: Set[str], *others: type[BaseModel]) -> type[BaseModel] | None:
    """The format that shares most keys with a file; on a tie, the first that lacks none of its own."""

    def fit(model: type[BaseModel]) -> tuple[int, bool]:
        required = {name for name, info in model.model_fields.items() if info.is_required()}
        shared = model.model_fields.keys() & keys - {"format"}
        return len(shared), required <= shared

    best = max([*FORMATS.values(), *others], key=fit)
    return best if fit(best)[0] else None


def schema_of(name: str) -> dict[str, Any]:
    """The JSON Schema of one of the `FORMATS`."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **FORMATS[name].model_json_schema()}
