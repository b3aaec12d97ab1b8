"""`tadvisor check`: validates any of our files, and looks for faults in the TADs among them."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel

from agents.post import Post, PostFile, load_post
from bus_adapters.bundled import bundled_named, source_named
from bus_adapters.contracts.source import SelfSpelling, SourceRequest, Tally
from bus_adapters.scenarios.crossing.crossing_file import CrossingFile
from bus_adapters.scenarios.crossing.description import Description
from bus_adapters.scenarios.crossing.train_table import is_train_table, read_trains
from bus_adapters.scenarios.driving.calibration import load_calibration
from bus_adapters.scenarios.driving.calibration_file import CalibrationFile
from bus_adapters.scenarios.network.lint import doubts_about
from bus_adapters.scenarios.network.loading import network_in
from bus_adapters.scenarios.network.network_file import NetworkFile
from bus_adapters.scenarios.railtoolkit import load_railtoolkit_path, load_railtoolkit_stock
from bus_adapters.scenarios.scenario import Choices, Scenario, ScenarioFile
from bus_adapters.scenarios.stock_file import StockFile, load_stock
from bus_adapters.scenarios.timetable_file import TimetableFile, is_timetable_table, load_timetable
from bus_adapters.sources.hla.federation_file import Federation, FederationFile
from bus_adapters.tables.gtfs_timetable import is_gtfs
from tads.errors import InputError, Problem
from tads.files.text import decode, open_binary
from tads.files.yaml_file import YamlFile
from tads.formats.tad_file import TadFile, load_tad
from tads.rules.lint import check_rules, check_timetable
from tads.rules.tad import Tad
from tadvisor.advisers.likelihood.model import Model, load_model
from tadvisor.checking.formats import FORMATS, format_of
from tadvisor.inputs.locations import Inputs
from tadvisor.service.journal import check_journal
from tadvisor.studies.regression.expected import SUFFIX, read_expected

_MODEL_SHOWS_WITHIN_CHARACTERS = 1 << 20
_JSON_TOKEN = re.compile(r'"(?P<text>(?:[^"\\]|\\.)*+)"?(?P<colon>\s*:)?|[{}\[\]]')
_LOADERS: dict[type[BaseModel], Callable[[Path], object]] = {
    CalibrationFile: load_calibration,
    FederationFile: Federation,
    StockFile: load_stock,
    TimetableFile: load_timetable,
}


class Check:
    """The result of checking some files, which happens when it is made.

    `unreadable` holds what makes a file unusable, and `findings` what is wrong in files that load.
    """

    def __init__(self, files: Sequence[Path], options: Inputs) -> None:
        """`options.location` is the timetable, or empty."""
        self.unreadable: list[Problem] = []
        self.findings: list[Problem] = []
        self.files = [path for name in files for path in bundled_named(name) or [name]]
        self._options = replace(options, location=source_named(options.location))
        self._post = options.load_post()
        self._tads: dict[Path, Tad] = {}
        self._dvl_tads: dict[Path, Tad] = {}
        for path in sorted(self.files, key=_is_table):  # a post first, for its time zone
            try:
                self._check_file(path)
            except InputError as error:
                self.unreadable += error.problems
        self._check_tads()

    @property
    def problems(self) -> list[Problem]:
        """All problems, each once, by file and line."""
        return sorted(dict.fromkeys(self.unreadable + self.findings), key=lambda each: (each.file, each.line or 0))

    def _check_file(self, path: Path) -> None:
        if path.name.endswith(SUFFIX):
            read_expected(path, SourceRequest(str(path), self._post.local.zone, date_order=self._options.date_order))
        elif path.suffix == ".sqlite":
            check_journal(path)
        elif path.suffix.casefold() == ".json" and _is_model(path):
            load_model(path)
        elif is_gtfs(path):
            self._check_scenario(path)
        elif _is_table(path) and is_timetable_table(path):
            load_timetable(path)
        elif _is_table(path) and is_train_table(path):
            deque(read_trains(path), maxlen=0)
        elif _is_table(path):
            deque(replace(self._options, location=str(path)).open(self._post, self._tally()), maxlen=0)
        else:
            file = YamlFile.read(path)
            model = format_of(file.data.keys())
            if "railtoolkit" in str(file.data.get("schema")):
                (load_railtoolkit_path if "paths" in file.data else load_railtoolkit_stock)(path)
            elif model is None:
                remedy = f"`tadvisor schema FORMAT` lists the keys of: {', '.join(FORMATS)}."
                raise InputError.at(path, 1, "has no key of any of our formats", remedy)
            elif model is ScenarioFile:
                self._check_scenario(path)
            elif model is CrossingFile:
                self.findings += Description(file).warnings()
            elif model is NetworkFile:
                self.findings += (each.problem for each in doubts_about(network_in(file), file))
            elif model in _LOADERS:
                _LOADERS[model](path)
            elif model is TadFile:
                self._tads[path.resolve()] = load_tad(path)
            elif model is PostFile:
                self._take_post(load_post(path))
            else:
                file.parse(model)

    def _check_scenario(self, path: Path) -> None:
        """Build a scenario, which reads everything that it names and routes every train."""
        scenario = Scenario(path)
        scenario.build(Choices(), Inputs("").with_defaults_of(scenario).load_post().local.zone, self._tally())

    def _take_post(self, post: Post) -> None:
        self._post = post
        self._tads |= {tad.file.resolve(): tad for tad in post.tads}
        if post.dvl_tad:
            self._dvl_tads[post.dvl_tad.file.resolve()] = post.dvl_tad
            self.findings += _never_consulted(post.dvl_tad, post)

    def _check_tads(self) -> None:
        # A DVL's TAD is meant to go on where an area's stops, so it is compared with itself only.
        of_areas = [tad for path, tad in self._tads.items() if path not in self._dvl_tads]
        for together in (of_areas, *([tad] for tad in self._dvl_tads.values())):
            self.findings += check_rules(together)
        if self._options.location:
            try:
                # A feed's passing points take their minutes from the TADs, as they do in a run.
                post = self._post.with_tads(tad for tad in of_areas if tad not in self._post.tads)
                moments = self._options.open(post, self._tally())
                spellings = moments.spellings if isinstance(moments, SelfSpelling) else post.spellings
                tads = [tad.spelt(spellings) for tad in (*of_areas, *self._dvl_tads.values())]
                self.findings += check_timetable(tads, moments, post.spelt(spellings).network, post.local)
            except InputError as error:
                self.unreadable += error.problems

    def _tally(self) -> Tally:
        return Tally(on_problem=self.findings.append, on_bad_row=self.unreadable.append)


def _is_model(path: Path) -> bool:
    """Whether a JSON file is a model, and no other format. It may be large or cut short, so it is not parsed."""
    with open_binary(path) as stream, decode(stream) as text:
        start = text.read(_MODEL_SHOWS_WITHIN_CHARACTERS)
    keys, depth = set(), 0
    for token in _JSON_TOKEN.finditer(start):
        depth += (token[0] in "{[") - (token[0] in "}]")
        if token["colon"] and depth == 1:
            keys.add(token["text"])
    return format_of(keys, Model) is Model


def _is_table(path: Path) -> bool:
    return path.suffix.casefold() in (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".gz", ".bz2", ".xz", ".zip")


def _never_consulted(dvl_tad: Tad, post: Post) -> Iterator[Problem]:
    area_rules = [rule for tad in post.tads for rule in tad.rules]
    for rule in dvl_tad.rules:
        if not any(other.station == rule.station and other.series.first_shared(rule.series) for other in area_rules):
            cause = f"no area's TAD covers {rule.series} at {rule.station}, so the DVL is never consulted about it"
            yield Problem(str(rule.file), rule.line, cause, "Move the rule to the area's TAD.", "warning")
