"""A long straight-line program as a table, and the compiled loop that interprets it.

Compiling takes about a millisecond for each node of a tape. A table needs the code of each *kind* of operation only
once. Its rows are data: a kind, and the places in memory on which it acts.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from rigorous.kernels.llvm import Function, Whole

Kind = TypeVar("Kind", bound=Hashable)


class Table(Generic[Kind]):
    """Rows of a kind and `width` places."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._kinds: dict[Kind, int] = {}
        self._entries: list[int] = []

    def add(self, kind: Kind, *places: int) -> None:
        """Append a row. The places that are left out are 0."""
        number = self._kinds.setdefault(kind, len(self._kinds))
        self._entries += (number, *places, *[0] * (self._width - len(places)))

    def write_loop(self, f: Function, write: Callable[[Kind, Sequence[Whole]], None]) -> None:
        """Write a loop over the rows. `write` gives the code of one kind, for places that are known only as it runs."""
        rows = np.array(self._entries, np.int32).reshape(-1, 1 + self._width)
        start = f.address(rows)

        def interpret(row: str, _: list[str]) -> None:
            first = Whole(f, row) * (1 + self._width)
            number, *places = (f.whole(start, first + i) for i in range(1 + self._width))
            f.switch(number, [partial(write, kind, places) for kind in self._kinds])

        f.loop(0, str(len(rows)), interpret)
