"""The generated country, on an invented feed: two lines that cross at C, and a fast train that follows a slow one."""

import csv
import json
from collections import defaultdict

import pytest

from agents.post import load_post
from benchmarks.national_day import generate
from benchmarks.national_spread import Spread

PLACES = {"A": (0, 0), "B": (0, 1), "C": (0, 2), "D": (0, 3), "E": (0, 4), "F": (-2, 2), "G": (-1, 2), "H": (1, 2)}
LINES = [("ABCDE", 0), ("EDCBA", 0), ("BCD", 9), ("FGCH", 4), ("HCGF", 9)]
TRIPS_OF_A_LINE = 55  # more than a series holds


@pytest.fixture
def feed(write, tmp_path):
    (tmp_path / "given").mkdir()
    trips = {f"{stops}-{n}": (stops, 300 + 15 * n + start) for stops, start in LINES for n in range(TRIPS_OF_A_LINE)}
    calls = [
        f"{trip},{place},{stop},{minute // 60}:{minute % 60:02}:00,"
        for trip, (stops, start) in trips.items()
        for place, stop in enumerate(stops)
        for minute in [start + 5 * place]
    ]
    for name, lines in {
        "calendar_dates": ["service_id,date,exception_type", "s,20260105,1"],
        "routes": ["route_id,route_type", "r,2"],
        "stops": ["stop_id,stop_lat,stop_lon", *(f"{s},{52 + y / 20},{5 + x / 12}" for s, (y, x) in PLACES.items())],
        "trips": ["trip_id,service_id,route_id", *(f"{trip},s,r" for trip in trips)],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time", *calls],
    }.items():
        write(f"given/{name}.txt", "\n".join(lines))
    return tmp_path / "given"


def test_posts_cover_all_stations_series_keep_to_one_way_and_both_kinds_of_rule_fire(cli, feed, tmp_path):
    country = generate(feed, tmp_path / "country", posts=2, agents=9)
    posts = [load_post(each) for each in country.posts]
    assert (len(posts), sum(len(post.agents) for post in posts)) == (2, 9)
    assert sorted(pplg for post in posts for area in post.areas for pplg in area.pplgs) == sorted(PLACES)

    stops, ways = defaultdict(str), defaultdict(set)
    for call in csv.DictReader((tmp_path / "country/feed/stop_times.txt").read_text().splitlines()):
        stops[int(call["trip_id"])] += call["stop_id"]
    for train, way in stops.items():
        ways[train // 100].add(way[::-1] if train % 2 else way)
    assert sorted(stops.values()) == sorted([way for way, _ in LINES] * TRIPS_OF_A_LINE)
    assert sorted(map(list, ways.values())) == [["ABCDE"], ["ABCDE"], ["BCD"], ["BCD"], ["FGCH"], ["FGCH"]]

    tads = sorted((tmp_path / "country/tads").iterdir())
    assert " 0 errors" in cli("check", *tads, "--timetable", country.scenario).stdout
    told = map(json.loads, cli("run", country.scenario, "--headless", "--until", "12:00").stdout.splitlines())
    assert {each["kind"] for each in told if each["stage"] == "definite"} >= {"connection", "order_change"}


def test_too_few_stations(feed, tmp_path):
    with pytest.raises(ValueError, match="8 stations make no 13 posts"):
        generate(feed, tmp_path / "country")


def test_percentiles_are_by_nearest_rank():
    assert Spread.of(n / 1000 for n in range(200, 0, -1)) == pytest.approx((100, 198, 200, 200))
