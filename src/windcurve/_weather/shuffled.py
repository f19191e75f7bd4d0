"""Floats as an inflated chunk holds them: all their lowest bytes, then all the next, and so on.

The passes unshuffle what they need as they go, which spares every value a round trip to memory.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from windcurve._kernels.jit import Floats, Integers
from windcurve._kernels.unpacking import Bytes, unpack, unshuffle_columns
from windcurve._weather.buffers import borrow


@dataclass(frozen=True, eq=False)
class Shuffled:
    """Takes basic indices, as an array does. Any other use goes through `np.asarray`."""

    lowest: Bytes
    """The lowest byte of each value, as a view of `content`."""
    content: Bytes
    plane: int
    """How far each next byte of a value lies from the one before."""
    numbers: Floats
    """As `unpack` takes them, and of the values' type. They do not scale."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lowest.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.numbers.dtype

    @property
    def start(self) -> int:
        return self.lowest.ctypes.data - self.content.ctypes.data

    def __len__(self) -> int:
        return len(self.lowest)

    def __sizeof__(self) -> int:
        return self.content.nbytes  # by which a cluster places its tasks

    def __getitem__(self, key: Any) -> "Shuffled":
        return replace(self, lowest=self.lowest[key])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        values = borrow(self.shape, self.dtype)
        axes = zip(self.shape, self.lowest.strides, values.strides, strict=True)
        box = [(length, step, own // values.itemsize) for length, step, own in axes]
        if self.lowest.strides[-1:] != (1,):
            box.append((1, 1, 1))
        flat = values.reshape(-1)
        unpack(flat, self.content, self.start, self.plane, flat, 0, np.array(box), self.numbers)
        return values.astype(dtype or self.dtype, copy=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)  # a copy of the view would lose its place

    def take(self, cells: Integers, axes: int) -> Floats:
        """These flat `cells` of the last so many `axes`, which are some but not all."""
        strides, leading = self.lowest.strides, self.shape[:-axes]
        columns = np.dot(strides[-axes:], np.unravel_index(cells, self.shape[-axes:]))
        rows = np.dot(strides[:-axes], np.indices(leading).reshape(len(leading), -1))
        whole = np.empty(columns.max() + 1, self.dtype)
        values = borrow((rows.size, cells.size), self.dtype)
        rows += self.start
        unshuffle_columns(self.content, rows, self.plane, self.numbers, whole, columns, values)
        return values.reshape(*leading, -1)


def shuffled_window(reader: Any, window: tuple[slice, ...]) -> Shuffled | None:
    """If the reader has the window so: within one chunk, and with nothing else to be done to it."""
    return reader.shuffled(window) if hasattr(reader, "shuffled") else None
