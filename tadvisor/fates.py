"""What became of a case's advice, for the report and for the likelihood of a prepare."""

from collections.abc import Collection
from enum import Enum, auto

from tads.notifications import Stage
from tadvisor.board import Board


class Fate(Enum):
    DEFINITE = auto()  # also after a cancel, and also if it was withdrawn
    CANCELLED = auto()
    LAPSED = auto()
    OPEN = auto()  # the prepare still stood when the input ended


def open_cases(board: Board) -> frozenset[str]:
    return frozenset(entry.notification.case for entry in board.standing)


def fate_of(stages: Collection[Stage], is_open: bool) -> Fate:
    if Stage.DEFINITE in stages:
        return Fate.DEFINITE
    if Stage.CANCEL in stages:
        return Fate.CANCELLED
    return Fate.OPEN if is_open else Fate.LAPSED
