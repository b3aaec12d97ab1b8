"""What the TRDL and the DVL share: they perceive schedule lines, and stand by the advice that they gave."""

from dataclasses import dataclass

from agents import explain
from agents.bdi import Agent, Event, Origin, Plan
from agents.beliefs import Beliefs
from agents.commitments import Commitment
from agents.messages import Answer, Closed, Lines, Section, Why
from agents.post import Post
from bus_adapters.transport.interface import DESK
from tads.advice import Speaker
from tads.cases import Case, FreightCase
from tads.rules import Tad

TAD_GOAL = "tad"
EXPLAIN_GOAL = "explain"


@dataclass(frozen=True)
class BeliefsChanged:
    """Lines came that have not been reasoned about."""


_BELIEFS_CHANGED = BeliefsChanged()


class Watcher(Agent[Commitment]):
    def __init__(self, speaker: Speaker, tad: Tad | None, post: Post) -> None:
        super().__init__(speaker.agent, [TAD_GOAL, EXPLAIN_GOAL])
        self.speaker = speaker
        self.post = post
        self.beliefs = Beliefs(self.name, tad, post)
        self._followers = [DESK] if self.name == post.dvl else [DESK, post.dvl]
        self.add_plan(Plan("perceive lines", Origin.EXTERNAL, Lines, self._perceive))
        self.add_plan(Plan("explain advice", Origin.MESSAGE, Why, self._answer_why))

    def why(self, case: Case | FreightCase) -> list[Section]:
        world = self.beliefs.world
        return explain.why(case, self.intentions.get(case.id), world) if world and self.goals[EXPLAIN_GOAL] else []

    def close(self, case_id: str, reason: str) -> None:
        """Drop an intention that ends without a cancel, and say why."""
        if self.drop(case_id):
            for name in self._followers:
                self.send(name, Closed(case_id, reason))

    def close_finished(self) -> None:
        for case_id, intention in list(self.intentions.items()):
            commitment = intention.subject
            if outcome := commitment.outcome(self.now_s):
                if isinstance(commitment.case, Case):
                    commitment.case.expire()
                self.close(case_id, outcome)

    def _perceive(self, event: Event[Lines]) -> None:
        self.now_s = event.content.time_s
        if self.intentions:
            self.close_finished()  # first, because a new reading does not revive what has expired
        if self.beliefs.update(self.now_s, event.content.lines):
            self.raise_event(_BELIEFS_CHANGED)

    def _answer_why(self, event: Event[Why]) -> None:
        case = next((case for case in self.beliefs.all_cases() if case.id == event.content.case), None)
        self.send(event.sender, Answer(self.why(case) if case else []))
