"""What the two passes share: their interface, and the calling of a program."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from windcurve._arrays.flat import Array
from windcurve._engine.means import Mean, Rows
from windcurve._engine.source import TileWeather, Window
from windcurve._kernels.jit import Integers
from windcurve._plan.plan import Work
from windcurve._plan.program import AT, COUNTS, SETUP, TURBINE, Program

_local = threading.local()


@dataclass(frozen=True, eq=False)
class Tile:
    """The work that needs the weather of one chunk of space."""

    box: Window | None
    """What is read. None for the seam, where turbines stand between the other tiles."""
    state_size: int
    """How many turbines there keep a state; 0 if none do."""
    groups: Integers
    """The totals that it adds to."""
    cells: Integers
    """The flat cells of the box that are used."""
    picks: bool = False
    """Whether only those are kept when it is read."""
    border: Integers | None = None
    """The places among `cells` of those that the seam needs."""
    crews: tuple[Any, ...] = ()
    """The pass's own arrangement of it."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cells.shape if self.box is None else tuple(s.stop - s.start for s in self.box)


class Sums(NamedTuple):
    """A tile's share of the totals: (member, group, step), and for `missing`, (member, step)."""

    total: Array
    lost: Array | None = None
    missing: Array | None = None


class Part(NamedTuple):
    """What a pass gives for a tile and a span of time."""

    counts: Array
    sums: Sums | None = None
    rows: Sequence[Rows] = ()
    """Where nothing is summed over space: the results, or the sums for each mean asked for."""


class Pass(Protocol):
    def tiles(self, cuts: Sequence[Sequence[int]], in_memory: bool) -> list[Tile]:
        """For weather whose space is cut so. A seam comes last."""

    def fewest_steps(self, tiles: Sequence[Tile]) -> int:
        """That are worth reading at a time."""

    def span_length(self, tiles: Sequence[Tile], steps: int, reduces: bool, in_memory: bool) -> int:
        """The most steps of a piece."""

    def span_edges(self, start: int, stop: int, longest: int) -> list[int]:
        """Where the spans of one read begin, and the last ends."""

    def run(
        self,
        tile: Tile,
        table: TileWeather,
        members: tuple[int, ...],
        steps: range,
        states: Array,
        means: Sequence[Mean | None],
        into: Array | None,
    ) -> Part:
        """Move `states` (member, turbine) on in place. The results may be put `into` an array."""


def scratch(name: str, size: int, dtype: np.dtype[Any]) -> Array:
    """This thread's own uninitialised array, aligned to a cache line, until it next asks for it."""
    held, needed = getattr(_local, name, None), size * dtype.itemsize
    if held is None or held.size < needed:
        held = np.empty(needed + 64, np.uint8)
        held = held[-held.ctypes.data % 64 :]
        setattr(_local, name, held)
    return held[:needed].view(dtype)


class Caller:
    """Calls a pass's kernel for one program, and keeps what its steps count."""

    def __init__(self, work: Work, program: Program, turbines: Any) -> None:
        self._program, self._turbines = program, turbines
        self.at = np.zeros(1, AT)
        self.at["counted"] = 1
        types = AT, SETUP, TURBINE, work.curves.dtype, work.dtype
        steps = np.array([step.address(*types) for step in program.steps], np.int64)
        self._shared = self.at, program.setup, turbines, work.curves, work.tables, steps

    def __call__(self, kernel: Any, *arguments: Any) -> None:
        if not kernel(*self._shared, *arguments):
            (at,) = self.at
            turbine = self._turbines[at["fault_turbine"]]
            raise self._program.faults[at["fault"]](float(at["fault_value"]), turbine)

    @property
    def counts(self) -> Array:
        return self.at.view(np.float64)[: len(COUNTS)]
