"""GRIB, through ecCodes: one pass notes where each message lies, and no index file is written."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cache
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import xarray as xr

from windcurve._errors import InputError, import_extra
from windcurve._io.weather.files import File
from windcurve._io.weather.grib_fields import count_fields, one_field
from windcurve._io.weather.parts import Chunking, FileSeries, Handle, grid_part
from windcurve._weather.buffers import borrow
from windcurve._weather.lazy import Window, library_lock, on_demand, shape_of
from windcurve._weather.mapping import ByHand, key_for

_DESCRIBED = {"units": "units", "standard_name": "cfName", "long_name": "name"}
_MISSING = 1e30


def _eccodes() -> ModuleType:
    return import_extra("eccodes", "grib", "reading GRIB")


@cache
def _built_for_threads() -> bool:
    eccodes = _eccodes()
    return "ECCODES_THREADS" in eccodes.codes_get_features(eccodes.CODES_FEATURES_ENABLED).split()


def _turn(*, alone: bool = False) -> AbstractContextManager[Any]:
    return nullcontext() if _built_for_threads() and not alone else library_lock()


@contextmanager
def _message(eccodes: ModuleType, content: bytes) -> Iterator[int]:
    message = eccodes.codes_new_from_message(content)
    try:
        yield message
    finally:
        eccodes.codes_release(message)


@dataclass
class _Field:
    """The messages of one variable at one level."""

    name: str
    attrs: dict[str, str]
    grid: xr.Dataset
    members: set[int] = field(default_factory=set)
    messages: list[tuple[int, ...]] = field(default_factory=list)
    """The time, whether it is provisional, and the columns of `_Messages.places`."""


class _Messages:
    def __init__(self, handle: Handle, places: np.ndarray, grid_shape: tuple[int, ...]) -> None:
        self.handle, self.places = handle, places
        """For each time: the message's start and length; which of its fields is meant, or -1 if
        it has but one; and whether it is JPEG, whose libraries are not all safe in threads."""
        self.shape, self.dtype = (len(places), *grid_shape), np.dtype(np.float32)

    def __getitem__(self, window: Window) -> np.ndarray:
        eccodes, block = _eccodes(), borrow(shape_of(window), self.dtype)
        with self.handle.reading(), open(self.handle.path, "rb") as stream:  # noqa: PTH123
            for row, (start, length, number, jpeg) in zip(
                block, self.places[window[0]].tolist(), strict=True
            ):
                stream.seek(start)
                content = stream.read(length)
                try:
                    content = content if number < 0 else one_field(content, number)
                    with _turn(alone=jpeg), _message(eccodes, content) as message:
                        eccodes.codes_set(message, "missingValue", _MISSING)
                        values = eccodes.codes_get_values(message)
                    row[...] = values.reshape(self.shape[1:])[window[1:]]
                except (eccodes.CodesInternalError, ValueError, EOFError) as error:
                    raise OSError(error) from error
                row[row == np.float32(_MISSING)] = np.nan
        return block


def read_grib(file: File, mapped: ByHand) -> list[FileSeries]:
    eccodes, handle = _eccodes(), Handle(file.label, file.path)
    fields: dict[tuple[Any, ...], _Field] = {}
    try:
        with file.path.open("rb") as stream, file.path.open("rb") as beside, _turn():
            for message, place in _fields_in(eccodes, stream, beside):
                _note(eccodes, message, place, fields, file)
    except (eccodes.CodesInternalError, EOFError) as error:
        raise InputError(f"{file.label}: cut short or damaged GRIB ({error})") from None
    parts = {key: _part(handle, key[1], key[2], found, mapped) for key, found in fields.items()}
    _require_one_level(file, fields, parts, mapped)
    return list(parts.values())


def _fields_in(
    eccodes: ModuleType, stream: BinaryIO, beside: BinaryIO
) -> Iterator[tuple[int, tuple[int, int, int]]]:
    """Each field's header and its place, whether or not ecCodes is set to split messages."""
    previous = None
    while (message := eccodes.codes_grib_new_from_file(stream, True)) is not None:
        try:
            start, length, edition = (
                eccodes.codes_get(message, key, int) for key in ("offset", "totalLength", "edition")
            )
            if start == previous:
                continue
            previous, count = start, 1
            if edition == 2:
                count, length = count_fields(beside, start)
            if count == 1:
                yield message, (start, length, -1)
                continue
        finally:
            eccodes.codes_release(message)
        beside.seek(start)
        content = beside.read(length)
        for number in range(count):
            with _message(eccodes, one_field(content, number)) as single:
                yield single, (start, length, number)


def _note(
    eccodes: ModuleType,
    message: int,
    place: tuple[int, int, int],
    fields: dict[tuple[Any, ...], _Field],
    file: File,
) -> None:
    def get(key: str, kind: type = int, default: Any = None) -> Any:
        if default is not None and not eccodes.codes_is_defined(message, key):
            return default
        return eccodes.codes_get(message, key, kind)

    key = (get("paramId"), get("typeOfLevel", str), get("level", float), get("md5GridSection", str))
    if key not in fields:
        if get("alternativeRowScanning", default=0):
            raise InputError(f"{file.label}: its rows alternate in direction; convert it to NetCDF")
        attrs = {name: get(source, str) for name, source in _DESCRIBED.items()}
        shape = (get("Nj", default=0), get("Ni", default=0))
        shape = shape[::-1] if get("jPointsAreConsecutive", default=0) else shape
        places = (eccodes.codes_get_array(message, axis) for axis in ("latitudes", "longitudes"))
        fields[key] = _Field(get("cfVarName", str), attrs, _grid(shape, *places))
    fields[key].members.add(get("number", default=0))
    stamp = get("validityDate") * 10_000 + get("validityTime")
    jpeg = get("dataRepresentationTemplateNumber", default=0) in (40, 40_000)
    fields[key].messages.append((stamp, get("expver", str, "") == "0005", *place, jpeg))


def _require_one_level(
    file: File,
    fields: dict[tuple[Any, ...], _Field],
    parts: dict[tuple[Any, ...], FileSeries],
    mapped: ByHand,
) -> None:
    """A meaning given by hand must not lump a variable's levels together."""
    levels: dict[tuple[str, Any], set[tuple[str, float]]] = {}
    for key, part in parts.items():
        if key_for(fields[key].name, mapped):
            for standard in part.weather.data_vars:
                levels.setdefault((fields[key].name, standard), set()).add(key[1:3])
    for (name, standard), own in levels.items():
        if len(own) > 1:
            listed = ", ".join(f"{kind} {level:g}" for kind, level in sorted(own)[:4])
            kinds = {kind for kind, _ in own}
            mend = (
                "give it no height, and each level keeps its own"
                if kinds == {"heightAboveGround"}
                else "pressure and model levels are not heights above ground, so download the "
                "wind at 10 m or 100 m"
            )
            raise InputError(
                f"{file.label}: {name} is on {len(own)} levels ({listed}), which cannot all be "
                f"{standard}; {mend}"
            )


def _grid(shape: tuple[int, int], *places: np.ndarray) -> xr.Dataset:
    """The coordinates, and as variable `points` the dimensions of a message's values."""
    dims: tuple[str, ...] = ("values",)
    latitude, longitude = places
    if shape[0] * shape[1] == latitude.size:
        dims, latitude, longitude = ("y", "x"), latitude.reshape(shape), longitude.reshape(shape)
    points = np.broadcast_to(0, latitude.shape)
    coords: dict[str, Any] = {"latitude": (dims, latitude), "longitude": (dims, longitude)}
    if len(dims) == 2 and not np.ptp(latitude, axis=1).any() and not np.ptp(longitude, 0).any():
        dims = ("latitude", "longitude")
        coords = {"latitude": latitude[:, 0].round(6), "longitude": longitude[0].round(6)}
    grid = xr.Dataset({"points": (dims, points)}, coords)
    grid["latitude"].attrs["units"] = "degrees_north"
    grid["longitude"].attrs["units"] = "degrees_east"
    return grid


def _part(handle: Handle, kind: str, level: float, found: _Field, mapped: ByHand) -> FileSeries:
    table = np.array(found.messages, np.int64)
    points = found.grid["points"]
    messages = _Messages(handle, table[:, 2:], points.shape)
    source = xr.Dataset(
        {found.name: on_demand(messages, ("time", *points.dims), found.attrs)},
        {
            **found.grid.coords,
            "time": pd.to_datetime(table[:, 0].astype(str), format="%Y%m%d%H%M"),
            "height" if kind == "heightAboveGround" else "level": level,
        },
    )
    part = grid_part(handle, source, [found.name], mapped)
    if part.weather.data_vars and len(found.members) > 1:
        raise InputError(
            f"{handle.label}: holds {len(found.members)} members of an ensemble; keep one, "
            "as with grib_copy -w number=0"
        )
    part.provisional = table[:, 1].astype(bool)
    part.chunkings = [Chunking(dict(points.sizes), np.zeros(len(table), bool), True)]
    return part
