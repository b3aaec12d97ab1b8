"""The TRDL agent: applies one area's TAD, and talks to the DVL and to its neighbours."""

from dataclasses import dataclass, replace

from agents import explain
from agents.bdi import Event, GoalChange, Origin, Plan
from agents.commitments import Commitment, follow_up, withdrawn
from agents.crossing_watch import CrossingWatch
from agents.messages import Advice, Answer, Consult, Crossings, OrderWarning, Ruling, Section, WhyNot
from agents.post import Area, Post
from agents.rulings import Rivals
from agents.watcher import TAD_GOAL, BeliefsChanged, Watcher
from bus_adapters.transport.interface import DESK
from tads.advice import Speaker, advise, advise_freight, failure, late
from tads.cases import Case, FreightCase, Verdict
from tads.notifications import Kind, Notification, Reason, Stage, stable_id
from tads.position import Position
from tads.rules import Tad
from tads.schedule import Call


@dataclass(slots=True)
class CaseChanged:
    case: Case


@dataclass(frozen=True)
class FreightChanged:
    call: Call


@dataclass(frozen=True)
class Unanswered:
    """The TAD offers nothing for this case."""

    case: Case
    reason: Reason


class Trdl(Watcher):
    def __init__(self, area: Area, post: Post) -> None:
        super().__init__(Speaker(area.agent, area.name), area.tad, post)
        self.area = area
        self.add_plan(Plan("find the cases", Origin.INTERNAL, BeliefsChanged, self._find_cases, TAD_GOAL))
        self.add_plan(Plan("consult the DVL", Origin.INTERNAL, Unanswered, self._ask_about, context=self._is_open))
        self.add_plan(Plan("catch up", Origin.GOAL, GoalChange, self._catch_up, TAD_GOAL))
        self.add_plan(Plan("follow a ruling", Origin.MESSAGE, Ruling, self._follow_ruling))
        self.add_plan(Plan("expect an order change", Origin.MESSAGE, OrderWarning, self._expect_order_change))
        self.add_plan(Plan("explain the lack of advice", Origin.MESSAGE, WhyNot, self._answer_why_not))
        self.add_plan(Plan("watch the level crossings", Origin.EXTERNAL, Crossings, CrossingWatch(self).perceive))
        if area.tad:
            self._add_plans_of(area.tad)

    def _add_plans_of(self, tad: Tad) -> None:
        for rule in tad.rules:
            self.add_plan(Plan(rule.source, Origin.INTERNAL, CaseChanged, self._apply, TAD_GOAL, topic=rule))
        if tad.freight_keeps_path_min is not None:
            name = f"{tad.file.name}:{tad.freight_line}"
            self.add_plan(Plan(name, Origin.INTERNAL, FreightChanged, self._keep_freight_path, TAD_GOAL))

    def _find_cases(self, _: Event[BeliefsChanged]) -> None:
        self._consider(self.beliefs.take_news())

    def _consider(self, calls: list[Call]) -> None:
        cases: list[Case] = []
        freight, cancelled_at = [], set()
        for call in calls:
            if call.reading:
                for case in self.beliefs.cases_of(call):
                    if case.has_new_reading:
                        cases.append(case)
            if call.cancelled:
                cancelled_at.add(call.pplg)
            if call.run.freight and call.movements and self.area.holds(call.pplg):
                freight.append(call)
        if cancelled_at:
            standing = (case for case in self.beliefs.all_cases() if isinstance(case, Case) and case.standing)
            cases = list(dict.fromkeys([*(case for case in standing if case.call.pplg in cancelled_at), *cases]))
        # Sorted, so that the order of the rows within a moment does not show in the advice.
        if len(cases) > 1:
            cases.sort(key=lambda case: (case.planned_s, case.call.train, case.rule.line))
        for case in cases:
            self.raise_event(CaseChanged(case), case.rule)
        if freight:
            for call in sorted(freight, key=lambda call: (call.planned_times_s, call.train, call.pplg)):
                self.raise_event(FreightChanged(call))

    def _catch_up(self, _: Event[GoalChange]) -> None:
        """Judge what came while the goal was stopped, except for trains that have left the station since."""
        calls = self.beliefs.take_news()
        for call in calls:
            for case in self.beliefs.cases_of(call):
                if call.reading and case.assess(call.reading).position is Position.PAST_STATION:
                    case.abandon()
                    self.close(case.id, f"{call.train} passed {call.pplg} while the TAD goal was stopped")
        self._consider([call for call in calls if not call.run.freight or call.expected_s >= self.now_s])

    def _apply(self, event: Event[CaseChanged]) -> None:
        case = event.content.case
        if case.standing:
            self._act(case, case.check_cancellation())
        if case.call.reading and case.has_new_reading:
            self._act(case, case.judge(case.call.reading))
        if case.id in self.intentions and (outcome := self.intentions[case.id].subject.outcome(self.now_s)):
            self.close(case.id, outcome)

    def _act(self, case: Case, verdict: Verdict) -> None:
        if verdict.stage:
            self._give(advise(case, verdict.stage, verdict.reason, self.speaker, self.now_s), case)
        if verdict.unanswered:
            self.raise_event(Unanswered(case, verdict.unanswered))

    def _keep_freight_path(self, event: Event[FreightChanged]) -> None:
        call, tad = event.content.call, self.area.tad
        if tad is None or tad.freight_keeps_path_min is None:
            return
        if not tad.in_force(self.post.local.service_day(call.planned_times_s[0])):
            return
        case = self.beliefs.freight_case(call, tad.freight_keeps_path_min)
        verdict = case.check_cancellation()
        if not verdict.stage and call.reading:
            verdict = case.judge(call, call.reading, tad.minutes_late(call.reading.delay_s))
        if verdict.stage or verdict.unanswered:
            facts = advise_freight(case, verdict, tad, self.speaker, self.now_s)
            if verdict.stage:
                self._give(facts, case)
            if verdict.unanswered and not case.consulted:
                case.consulted = True
                self._consult(facts, verdict.unanswered, facts.message, self.why(case), given=bool(verdict.stage))

    def _give(self, advice: Notification, case: Case | FreightCase) -> None:
        before = self.intentions.get(case.id)
        commitment = Commitment(advice, case)
        if advice.stage is Stage.CANCEL:
            self.drop(case.id)
        else:
            self.intend(case.id, commitment)
        self.send(DESK, Advice(advice, self.why(case)))
        if advice.stage is not Stage.PREPARE:
            self.send(self.post.dvl, Advice(advice))
        if advice.stage is Stage.CANCEL and before:
            self._withdraw_warning(before.subject, "the order change is cancelled")
        if advice.stage is Stage.DEFINITE:
            if advice.kind is Kind.ORDER_CHANGE:
                self._note_that_dvl_is_informed(advice, case)
                self._warn_next_trdl(commitment, advice)
            self._consult_about_contradictions(advice)

    def _note_that_dvl_is_informed(self, advice: Notification, case: Case | FreightCase) -> None:
        message = f"Told the DVL of the order change at {advice.station}: {_new_order(advice)}"
        inform = follow_up(advice, Kind.INFORM, *self.speaker, self.now_s, message)
        self.send(DESK, Advice(inform, self.why(case)))

    def _warn_next_trdl(self, commitment: Commitment, occasion: Notification) -> None:
        advice, case = commitment.advice, commitment.case
        if not isinstance(case, Case):
            return
        for pplg, planned_s in case.way_ahead():
            if not self.area.holds(pplg) and (area := self.post.area_at(pplg)):
                message = f"Expect a changed order at {pplg}: from {advice.station}, {_new_order(advice)}"
                about = replace(advice, id=occasion.id, station=pplg, planned_s=planned_s)
                warning = follow_up(about, Kind.WARNING, area.agent, area.name, self.now_s, message)
                warning = replace(warning, refers_to=advice.id)
                commitment.warning = (area.agent, warning)
                self.send(area.agent, OrderWarning(warning))
                return

    def _withdraw_warning(self, commitment: Commitment, cause: str) -> None:
        if commitment.warning:
            (agent, warning), commitment.warning = commitment.warning, None
            message = f"Expect {warning.train} in the planned order at {warning.station} after all: {cause}"
            self.send(agent, OrderWarning(withdrawn(warning, self.now_s, message)))

    def _expect_order_change(self, event: Event[OrderWarning]) -> None:
        warning = event.content.notification
        self.now_s = max(self.now_s, warning.time_s)
        if warning.stage is Stage.CANCEL:
            self.drop(warning.case)
        else:
            self.intend(warning.case, Commitment(warning))
        self.send(DESK, Advice(warning, [Section("Source", [f"Sent by {event.sender}, under {warning.rule}"])]))

    def _is_open(self, matter: Unanswered) -> bool:
        """No rule has given definite advice on the call, and the DVL has not been asked the same."""
        siblings = self.beliefs.cases_of(matter.case.call)
        return not any(other.standing is Stage.DEFINITE or matter.reason in other.consulted for other in siblings)

    def _ask_about(self, event: Event[Unanswered]) -> None:
        case, reason = event.content.case, event.content.reason
        case.consulted.add(reason)
        judgement = case.judgements[-1]
        facts = advise(case, Stage.CANCEL, reason, self.speaker, self.now_s)
        matter = f"{late(facts.train, facts.delay_min)} at {facts.station}: {failure(case, judgement, reason)}"
        self._consult(facts, reason, matter, self.why(case), given=case.cancelled_at_newest_reading)

    def _consult(self, facts: Notification, reason: Reason, matter: str, why: list[Section], given: bool) -> None:
        """`facts` describes the trains; `given` says whether the controller received it as a notification."""
        about = replace(facts, id=stable_id(facts.case, reason), reason=reason)
        self._ask_dvl(about, matter, facts.id if given else None, why)

    def _ask_dvl(
        self, about: Notification, matter: str, refers_to: str | None, why: list[Section], rivals: Rivals | None = None
    ) -> None:
        question = follow_up(about, Kind.CONSULT, *self.speaker, self.now_s, f"Asked the DVL. {matter}")
        question = replace(question, refers_to=refers_to)
        self.send(DESK, Advice(question, why))
        self.send(self.post.dvl, Consult(question, rivals))

    def _consult_about_contradictions(self, advice: Notification) -> None:
        for intention in self.intentions.values():
            other = intention.subject.advice
            if other.stage is Stage.DEFINITE and not intention.subject.overruled_by and advice.contradicts(other):
                matter = f"The advice for {advice.partner} at {advice.station} is contradictory"
                about = replace(advice, id=stable_id(other.id, advice.id), reason=Reason.CONTRADICTION)
                why = Section("The advice", [f"{each.rule}  {each.message}" for each in (other, advice)])
                self._ask_dvl(about, matter, advice.id, [why], (other, advice))

    def _follow_ruling(self, event: Event[Ruling]) -> None:
        ruling = event.content.notification
        for intention in self.intentions.values():
            commitment = intention.subject
            if commitment.advice.id != ruling.overrules:
                continue
            if ruling.stage is Stage.CANCEL:
                commitment.overruled_by = None
                if commitment.advice.kind is Kind.ORDER_CHANGE:
                    self._warn_next_trdl(commitment, ruling)
            else:
                commitment.overruled_by = ruling
                self._withdraw_warning(commitment, "the order change is overruled")

    def _answer_why_not(self, event: Event[WhyNot]) -> None:
        run = self.beliefs.run_of(event.content.train, event.content.planned_s)
        lines = explain.why_not(run, self.area, self.beliefs) if run else []
        if lines and not self.goals[TAD_GOAL]:
            lines.insert(0, "The TAD goal is stopped, so new readings are not judged.")
        self.send(event.sender, Answer([Section(f"TRDL {self.area.name}", lines)] if lines else []))


def _new_order(advice: Notification) -> str:
    return f"{advice.partner or 'the train behind'} goes before {late(advice.train, advice.delay_min)}"
