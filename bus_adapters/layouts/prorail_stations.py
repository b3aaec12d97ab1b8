"""Where the stations are in ProRail's model, which has no list of them: where numbered tracks lie side by side."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from bus_adapters.bundled import CONFIG
from bus_adapters.layouts.abreast import Spot
from bus_adapters.layouts.pieces import MILEAGE, SECTION, SIGNAL, Mark, Mileage, Piece, km_at
from bus_adapters.layouts.prorail import TrackModel
from bus_adapters.layouts.stations import TrackSite, as_code
from bus_adapters.layouts.survey import Survey
from tads.errors import BadValueError, quoted, suggest

_JUNCTION = " Aansl."
_FIRST_YARD = "800"
_SECTION_M = 100, 1200  # what can be a station's track
_LONGEST_PIECE_M = 1600  # of the one that shows a station to be there, and no block of the open line
_APART_KM, _NAMED_WITHIN_KM, _SAME_WITHIN_KM = 2.0, 2.5, 0.5
_PLACE = re.compile(r"(\d{1,3})@(-?\d+(?:\.\d+)?)")


class Place(NamedTuple):
    """A km of a geocode."""

    geocode: str
    km: float

    @property
    def code(self) -> str:
        """For a station there that has no name."""
        return f"{self.geocode}km{self.km:.0f}"


@cache
def _codes() -> dict[str, str]:
    rows = (CONFIG / "places" / "dutch-codes.tsv").read_text("utf-8").splitlines()[1:]
    return {name.casefold(): code for code, name in (row.split("\t") for row in rows)}


def _code_of(name: str) -> str:
    return _codes().get(name.strip().casefold()) or as_code(name)


class Stations:
    """`places` has each by its code. One that no geocode is named after is called like 135km15."""

    def __init__(self, model: TrackModel) -> None:
        self._titles, self._wanted = model.geocodes, set[str]()
        self._stretches = defaultdict[str, list[tuple[Piece, Mark[Mileage]]]](list)
        for piece in model.survey.pieces:
            for mark in piece[MILEAGE]:
                self._stretches[mark.value.line].append((piece, mark))
        found = {geocode: self._find_in(geocode) for geocode in sorted(self._stretches)}
        self.places: dict[str, Place] = {}
        for geocode, places in found.items():
            title = self._titles.get(geocode, " - ")
            if places and " - " not in title and not title.endswith(_JUNCTION):
                self.places.setdefault(_code_of(title), places.pop(0))
        for geocode, places in found.items():
            for name, end_km in self._ends_of(geocode):
                nearest = min(places, key=lambda each: abs(each.km - end_km), default=None)
                if nearest and abs(nearest.km - end_km) < _NAMED_WITHIN_KM and _code_of(name) not in self.places:
                    self.places[_code_of(name)] = places.pop(places.index(nearest))
        self.places |= {each.code: each for places in found.values() for each in places}

    def named(self, text: str) -> str:
        """The code of a station that a user gives by code, by name, as CODE=NAME or as CODE=GEOCODE@KM."""
        code, _, wanted = text.rpartition("=") if text.strip().casefold() not in _codes() else ("", "", text)
        if found := _PLACE.fullmatch(wanted.strip()):
            place = Place(found[1].zfill(3), float(found[2]))
            if not any(self._spots(place)):
                raise BadValueError(
                    f"no track lies at km {place.km:g} of geocode {place.geocode}", self._extent(place.geocode)
                )
            known = [old for old, each in self.places.items() if _is_near(each, place) and old not in self._wanted]
            old = known[0] if known else ""
        else:
            old = _code_of(wanted)
            if old not in self.places:
                raise BadValueError(f"the model shows no station {quoted(wanted)}", self._how_to_place(wanted))
            place = self.places[old]
        new = as_code(code) if code.strip() else old or place.code
        self.places.pop(old, None)
        if (displaced := self.places.get(new)) is not None:
            self.places[displaced.code] = displaced
        self.places[new] = place
        self._wanted.add(new)
        return new

    def sites(self) -> Iterator[TrackSite]:
        """The tracks of all stations. Those that a user has `named` come first, so that no other can take theirs."""
        for code in sorted(self.places, key=lambda each: each not in self._wanted):
            spots = list(self._spots(self.places[code]))
            sections = [spot.piece.at(SECTION, spot.at_m) for spot in spots]
            has_numbers = sum(bool(each and each.value[0].isdigit()) for each in sections) > 1
            for spot, section in zip(spots, sections, strict=True):
                if section and (_has_a_signal(spot.piece, section) or spot.piece.length_m > _LONGEST_PIECE_M):
                    span_m = (section.from_m, section.to_m) if section.length_m <= _SECTION_M[1] else None
                    passes_by = has_numbers and not section.value[0].isdigit()  # the open line has letters
                    yield TrackSite(code, section.value, spot.piece, spot.at_m, span_m, 0 if passes_by else None)
                elif not section and code in self._wanted and not has_numbers:
                    yield TrackSite(code, "", spot.piece, spot.at_m, None, None)

    def _spots(self, place: Place) -> Iterator[Spot]:
        for piece, mark in self._stretches.get(place.geocode, ()):
            if abs(place.km - mark.value.km) < mark.value.km_per_m * mark.length_m / 2:
                yield Spot(piece, mark.middle_m + mark.direction * (place.km - mark.value.km) / mark.value.km_per_m)

    def _kms(self, geocode: str) -> list[float]:
        return [km_at(mark, at_m) for _, mark in self._stretches.get(geocode, ()) for at_m in mark[:2]]

    def _extent(self, geocode: str) -> str:
        if not (kms := self._kms(geocode)):
            return "Check the geocode."
        return f"Geocode {geocode} ({self._titles.get(geocode, 'no name')}) has km {min(kms):.1f} to {max(kms):.1f}."

    def _how_to_place(self, name: str) -> str:
        code, titles = _code_of(name), sorted(self._titles.items(), key=lambda each: len(each[1]))
        near = [geocode for geocode, title in titles if code in map(_code_of, title.split(" - "))]
        guess = suggest(name, [*_codes(), *self.places])
        hint = self._extent(near[0]) if near else guess if guess.startswith("Did") else ""
        return f"Give its place, as {code}=GEOCODE@KM. {hint}".strip()

    def _find_in(self, geocode: str) -> list[Place]:
        """The best first. A low number is more likely to be that of a platform than of a yard."""
        tracks = [
            (km_at(mark, section.middle_m), section, piece)
            for piece, mark in self._stretches[geocode]
            for section in piece[SECTION]
            if mark.from_m <= section.middle_m < mark.to_m and section.value[0].isdigit()
            if _SECTION_M[0] <= section.length_m <= _SECTION_M[1] and _has_a_signal(piece, section)
        ]
        scores = {}
        for km in (km for km, _, piece in tracks if piece.length_m <= _LONGEST_PIECE_M):
            abreast = [section for middle_km, section, _ in tracks if abs(middle_km - km) * 2000 < section.length_m]
            if len(abreast) > 1:
                scores[km] = sum(3 if re.match(r"1?\d(\D|$)", each.value) else 1 for each in abreast)
        places: list[Place] = []
        for km in sorted(scores, key=lambda each: -scores[each]):
            if all(abs(km - each.km) > _APART_KM for each in places):
                places.append(Place(geocode, km))
        return places

    def _ends_of(self, geocode: str) -> Iterator[tuple[str, float]]:
        """The two places in a line section's name, each with its km. The next geocodes tell which is which."""
        names, kms = self._titles.get(geocode, "").split(" - "), self._kms(geocode)
        if len(names) != 2:
            return
        ends_km, votes = [min(kms), max(kms)], 0
        for piece, mark in self._stretches[geocode]:
            for other in (each.value.line for each in piece[MILEAGE] if each.value.line != geocode):
                theirs = self._titles.get(other, "").split(" - ")
                is_low = mark.value.km < sum(ends_km) / 2
                votes += ((names[0] in theirs) - (names[1] in theirs)) * (1 if is_low else -1)
        for name, km in zip(names, ends_km if votes >= 0 else ends_km[::-1], strict=True):
            place = name.removesuffix(_JUNCTION)
            if place not in self._titles.values() and (place == name or place.casefold() in _codes()):
                yield place, km


def pieces_in(model: TrackModel, geocodes: Sequence[str]) -> list[Piece]:
    """All that lies in those geocodes, wholly or in part."""
    for each in geocodes:
        if each.zfill(3) not in model.geocodes:
            raise BadValueError(f"the model has no geocode {quoted(each)}", "Give its number, such as 128.")
    wanted = {each.zfill(3) for each in geocodes}
    return [piece for piece in model.survey.pieces if any(mark.value.line in wanted for mark in piece[MILEAGE])]


def yards_of(survey: Survey) -> list[Piece]:
    """What lies wholly in the geocodes of yards, works and industrial lines."""
    lines = {piece: [mark.value.line for mark in piece[MILEAGE]] for piece in survey.pieces}
    return [piece for piece, own in lines.items() if own and min(own) >= _FIRST_YARD]


def _is_near(one: Place, other: Place) -> bool:
    return one.geocode == other.geocode and abs(one.km - other.km) < _SAME_WITHIN_KM


def _has_a_signal(piece: Piece, section: Mark[str]) -> bool:
    return any(signal.from_m in section[:2] for signal in piece[SIGNAL])
