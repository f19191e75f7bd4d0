"""Running the turbines that stand in a tile, a block of time at a time, into their groups' sums."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from windcurve._arrays.flat import Array
from windcurve._engine.arrangement import arrange
from windcurve._engine.means import Mean
from windcurve._engine.passes import Caller, Part, Sums, Tile, scratch
from windcurve._engine.sizes import Sizes
from windcurve._engine.source import TileWeather, pick
from windcurve._errors import InputError
from windcurve._kernels.fleet_pass import FIELD, SKEW, simulate_block
from windcurve._kernels.jit import BLOCK
from windcurve._plan.plan import Work
from windcurve._plan.program import COUNTS
from windcurve._plan.totals import shift_for

WIDEST_MARGIN = BLOCK // 2 - 16


def _strides(array: Array, dtype: np.dtype[Any]) -> tuple[int, int] | None:
    """In samples, between steps and between flat cells; None if the kernel cannot read it so."""
    axes = [
        (n, stride) for n, stride in zip(array.shape[1:], array.strides[1:], strict=True) if n > 1
    ]
    even = all(outer == n * inner for (_, outer), (n, inner) in pairwise(axes))
    strides = array.strides[0], axes[-1][1] if axes else 0
    if not even or array.dtype != dtype or not array.flags.aligned or min(strides) < 0:
        return None
    return strides[0] // dtype.itemsize, strides[1] // dtype.itemsize


class FleetPass:
    def __init__(self, work: Work, sizes: Sizes) -> None:
        assert work.totals is not None
        if work.margin > WIDEST_MARGIN:
            raise InputError(
                f"the weather's steps are too short: {work.margin} on either side would be "
                f"needed, and the limit is {WIDEST_MARGIN}; take means over longer steps first"
            )
        self.work, self.sizes, self._shifts = work, sizes, shift_for(work.totals.peaks)
        self._block = min(sizes.block, BLOCK - 2 * work.margin)

    def tiles(self, cuts: Sequence[Sequence[int]], in_memory: bool) -> list[Tile]:
        return arrange(self.work, cuts, in_memory)

    def fewest_steps(self, tiles: Sequence[Tile]) -> int:
        return min(self.sizes.steps, self.sizes.chunk // max(tile.cells.size for tile in tiles))

    def span_length(self, tiles: Sequence[Tile], steps: int, reduces: bool, in_memory: bool) -> int:
        turbines = sum(crew.turbines.size for tile in tiles for crew in tile.crews)
        length = self._block * max(1, self.sizes.piece // (turbines * self._block))
        sums = self.sizes.piece if in_memory else self.sizes.chunk
        return min(length, max(min(32, self._block), sums // self._shifts.size))

    def span_edges(self, start: int, stop: int, longest: int) -> list[int]:
        return [*range(start, stop, longest), stop]  # in whole blocks

    def _field(self, array: Array, tile: Tile, picked: bool) -> tuple[Array, tuple[int, ...]]:
        """A `FIELD`, and the array that it points into."""
        dtype = self.work.dtype
        if (strides := _strides(array, dtype)) is None:
            array = array if picked else pick(array, tile.shape, tile.cells)
            array, picked = np.require(array, dtype, ["C", "A"]), True
            strides = array.shape[1], 1
        size = (len(array) - 1) * strides[0] + (array[0].size - 1) * strides[1] + 1
        return array, (array.ctypes.data, size, *strides, picked)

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
        margin, dtype, shifts = self.work.margin, self.work.dtype, self._shifts[tile.groups]
        end = table.start + len(next(iter(table.arrays.values())))
        low, high = max(steps.start - margin, table.start), min(steps.stop + margin, end)
        total, lost = (np.zeros((len(states), tile.groups.size, len(steps))) for _ in range(2))
        missing, counts = np.zeros((len(states), len(steps))), np.zeros(len(COUNTS))
        for number, member in enumerate(np.ndindex(members)):
            arrays = table.during(low, high, member)
            found = {name: self._field(array, tile, table.picked) for name, array in arrays.items()}
            done = 0
            for program, turbines, patches, slots, places in tile.crews:
                call = Caller(self.work, program, turbines)
                fields = np.array([found[name][1] for name in program.variables], FIELD)
                site = scratch("rows", program.row_count * BLOCK, dtype)
                widest = np.diff(patches["end_slot"], prepend=0).max()
                cells = scratch("cells", (widest + 1) * (site.size + SKEW), dtype)
                (at,) = call.at
                for start in steps[:: self._block]:
                    stop = min(start + self._block, steps.stop)
                    at["step"] = first = max(start - margin, low)
                    at["first"], at["last"] = start - first, stop - first
                    at["count"] = min(stop + margin, high) - first
                    call(
                        simulate_block, fields, patches, slots, places, low, cells, site,
                        states[number, done : done + turbines.size], shifts, steps.start,
                        total[number], lost[number], missing[number],
                    )  # fmt: skip
                counts += call.counts
                done += turbines.size
        counts[COUNTS.index("missing")] = missing.sum()
        return Part(counts, Sums(total, lost if missing.any() else None, missing))
