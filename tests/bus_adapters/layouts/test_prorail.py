"""ProRail's tables, on an invented model: single track through two loops, with a slip between them."""

import pytest

from bus_adapters.bundled import CONFIG
from bus_adapters.scenarios.stock_file import load_stock
from simulator_stub.network.infrastructure import DOWN, UP
from simulator_stub.units import KMH, ModelError
from tads.errors import InputError
from tests.layouts import imported, tracks_taken

SPRINTER = load_stock(CONFIG / "stock" / "dutch.yaml")["sprinter"]
TITLES = {"501": "Meppel", "012": "Meppel - Assen", "654": "Assen"}
# The name, the geocode, the km at its ends, and the switch and side at each end.
PIECES = [
    ("west", "501", -2, 0.5, "SJ_1 V", "1 V"),
    ("m1", "501", 0.5, 1.1, "1 R", "3 L"),
    ("m2", "501", 1.1, 0.5, "3 R", "1 L"),
    ("line", "012", 1.1, 9, "3 V", "5 LE"),
    ("stub", "012", 8.8, 9, "SJ_5 V", "5 RE"),
    ("spur", "012", 9, 9.3, "7 RE", "SJ_7 V"),
    ("on", "012", 9, 12, "7 LE", "9 V"),
    ("curve", "012", 8.98, 9.02, "5 L+R", "7 L+R"),
    ("a1", "654", 12, 12.6, "9 R", "SJ_a V"),
    ("a2", "654", 12, 12.6, "9 L", "SJ_b V"),
]
LINKS = (
    "west+ m1+, m2+ west-, m1+ line+, line- m2+, line+ on+, stub+ spur+, curve- line-, curve+ spur+, on+ a1+, on+ a2+"
)


def comma(number):
    return f"{number:.3f}".replace(".", ",")


@pytest.fixture
def model(tmp_path):
    def table(name, head, rows):
        text = "".join(";".join(map(str, row)) + "\n" for row in [["SPOORTAK_IDENTIFICATIE", *head.split()], *rows])
        (tmp_path / "model" / f"SPOORTAK_{name}11.csv").write_text(text, "latin-1")

    (tmp_path / "model").mkdir()
    ends = " ".join(
        f"{key}_{end}" for end in ("BEGIN", "EIND") for key in ("GEOCODE", "NAAM_GEOCODE", "NR", "KANTCODE")
    )
    lengths = {name: comma(abs(to_km - from_km)) for name, _, from_km, to_km, *_ in PIECES}
    table(
        "",
        f"LENGTE {ends}",
        ([n, lengths[n], g, TITLES[g], *a.split(), g, TITLES[g], *b.split()] for n, g, _, _, a, b in PIECES),
    )
    links = [
        [cell for end in link.split() for cell in (end[:-1], "0-100" if end[-1] == "+" else "100-0")]
        for link in LINKS.split(",")
    ]
    table("TOPO_", "RICHTING SPOORTAK_ASL RICHTING_ASL", links)
    span = "SPOORTAK_LRS_VAN SPOORTAK_LRS_TOT"
    speeds = [
        ("m1", 0, lengths["m1"], 130),
        ("m2", 0, "0,2", ">=40"),
        ("m2", "0,2", "0,6", 60),
        ("line", 0, "7,9", 140),
        ("on", 0, 3, "onbekend"),
    ]
    table("SNELHEDEN_", f"{span} LOKALE_SNELHEID", speeds)
    table(
        "GEOCODEKM_GEO_",
        f"{span} GEOCODE GEOCODE_KM_VAN GEOCODE_KM_TOT",
        ([n, 0, lengths[n], f"{g}__", comma(a), comma(b)] for n, g, a, b, *_ in PIECES),
    )
    bounds = " ".join(f"BEGRENZER{key}_{end}" for end in ("BEGIN", "EIND") for key in ("NAAM", "TYPE"))
    named = [
        [name, "0,1", "0,5", name[1], "S", f"{name}b", "BED_SEIN", f"{name}e", "BED_SEIN"]
        for name in ("m1", "m2", "a1", "a2")
    ]
    named += [
        ["line", "0,2", "7,7", "MA", "S", 10, "BED_SEIN", 12, "BED_SEIN"],
        ["line", 0, "0,2", "w3v-sMA", "S", 3, "WISSEL", 10, "BED_SEIN"],
    ]
    table("SPOOR_WISSEL_NAMEN_", f"{span} OBJECT_NAAM OBJECT_TYPE {bounds}", named)
    return tmp_path / "model"


def test_stations_signals_and_limits_also_of_a_spoortak_against_the_km(model, tmp_path):
    network, summary = imported(model, tmp_path)
    tracks = network.infrastructure.tracks
    assert {code: len(own) for code, own in network.infrastructure.stations.items()} == {"Asn": 2, "Mp": 2}
    assert [(tracks[name].signal_names, tracks[name].km) for name in ("Mp/1", "Mp/2")] == [
        (("m1e", "m1b"), (0.6, 1)),
        (("m2b", "m2e"), (0.6, 1)),
    ]
    assert [(at_m, round(limit / KMH)) for at_m, limit, _ in tracks["Mp/2"].sections] == [(0, 60), (300, 40)]
    assert (tracks["Mp/1"].usual_directions, tracks["Mp/2"].usual_directions) == ((UP,), (DOWN,))
    taken = tracks_taken(network, SPRINTER, "Mp/1", "Asn/1")
    assert sum(each.length_m for each in taken) == 11_900
    assert [each.length_m for each in taken if each.label.startswith("MA")] == [1250] * 6
    assert {round(each.sections[0].limit_m_s / KMH) for each in taken if each.name.startswith("on")} == {140}
    assert "10 spoortakken; 10 signals" in summary


def test_a_single_slip_has_its_one_curve(model, tmp_path):
    network, _ = imported(model, tmp_path, stations=["Stub=012@8.9", "Spur=12@9.15"], geocodes=["12"])
    assert tracks_taken(network, SPRINTER, "Mp", "Spur/spur")
    assert tracks_taken(network, SPRINTER, "Stub/stub", "Spur/spur")
    with pytest.raises(ModelError, match="no track leads"):
        tracks_taken(network, SPRINTER, "Stub/stub", "Asn")


@pytest.mark.parametrize("wishes", [{"stations": ["Meppel", "asn"]}, {"stations": ["Mp"]}, {"geocodes": ["654"]}])
def test_a_cut_ends_at_stations_and_has_no_sidings(model, tmp_path, wishes):
    network, _ = imported(model / "SPOORTAK_TOPO_11.csv", tmp_path, **wishes)
    sources = {name.partition("/")[0] for name in network.infrastructure.tracks}
    assert sources == {"Mp", "Asn", "m1", "m2", "a1", "a2", "line", "on"}


def test_a_station_is_renamed_and_a_halt_placed(model, tmp_path):
    network, _ = imported(model, tmp_path, stations=["X=Meppel", "Halt=012@5"])
    assert {code: own[0].km for code, own in network.infrastructure.stations.items()} == {
        "Halt": (4.8, 5.2),
        "X": (0.6, 1),
    }


@pytest.mark.parametrize(
    ("wishes", "words"),
    [
        ({"stations": ["Mepel"]}, "no station 'Mepel'.*Did you mean 'meppel'"),
        ({"stations": ["H=012@50"]}, "has km 1.1 to 12.0"),
        ({"geocodes": ["999"]}, "no geocode '999'"),
    ],
)
def test_an_unknown_area_is_told(model, tmp_path, wishes, words):
    with pytest.raises(InputError, match=words):
        imported(model, tmp_path, **wishes)


def test_a_faulty_row_and_a_missing_table_are_told(model, tmp_path):
    speeds = model / "SPOORTAK_SNELHEDEN_11.csv"
    speeds.write_text(speeds.read_text().replace(";60", ";fast"))
    with pytest.raises(InputError, match=r"SNELHEDEN_11.csv:4: error: 'fast'"):
        imported(model, tmp_path)
    speeds.unlink()
    with pytest.raises(InputError, match="has no table SPOORTAK_SNELHEDEN_"):
        imported(model, tmp_path)
