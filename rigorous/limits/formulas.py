"""Limits on symbolic work, as a short formula can have enormous constants, derivatives or expansions."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

from rigorous.errors import InputError

MAX_NODES = 60_000  # in the equations. An operation takes up to three, as a quotient of a constant does
MAX_VARIATIONS = 20_000  # nodes of variational equations that are written out. Beyond, one column stands for all
MAX_DERIVED = 400_000  # nodes of the derivatives of the equations
MAX_WORK = 400_000  # a unit is the making of one node of a graph, some microseconds
WORK_PER_NODE = 30  # what the derivatives of a model may take beyond that, for each of its nodes


@dataclass
class _Budget:
    left: float


class _Meter(NamedTuple):
    budget: _Budget
    refusal: str


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered(refusal: str, nodes: int = 0) -> Iterator[None]:
    """Raise InputError(refusal) once the block has spent MAX_WORK. A block inside another draws on the same budget.

    A block that derives expressions from a model of so many `nodes` may spend more.
    """
    outer = _meter.get()
    budget = _Budget(MAX_WORK + WORK_PER_NODE * nodes) if outer is None else outer.budget
    token = _meter.set(_Meter(budget, refusal))
    try:
        yield
    finally:
        _meter.reset(token)


def spend(work: float) -> None:
    """Charge work to the `metered` block that is running, if there is one."""
    meter = _meter.get()
    if meter is None:
        return
    meter.budget.left -= work
    if meter.budget.left < 0:
        raise InputError(meter.refusal)
