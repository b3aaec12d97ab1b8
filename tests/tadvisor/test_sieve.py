"""Agents that hear only of the trains that matter must say what they say when they hear of all."""

import asyncio
import random
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus_adapters.bundled import CONFIG
from bus_adapters.sources.interface import SourceRequest, Tally, open_source
from bus_adapters.sources.recording import Recorder, moments_of
from tadvisor.playback import play, summary
from tests.support import LOCAL, ZONE, Day, as_if_long, listening_desk, post_of
from tests.tadvisor.test_properties import TRAINS, clock_of

RIVAL = """
area: Rival
rounding: down
tables:
  - station: Wp
    rules:
      - {series: 1600, minutes: [27], from: 1, decide_at: Dvd, goes_first: 4300}
      - {series: route L, minutes: [49], from: 3, up_to: 20, decide_at: Ndb, waits: 14600}
      - {series: 15800, minutes: [27], from: 6, up_to: 600, decide_at: Dmn, waits: route L}
"""


@pytest.fixture(scope="module")
def posts(tmp_path_factory):
    """The bundled one; two agents for one station; a DVL with a TAD of its own."""
    folder, zuidtak = tmp_path_factory.mktemp("posts"), CONFIG / "tads" / "zuidtak.yaml"
    (folder / "rival.yaml").write_text(RIVAL)
    areas = f"[{{name: Zuidtak, pplgs: [Wp], tad: {zuidtak}}}, {{name: Next, pplgs: [Dmn, Hvs]}}]"
    (folder / "post.yaml").write_text(f"post: P\nareas: {areas}\ndvl: {{tad: rival.yaml}}")
    return [post_of(), post_of(zuidtak, folder / "rival.yaml"), post_of(post=folder / "post.yaml")]


def random_days(seed):
    """Most trains are on time. Some are hours late, some fall silent, and some have their plan known only late."""
    chance, rows = random.Random(seed), []
    is_wild = chance.random() < 0.3
    for day in map(Day, ["2018-06-08", "2018-06-09"]):
        for train, stops in TRAINS.items():
            day.plan(train, stops, freight=train == 47712 and chance.random() < 0.5)
            delay_s, time_s = chance.choice([0] * 8 + [85, 150, 240, 420, 700, 7500] + [22_000, 23_500] * is_wild), 0
            for line in list(day._lines[train]):
                for _ in range(chance.choice([0, 1, 1, 1, 2])):
                    delay_s = max(delay_s + chance.randint(-60, 60), -30)
                    time_s = max(time_s + 1, line.planned_s + delay_s) + 30_000 * (chance.random() < 0.01 * is_wild)
                    day.measure(train, line.pplg, delay_s, clock_of(day, time_s))
                    if chance.random() < 0.02:
                        day.cancel(train, "Wp", clock_of(day, time_s + 1))
        unplanned = chance.choice(list(TRAINS))
        rows += [row for row in day.rows if row[1].train != unplanned or row[1].delay_s is not None]
    rows = [(time_s, line._replace(route="L" if line.train in (1524, 4325) else None)) for time_s, line in rows]
    return moments_of(sorted(rows, key=lambda row: row[0]))


def played(path, post, advice_only):
    """The notifications, the summary, and how many lines the agents were given."""
    (desk, told), tally, fed = listening_desk(post), Tally(), []
    desk.on_feed = lambda moment: fed.extend(moment.lines)
    asyncio.run(play(desk, open_source(SourceRequest(str(path), ZONE, tally=tally)), advice_only=advice_only))
    return told, sorted(summary(desk, tally)), len(fed)


def both_ways(seed, post):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "days.csv")
        with path.open("w") as stream:
            list(map(Recorder(stream, LOCAL, is_extended=True).write, random_days(seed)))
        whole = played(path, post, advice_only=False)
        with as_if_long(random.Random(seed).choice([4000, 100_000])):
            return whole, played(path, post, advice_only=True)


@settings(max_examples=30)
@given(st.integers(0, 10**9), st.integers(0, 2))
def test_the_advice_and_the_summary_are_the_same(posts, seed, which):
    whole, sieved = both_ways(seed, posts[which])
    assert sieved[:2] == whole[:2]


def test_the_generated_days_give_advice_and_lose_lines_in_the_sieve(posts):
    whole, sieved = zip(*(both_ways(seed, posts[0]) for seed in range(10)), strict=True)
    assert {each.kind for told, _, _ in sieved for each in told} >= {"connection", "order_change", "consult"}
    assert sum(lines for _, _, lines in sieved) < 0.7 * sum(lines for _, _, lines in whole)
