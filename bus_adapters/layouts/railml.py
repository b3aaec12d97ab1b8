"""Reads the infrastructure of a railML 2 file."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from bus_adapters.layouts.abreast import Neighbours
from bus_adapters.layouts.pieces import MILEAGE, NAME, USUAL, Mark, Piece, km_at, mileage
from bus_adapters.layouts.railml_elements import DIRECTIONS, Document, TrackElements, names_of
from bus_adapters.layouts.survey import End, Summary, Survey, Tip
from simulator_stub.network.infrastructure import DOWN, LEFT, RIGHT, UP
from tads.errors import quoted
from tads.files.text import counted

_HANDS = {"left": LEFT, "right": RIGHT}
_CONNECTOR_M = 40.0
_SAME_KM = 0.05


def read_railml(path: Path, data: bytes) -> Survey:
    """Raises InputError, with the line, for what cannot be understood."""
    return _Reader(Document(path, data)).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._survey = Survey(Summary(f"railML {document.version}".strip()))
        self._summary = self._survey.summary
        self._track_ends: dict[str, End] = {}  # by the id of their connection
        self._branches: dict[str, tuple[Element, Element, End, End]] = {}  # with its switch, and the ends either side
        self._refs: dict[str, Element] = {}
        self._incoming: list[End] = []  # the branches whose hand can be meant in two ways

    def read(self) -> Survey:
        document = self._document
        tracks = document.root.findall(".//tracks/track")
        if not tracks:
            raise document.error(document.root, "the file has no track", "Export its <infrastructure> too.")
        junctions = [each for track in tracks for each in _junctions(track)]
        self._names = names_of(tracks) | names_of(junctions)
        for rank, track in enumerate(tracks):
            self._add_track(track, rank)
        self._connect()
        self._choose_hands()
        self._check_mileage()
        known = ("infrastructure", "metadata")
        self._summary.left_out.update(
            f"<{each.tag}> element[s]"
            for each in document.root
            if each.tag not in known and document.root.tag != "infrastructure"
        )
        if lines := [str(document.lines[each]) for each in document.astray]:
            listed = ", ".join(lines[:5]) + " and more" * (len(lines) > 5)
            self._summary.left_out[f"element[s] beyond the end of a track, on line[s] {listed}"] = len(lines)
        self._survey.simplify()
        return self._survey

    def _add_track(self, track: Element, rank: int) -> None:
        document, survey, name = self._document, self._survey, self._names[track]
        begin, end = track.find("trackTopology/trackBegin"), track.find("trackTopology/trackEnd")
        if begin is None or end is None:
            raise document.error(track, f"track {quoted(name)} lacks its trackBegin or trackEnd", "Add it.")
        start_m = document.number(begin, "pos", 0)
        whole = Piece(document.number(end, "pos") - start_m, (rank,))
        if not 0 <= whole.length_m <= 1e6:
            raise document.error(end, f"track {quoted(name)} is {whole.length_m:g} m long", "Correct its 'pos'.")
        self._summary.read["track[s]"] += 1
        elements = TrackElements(document, track, whole, start_m, self._summary)
        elements.read()
        whole[NAME].append(Mark(0, whole.length_m, name))
        if direction := DIRECTIONS.get(track.get("mainDir", "")):
            whole[USUAL].append(Mark(0, whole.length_m, None, direction))
        if begin.get("absPos") and end.get("absPos") and whole.length_m:
            from_km, to_km = (document.number(each, "absPos") / 1000 for each in (begin, end))
            if abs(abs(to_km - from_km) - whole.length_m / 1000) < max(_SAME_KM, whole.length_m / 10_000):
                whole[MILEAGE].append(mileage(0, whole.length_m, "", from_km, to_km))
        junctions = sorted(_junctions(track), key=elements.position_m)
        cuts_m = [0, *map(elements.position_m, junctions), whole.length_m]
        parts = [whole.part(*pair) if pair[0] < pair[1] else Piece(0, (rank, pair[0])) for pair in pairwise(cuts_m)]
        for part in parts:
            part[NAME][:] = [Mark(0, part.length_m, name)]
        survey.pieces |= dict.fromkeys(parts)
        for junction, (before, after) in zip(junctions, pairwise(parts), strict=True):
            survey.link(End(before, UP), End(after, DOWN))
            survey.tips[End(before, UP)] = survey.tips[End(after, DOWN)] = Tip(self._names[junction])
            self._summary.read["switch[es]" if junction.tag == "switch" else "crossing[s]"] += 1
            for connection in junction.findall("connection"):
                self._branches[self._note(connection)] = connection, junction, End(before, UP), End(after, DOWN)
        self._add_end(begin, End(parts[0], DOWN))
        self._add_end(end, End(parts[-1], UP))

    def _add_end(self, element: Element, end: End) -> None:
        for each in element:
            name = each.get("name") or each.get("code") or each.get("id") or ""
            if each.tag == "connection":
                self._track_ends[self._note(each)] = end
            elif each.tag in ("openEnd", "macroscopicNode"):
                station = self._document.stations.get(each.get("ocpRef", ""), "")
                self._survey.tips[end] = Tip(name, is_open=True, station=station)
            elif each.tag == "bufferStop":
                self._survey.tips[end] = Tip(name)

    def _note(self, connection: Element) -> str:
        name = connection.get("id") or f"line {self._document.lines[connection]}, {len(self._refs)}"
        if self._refs.setdefault(name, connection) is not connection:
            raise self._document.error(connection, f"two connections have the id {quoted(name)}", "Rename one.")
        return name

    def _connect(self) -> None:
        survey, partners = self._survey, dict[str, str]()
        for name, connection in self._refs.items():
            if (ref := connection.get("ref", "")) not in self._refs or ref == name:
                continue
            if partners.setdefault(name, ref) != ref or partners.setdefault(ref, name) != name:
                cause = f"the connection {quoted(name)} refers to {quoted(ref)}, and one of them to a third"
                raise self._document.error(connection, cause, "Let the two refer to each other.")
        for name in [each for each in self._refs if each not in partners]:
            self._summary.left_out["link[s] to a track that is not in the file"] += 1
            if name in self._track_ends:
                survey.tips[self._track_ends[name]] = Tip(name, is_open=True)
        far_ends = {name: self._track_ends[ref] for name, ref in partners.items() if ref in self._track_ends}
        direct = [(name, ref) for name, ref in partners.items() if name < ref and not far_ends.keys() & {name, ref}]
        for name, ref in direct:
            connector = Piece(_CONNECTOR_M, (len(survey.pieces),))
            connector[NAME].append(Mark(0, _CONNECTOR_M, name))
            survey.pieces[connector] = None
            far_ends |= {name: End(connector, DOWN), ref: End(connector, UP)}
        if direct:
            self._summary.assumed.append(f"{_CONNECTOR_M:g} m for {counted(len(direct), 'link')} from switch to switch")
        by_junction = defaultdict[Element, list[str]](list)
        for name, far in far_ends.items():
            if name in self._track_ends:
                survey.link(self._track_ends[name], far)
            else:
                by_junction[self._branches[name][1]].append(name)
        for junction, names in by_junction.items():
            self._add_branches(junction, [(self._branches[name][0], far_ends[name]) for name in names], names[0])

    def _add_branches(self, junction: Element, branches: list[tuple[Element, End]], any_id: str) -> None:
        survey, (*_, before, after) = self._survey, self._branches[any_id]
        is_diamond = junction.tag == "crossing" and "switch" not in junction.get("type", "").casefold()
        if junction.get("type") == "simpleSwitchCrossing":
            self._summary.assumed.append(f"both curves of the single slip {self._names[junction]}")
        sides: dict[bool, list[End]] = {True: [], False: []}
        for connection, far in branches:
            orientation = connection.get("orientation")
            if orientation not in ("incoming", "outgoing"):  # then the other track runs the same way
                orientation = "outgoing" if far.direction == DOWN else "incoming"
            is_outgoing = orientation == "outgoing"
            if junction.tag == "crossing" and sides[is_outgoing]:
                is_outgoing = not is_outgoing
            survey.link(before if is_outgoing else after, far, not is_diamond)
            sides[is_outgoing].append(far)
            branch, course = far, connection.get("course", "")
            if course == "straight" and junction.tag == "switch":
                branch, course = after if is_outgoing else before, junction.get("trackContinueCourse", "")
            survey.tips[branch] = Tip(self._names[junction], _HANDS.get(course, RIGHT))
            if not is_outgoing and junction.tag == "switch":
                self._incoming.append(branch)
        if junction.tag == "crossing" and sides[True] and sides[False]:
            survey.link(sides[True][0], sides[False][0])
            survey.tips[sides[False][0]] = survey.tips[sides[True][0]]  # it goes straight across

    def _choose_hands(self) -> None:
        """Programs give the course of an incoming branch as seen from the switch, or as seen along the track.

        The reading under which fewest tracks have to cross is taken.
        """
        faces = self._count_faces()
        self._turn_incoming_hands()
        if self._count_faces() <= faces:
            self._turn_incoming_hands()

    def _count_faces(self) -> int:
        return Neighbours(self._survey, with_sidings=True).count_faces()

    def _turn_incoming_hands(self) -> None:
        tips = self._survey.tips
        tips.update({end: tips[end]._replace(hand=-tips[end].hand) for end in self._incoming})

    def _check_mileage(self) -> None:
        """Some programs write each track's own position as its absPos."""

        def km_of(end: End) -> float | None:
            marks = end.piece[MILEAGE]
            return km_at(marks[0], end.piece.length_m * (end.direction == UP)) if marks else None

        pairs = [(km_of(one), km_of(other)) for one, others in self._survey.links.items() for other in others]
        jumps = sum(abs(one - other) > _SAME_KM for one, other in pairs if one is not None and other is not None)
        if jumps > len(pairs) / 8:
            self._summary.assumed.append("no km positions, since absPos jumps from track to track")
            for piece in self._survey.pieces:
                piece[MILEAGE].clear()


def _junctions(track: Element) -> Iterator[Element]:
    return (each for each in track.findall("trackTopology/connections/*") if each.tag in ("switch", "crossing"))
