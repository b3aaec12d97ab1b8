"""Reads ProRail's track model: a folder of tables about spoortakken, the pieces of track from switch to switch."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path

from bus_adapters.layouts.pieces import (
    DIAMOND,
    MILEAGE,
    NAME,
    SECTION,
    SIGNAL,
    SPEED_KMH,
    Mark,
    Piece,
    km_at,
    mileage,
)
from bus_adapters.layouts.survey import End, Summary, Survey, Tip
from bus_adapters.tables.table import TableFile
from simulator_stub.network.infrastructure import DOWN, LEFT, RIGHT, UP
from tads.errors import BadValueError, InputError, quoted
from tads.files.text import check_readable

_ID, _FROM, _TO = "SPOORTAK_IDENTIFICATIE", "SPOORTAK_LRS_VAN", "SPOORTAK_LRS_TOT"
_FILE = re.compile(r"SPOORTAK_(?:(.+)_)?\d+\.csv(\.\w+)?", re.IGNORECASE)
_HEADINGS = {"0-100": UP, "100-0": DOWN}
_HANDS = {"L": LEFT, "R": RIGHT, "LE": LEFT, "RE": RIGHT}  # E is for a slip, an Engelse wissel
_CURVE_OF_A_SLIP = "L+R"
_SIGNALS = {"BED_SEIN", "MVB_SEIN", "BLOKMARKEERBORD", "BLOKMARKEERLAMP", "BLOKBORD", "STOP_BD", "STOP_BD_STS"}
_ONE_CROSSING_KM = 0.15


def tables_in(folder: Path) -> dict[str, Path]:
    """The model's files by what they hold, such as TOPO. That of the spoortakken themselves has an empty name."""
    found = ((_FILE.fullmatch(path.name), path) for path in sorted(folder.iterdir()))
    return {(match[1] or "").upper(): path for match, path in found if match}


class TrackModel:
    """The whole model as a survey, with the names of its geocodes. Raises InputError for a row that is faulty."""

    def __init__(self, folder: Path) -> None:
        self.survey, self.geocodes = Survey(Summary("ProRail's track model")), dict[str, str]()
        self._folder, self._tables = folder, tables_in(folder)
        self._pieces: dict[str, Piece] = {}
        self._curves: dict[str, list[End]] = {}  # for each curve of a slip, the two ends that it joins
        self._hands: dict[End, int] = {}
        self._straight: set[frozenset[End]] = set()
        self._crossings = defaultdict[str, list[tuple[Piece, float]]](list)
        ends = [f"{each}_{end}" for end in ("BEGIN", "EIND") for each in ("GEOCODE", "NAAM_GEOCODE", "NR", "KANTCODE")]
        self._read("", self._add_piece, _ID, "LENGTE", *ends)
        self._read("TOPO", self._add_link, _ID, "RICHTING", "SPOORTAK_ASL", "RICHTING_ASL")
        self._read("SNELHEDEN", self._add_speed, _ID, _FROM, _TO, "LOKALE_SNELHEID")
        self._read("GEOCODEKM_GEO", self._add_km, _ID, _FROM, _TO, "GEOCODE", "GEOCODE_KM_VAN", "GEOCODE_KM_TOT")
        bounds = [f"BEGRENZER{each}_{end}" for end in ("BEGIN", "EIND") for each in ("NAAM", "TYPE")]
        self._read("SPOOR_WISSEL_NAMEN", self._add_object, _ID, _FROM, _TO, "OBJECT_NAAM", "OBJECT_TYPE", *bounds)
        if self._tables:
            self.survey.summary.left_out[f"table[s] ({', '.join(self._tables)})"] = len(self._tables)
        for joined in self._curves.values():
            for one, other in combinations(dict.fromkeys(joined), 2):
                self.survey.link(one, other)
        self._mark_branches()
        self._pair_crossings()
        self.survey.simplify()

    def _read(self, table: str, take: Callable[..., None], *columns: str) -> None:
        if table not in self._tables:
            cause = f"has no table SPOORTAK_{table + '_' if table else ''}<version>.csv"
            raise InputError.at(
                self._folder, None, cause, "Name the folder of ProRail's track model, or a railML file."
            )
        file = TableFile(self._tables.pop(table), {name: name for name in columns}, columns)
        for line, cells in file.rows():
            try:
                take(*file.pick(cells))
            except BadValueError as bad:
                raise InputError.at(file.path, line, bad.cause, bad.remedy) from None

    def _add_piece(self, name: str, length_km: str, *ends: str) -> None:
        if name in self._pieces:
            raise BadValueError(f"the spoortak {quoted(name)} stands twice", "Keep one of the two.")
        self.survey.summary.read["spoortak[ken]"] += 1
        if ends[3] == _CURVE_OF_A_SLIP:
            self._curves[name] = []
            return
        piece = self._pieces[name] = Piece(max(round(_number(length_km) * 1000), 1), (len(self._pieces),))
        piece[NAME].append(Mark(0, piece.length_m, name))
        self.survey.pieces[piece] = None
        for direction, (geocode, title, number, side) in ((DOWN, ends[:4]), (UP, ends[4:])):
            check_readable(title)
            self.geocodes.setdefault(geocode.zfill(3), title)
            self.survey.tips[End(piece, direction)] = Tip(f"{geocode.zfill(3)}/{number}")
            self._hands[End(piece, direction)] = _HANDS.get(side, 0)

    def _add_link(self, name: str, heading: str, next_name: str, next_heading: str) -> None:
        if not {heading, next_heading} <= _HEADINGS.keys():
            raise BadValueError(f"{quoted(heading)} or {quoted(next_heading)} is no direction", "Write 0-100 or 100-0.")
        ends = [
            End(self._pieces[each], direction)
            for each, direction in ((name, _HEADINGS[heading]), (next_name, -_HEADINGS[next_heading]))
            if each in self._pieces
        ]
        if curve := next((each for each in (name, next_name) if each in self._curves), None):
            self._curves[curve] += ends
        elif len(ends) == 2:
            self.survey.link(ends[0], ends[1])
            self._straight.add(frozenset(ends))
        else:
            self.survey.summary.left_out["link[s] to a spoortak that is not in the model"] += 1

    def _stretch(self, name: str, from_km: str, to_km: str) -> tuple[Piece, float, float] | None:
        if piece := self._pieces.get(name):
            from_m, to_m = sorted(min(max(round(_number(each) * 1000), 0), piece.length_m) for each in (from_km, to_km))
            return (piece, from_m, to_m) if from_m < to_m else None
        if name not in self._curves:
            self.survey.summary.left_out["row[s] about a spoortak that is not in the model"] += 1
        return None

    def _add_speed(self, name: str, from_km: str, to_km: str, speed: str) -> None:
        if found := self._stretch(name, from_km, to_km):
            limit_kmh = 0 if speed.casefold() in ("", "onbekend") else _number(speed.removeprefix(">="))
            if limit_kmh >= 1:
                found[0][SPEED_KMH].append(Mark(*found[1:], min(limit_kmh, 600)))

    def _add_km(self, name: str, from_km: str, to_km: str, geocode: str, *kms: str) -> None:
        if found := self._stretch(name, from_km, to_km):
            line = geocode.partition("_")[0].zfill(3)
            found[0][MILEAGE].append(mileage(*found[1:], line, _number(kms[0]), _number(kms[1])))

    def _add_object(self, name: str, from_km: str, to_km: str, own_name: str, kind: str, *bounds: str) -> None:
        """A signal faces out of the named track that it bounds. A name like w9Av-sFA is of the bit between two."""
        if not (found := self._stretch(name, from_km, to_km)):
            return
        piece, from_m, to_m = found
        if kind == "K":
            self._crossings[own_name].append((piece, (from_m + to_m) / 2))
        elif kind == "S" and own_name and "-" not in own_name:
            piece[SECTION].append(Mark(from_m, to_m, own_name))
            for at_m, direction, (signal, bound) in ((from_m, DOWN, bounds[:2]), (to_m, UP, bounds[2:])):
                if bound in _SIGNALS:
                    piece[SIGNAL].append(Mark(at_m, at_m, signal, direction))
                    self.survey.summary.read["signal[s]"] += 1

    def _mark_branches(self) -> None:
        """The model has a left and a right leg. The branch is that of a crossover, or the slower, or the shorter."""
        survey = self.survey

        def straightness(end: End) -> tuple[bool, float, bool, float]:
            here, there = (survey.tips[each].name for each in (end, end.other))
            is_crossover = here[:-1] == there[:-1] and {here[-1], there[-1]} == {"A", "B"}
            limit = end.piece.at(SPEED_KMH, end.piece.length_m * (end.direction == UP))
            return not is_crossover, limit.value if limit else 0, bool(survey.links[end.other]), end.piece.length_m

        for end, node in survey.nodes().items():
            if end != node[0][0]:
                continue
            ends = [*node[0], *node[1]]
            survey.summary.read["switch[es]"] += len(ends) > 2
            pairs = [(one, other) for one in node[0] for other in node[1]]
            for pair in pairs:
                survey.link(*pair, is_a_way=False)  # where the model has a way, that stays
            straight = [pair for pair in pairs if frozenset(pair) in self._straight] or pairs
            fans = [place for place, side in enumerate(node) if len(side) > 1]
            main = max(straight, key=lambda pair: sorted(straightness(pair[each]) for each in fans), default=ends)
            for each in (each for each in ends if each not in main and len(node[each in node[1]]) > 1):
                survey.tips[each] = survey.tips[each]._replace(hand=self._hands[each] or RIGHT)

    def _pair_crossings(self) -> None:
        for number, pair in enumerate(self._crossing_pairs()):
            self.survey.summary.read["crossing[s]"] += 1
            for piece, at_m in pair:
                piece[DIAMOND].append(Mark(at_m, at_m, number))

    def _crossing_pairs(self) -> Iterator[tuple[tuple[Piece, float], tuple[Piece, float]]]:
        """Crossings in different yards may have one name."""
        for spots in self._crossings.values():
            for one, other in combinations(spots, 2):
                kms = [km_at(mark, at_m) for piece, at_m in (one, other) if (mark := piece.at(MILEAGE, at_m))]
                is_near = len(kms) == 2 and abs(kms[0] - kms[1]) < _ONE_CROSSING_KM
                if one[0] is not other[0] and (is_near or len(spots) == 2):
                    yield one, other


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e5:
        raise BadValueError(f"{quoted(text)} is no length, km or speed", "Write a number like 12,6.")
    return value
