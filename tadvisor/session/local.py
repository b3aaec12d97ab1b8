"""A run as a console sees and steers it. Nothing here draws."""

import math
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Protocol

from agents.messages import Section
from agents.post import Post
from bus_adapters.contracts.source import SelfSpelling
from bus_adapters.contracts.steering import RefusedError
from bus_adapters.contracts.transport import BusError
from tads.traffic.schedule import Schedule
from tadvisor.advisers.outlook import Forecaster
from tadvisor.engine.board import Board, Entry
from tadvisor.engine.engine import RunFailure
from tadvisor.engine.events import BoardChanged, MomentFed, MomentRecalled, RulesChanged
from tadvisor.engine.status import (
    BusState,
    Pace,
    Phase,
    Status,
    interruptions,
    lasting_alerts,
    source_trouble,
    stale_numbers,
)
from tadvisor.inputs.locations import Inputs
from tadvisor.session.chart import Chart, ChartBuilder
from tadvisor.session.misfits import DailyMisfits
from tadvisor.session.requests import (
    Accept,
    Acknowledge,
    AskChart,
    AskWhy,
    AskWhyNot,
    ChangePace,
    ReloadRules,
    Reply,
    Request,
    SetTadGoal,
)
from tadvisor.session.run import Run
from tadvisor.session.track_view import TrackViews
from tadvisor.session.view import Choice, Scene, SceneBuilder


class Session(Protocol):
    """A run in this process, or one that we are attached to."""

    post: Post
    board: Board

    @property
    def error(self) -> RunFailure | None:
        """What has ended the run for good, if anything."""

    @property
    def status(self) -> Status:
        """How the run is doing now."""

    def scene(self, choice: Choice) -> Scene:
        """What to show beside the advice."""

    async def do(self, request: Request) -> Reply:
        """Carry out what the controller asks, or say why not."""

    async def run(self) -> None:
        """Keep the session going, until this is cancelled or has set `error`."""


class LocalSession:
    """The `Session` of a run in this process. Of several on one engine, only one is run."""

    def __init__(self, run: Run) -> None:
        self.engine, self.desk, self.post, self.board = run.engine, run.desk, run.post, run.desk.board
        self.pacer, self.at_rest, self.summary = run.engine.pacer, run.engine.at_rest, run.summary
        self.input_warnings = 0
        self.remarks: list[str] = []
        self.gaps: list[str] = []
        self._refused_earlier = Counter[str]()
        self.on_request: Callable[[str, Request], None] = lambda *_: None  # with the account
        self.waits_for_others = False  # then it says who is missing at the start, too
        self.reload_rules: Callable[[], Awaitable[Sequence[Section]]] | None = None  # if it is served
        self._misfits: DailyMisfits | None = None
        if self.desk.executor:
            self.desk.executor.source.ticks = True
        if self.engine.schedule is None:
            self.engine.schedule = Schedule(self.post.local)
        self.schedule = self.engine.schedule
        lines_from = self.engine.source
        self.spellings = (lines_from if isinstance(lines_from, SelfSpelling) else self.post).spellings
        model = run.model
        self._forecaster, self._track_views = Forecaster(model), TrackViews(model)
        self._show(self.post)
        self.desk.events.subscribe(RulesChanged, lambda event: self._show(event.post))

    def _show(self, post: Post) -> None:
        self.post, executor = post, self.desk.executor
        self._scenes = SceneBuilder(post, self.schedule, executor.source if executor else None)
        self._charts = ChartBuilder(post, self.schedule)
        self._areas = list(dict.fromkeys(area.name for area in post.areas))
        self._tad_agents = [area.agent for area in post.areas if area.tads] + [post.dvl] * bool(post.dvl_tad)
        if self._misfits:
            self._misfits.take_rules(post)

    def watch_fit_daily(self, inputs: Inputs) -> None:
        """Have the status say once a service day where the rules do not fit the traffic."""
        self._misfits = misfits = DailyMisfits(self.post, None if self.engine.is_live else inputs)
        self.desk.events.subscribe(MomentFed, lambda event: misfits.take(event.moment))
        self.desk.events.subscribe(MomentRecalled, lambda event: misfits.take(event.moment))
        self.engine.tally.unplayed_to.append(misfits.take_unplayed)

    def forget_past_alerts(self) -> None:
        """Take off the banner what has happened and cannot be mended, or it would stay there all year."""
        self.input_warnings, self.gaps = 0, []
        self._refused_earlier = Counter(self.desk.transport.health.refused)
        self.desk.faults.clear()

    @property
    def error(self) -> RunFailure | None:
        """What has ended the run for good, if anything."""
        return self.engine.error

    @property
    def now_s(self) -> float:
        """The time on the run's clock, which goes on between moments."""
        return self.pacer.now_s or self.desk.now_s

    @property
    def status(self) -> Status:
        """How the run is doing now."""
        desk, engine, pacer, health = self.desk, self.engine, self.pacer, self.desk.transport.health
        is_starting, lane = engine.phase is Phase.CONNECTING, engine.lanes[desk]
        has_had_all = engine.phase is Phase.ENDED and not lane.is_behind
        speed = None if pacer.speed == math.inf else pacer.speed
        exchange_ms = None if health.exchange_s is None or health.absent else round(health.exchange_s * 1000)
        alerts = [f"NO MORE ADVICE: {self.error}"] if self.error else []
        if not self.error and (self.waits_for_others or not is_starting):
            alerts += interruptions(desk, engine.source)
            alerts += filter(None, [lane.alert])
        return Status(
            phase=engine.phase_of(desk),
            time_s=self.now_s,
            pace=Pace(speed, engine.is_live, pacer.paused, any(adviser.holds_up for adviser in desk.advisers)),
            bus=BusState(
                health.name, health.agents, health.agents - len(health.absent), exchange_ms, bool(health.trouble)
            ),
            alerts=[
                *alerts,
                *self.remarks,
                *self.gaps,
                *lasting_alerts(desk, self.input_warnings, self._refused_earlier),
            ],
            stale=stale_numbers(desk, is_all=bool(self.error or lane.alert or source_trouble(engine.source))),
            misfits=self._misfits.lines(has_ended=has_had_all) if self._misfits else (),
            areas=self._areas,
            tad_goals={agent: agent not in desk.stopped_agents for agent in self._tad_agents},
            takes_actions=desk.executor is not None,
        )

    def scene(self, choice: Choice) -> Scene:
        """What to show beside the advice."""
        conflicts = next((each.conflicts for each in self.desk.advisers if each.conflicts is not None), None)
        return self._scenes.scene(choice, self.now_s, conflicts)

    async def run(self) -> None:
        """Run the engine, until this is cancelled or has set `error`."""
        await self.engine.run()

    async def do(self, request: Request, account: str = "page") -> Reply:
        """Carry out a request. If it changes something, `on_request` is called before anyone can see that."""
        if isinstance(request, AskChart):
            return Reply(chart=await self._chart(request))
        try:
            return Reply(await self._do(request, partial(self.on_request, account, request)))
        except RefusedError as refusal:
            return Reply(refusal=str(refusal))
        except BusError as error:
            self.engine.fail(error)
            return Reply(refusal=str(error))

    async def _do(self, request: Request, note: Callable[[], None]) -> Sequence[Section]:
        desk = self.desk
        match request:
            case Acknowledge(numbers):
                note()
                desk.acknowledge(list(filter(None, map(self.board.entry, numbers))))
            case Accept(number):
                if desk.executor is None:
                    raise RefusedError("these lines are recorded, so nothing can change them")
                entry = self._entry(number)
                note()
                why_not = desk.executor.accept(entry)
                desk.events.publish(BoardChanged())
                if why_not:
                    raise RefusedError(why_not)
            case ChangePace(how):
                self.engine.change_pace(how)
            case _ if self.engine.phase_of(desk) not in (Phase.RUNNING, Phase.ENDED):
                raise RefusedError("the agents are not running")
            case AskWhy(number):
                return await desk.why(self._entry(number).notification)
            case AskWhyNot(train, planned_s):
                return await desk.why_not(train, planned_s)
            case SetTadGoal(agent, active):
                if agent not in self._tad_agents:
                    raise RefusedError(f"{agent} has no TAD")
                note()
                await desk.set_tad_goal(agent, active)
            case ReloadRules():
                if self.reload_rules is None:
                    raise RefusedError("only a served post takes up edited rules")
                note()
                return await self.reload_rules()
        return ()

    async def _chart(self, asked: AskChart) -> Chart:
        entry, executor = self.board.entry(asked.number or 0), self.desk.executor
        advice, actions = entry.notification if entry else None, executor.counts.total() if executor else 0
        to_try = advice if entry and self.board.stands(entry) else None
        outlook = await self._forecaster.outlook(self.now_s, actions, to_try, asked.with_blocks)
        span_s, stations = (asked.from_s, asked.until_s), self._scenes.pplgs(None)
        chart = self._charts.chart(span_s, self.now_s, outlook, stations, asked.station, asked.points, advice)
        return await self._track_views.added_to(chart, asked.has_drawing)

    def _entry(self, number: int) -> Entry:
        if entry := self.board.entry(number):
            return entry
        raise RefusedError("that advice is not on the board")
