"""To and from the plain values of the compiled module: dicts, lists, strings and arrays."""

from __future__ import annotations

import dataclasses
import functools
import keyword
import os
import typing
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core

T = TypeVar("T")
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Path: TypeAlias = str | os.PathLike[str]


def flatten(value: Any, place: str) -> Any:
    """The value as the compiled module takes it. `place` names it in errors."""
    if value is None or isinstance(value, bool | str | float | _core.Source):
        return value
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {name: flatten(item, f"{place}.{name}") for name, item in value.items()}
    if isinstance(value, list | tuple) and value:
        is_ragged = place.endswith(".conflicts")
        if is_ragged or isinstance(value[0], str) or dataclasses.is_dataclass(value[0]):
            return [flatten(item, f"{place}[]" if is_ragged else place) for item in value]
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise _core.Error(f"{place} is not a rectangular array") from error
    # A mask read as the indices 0 and 1, or a dropped imaginary part, would be a silent mistake.
    if array.dtype.kind not in "iuf":
        kind = array.dtype if array.dtype.kind != "O" else type(value).__name__
        raise TypeError(f"{place} must hold real numbers, not {kind}")
    return np.asarray(array, dtype=np.float64, order="C")


def call(
    function: str, progress: Callable[[dict[str, Any]], bool] | None = None, /, **arguments: Any
) -> Any:
    """Calls the library function of that name."""
    flat = {name: flatten(value, name) for name, value in arguments.items()}
    return _core.call(function, flat, progress)


@functools.cache
def _field_types(cls: type) -> dict[str, Any]:
    return typing.get_type_hints(cls)


def build(cls: type[T], record: dict[str, Any]) -> T:
    """A dataclass from the library's record of it, which needs no checks or copies."""
    instance = object.__new__(cls)
    types = _field_types(cls)  # type: ignore[arg-type]
    for key, value in record.items():
        name = key + "_" if keyword.iskeyword(key) else key
        if isinstance(value, dict):
            value = build((*typing.get_args(types[name]), types[name])[0], value)  # Or None.
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            value = [build(typing.get_args(types[name])[0], item) for item in value]
        setattr(instance, name, value)
    return instance
