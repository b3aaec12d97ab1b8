"""Kills the parts of a served post at seeded moments, and holds its advice against that of a run in memory.

It needs Prosody. Run it from the project's root: .venv/bin/python -m benchmarks.faults [KILLS [RUNS AT ONCE]]
"""

import asyncio
import random
import re
import signal
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path

from agents.post import load_post
from benchmarks.many_days import in_memory, record_of, simulated
from tadvisor.service.access import bus_for
from tadvisor.service.attached import Attached
from tadvisor.session.requests import ReloadRules
from tests.deployment import Deployment, with_prosody
from tests.support import record, until

VICTIMS = ["server", "trdl", "dvl", "console", "source"]
FAULTS = [
    *((victim, "at random") for victim in VICTIMS),
    *((victim, "in a checkpoint") for victim in ("source", "trdl")),
    *((victim, "in a reload") for victim in ("source", "trdl", "server")),
]
_DAYS, _SPEED = 2, 1200
_RELOAD_TAKES_S = 0.25


class Saboteur:
    """Kills the parts of one deployment. Before a reload it gives each connection another limit."""

    def __init__(self, post: Deployment, chance: random.Random) -> None:
        self._post, self._chance, loaded = post, chance, load_post(post.post)
        self.session = Attached(loaded, bus_for(loaded, ["console"], post.folder, print), "console")
        self._requests: list[asyncio.Task[object]] = []

    async def kill(self, victim: str, when: str, after_reload_s: float = 0) -> tuple[float, float] | None:
        """Returns the times that `Deployment.crash` does; None if the source ended first."""
        program, console = self._post.programs[victim], self._post.programs["console"].process
        if when == "in a checkpoint":
            program.process.send_signal(signal.SIGUSR1)
            await until(lambda: (program.process.returncode, console.returncode) != (None, None), 300)
        elif when == "in a reload":
            await self._reload()
            await asyncio.sleep(after_reload_s)
        return await self._post.crash(victim) if console.returncode is None else None

    async def _reload(self) -> None:
        path = self._post.folder / "tads" / "zuidtak.yaml"
        draft = path.with_suffix(".new")
        draft.write_text(re.sub(r"up_to: \d,", lambda _: f"up_to: {self._chance.randint(2, 7)},", path.read_text()))
        draft.replace(path)
        await until(lambda: not self.session.trouble)
        self._requests.append(asyncio.create_task(self._ask_to_reload()))

    async def _ask_to_reload(self) -> None:
        """A reload is refused while the desk waits for an agent that was killed first. An operator asks again."""
        while "waiting for an agent" in ((await self.session.do(ReloadRules())).refusal or ""):
            pass


async def one_run(seed, folder, recording, times_s):
    """Whether the console printed exactly the advice of a run in memory, with the same edits at the same times."""
    chance = random.Random(seed)
    async with Deployment(with_prosody(folder), module="benchmarks.doomed") as post:
        console = await post.start_all(recording, "--speed", _SPEED, "--wait", 600)
        await until(lambda: console.out)
        saboteur = Saboteur(post, chance)
        attached = asyncio.create_task(saboteur.session.run())
        while times := await saboteur.kill(*(fault := chance.choice(FAULTS)), chance.uniform(0, _RELOAD_TAKES_S)):
            times_s[fault].append(times)
            await asyncio.sleep(chance.uniform(0, 1))
        attached.cancel()
        with suppress(asyncio.CancelledError):
            await attached
        assert await console.ended() == 0
    expected = await asyncio.to_thread(in_memory, recording, record_of(folder / "state"))
    return console.records == [each | {"number": number} for number, each in enumerate(expected, 1)]


async def main(kills=1000, at_once=4):
    times_s, results, seeds = defaultdict(list), [], count()

    async def runs(recording):
        while sum(map(len, times_s.values())) < kills:
            with tempfile.TemporaryDirectory() as own:
                results.append(await one_run(next(seeds), Path(own), recording, times_s))
            done = f"{sum(results)} of {len(results)} runs gave exactly the advice of the run in memory"
            print(f"{done}; {sum(map(len, times_s.values()))} kills", file=sys.stderr)

    with tempfile.TemporaryDirectory() as folder:
        moments = (moment for day in range(_DAYS) for moment in simulated(date(2018, 6, 5 + day), Path(folder)))
        recording = record(moments, Path(folder) / "days.csv")
        await asyncio.gather(*(runs(recording) for _ in range(at_once)))
    print("| Killed | When | Times | Shown within | Whole again after its start, within |\n|---|---|---|---|---|")
    for victim, when in filter(times_s.get, FAULTS):
        shown_s, whole_s = map(max, zip(*times_s[victim, when], strict=True))
        figures = "| |" if victim == "console" else f"{shown_s:.1f} s | {whole_s:.1f} s |"
        print(f"| {victim} | {when} | {len(times_s[victim, when])} | {figures}")
    return all(results)


if __name__ == "__main__":
    sys.exit(not asyncio.run(main(*map(int, sys.argv[1:]))))
