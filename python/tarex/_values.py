"""From Python's and NumPy's values to those of a config."""

import json
import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import bad_setting

Array = NDArray[np.float64]
Path = str | os.PathLike[str]

# That of a YAML file. It also ends a dict that holds itself.
DEEPEST = 32


def plain(value: Any, key: str, depth: int = 0) -> Any:
    """The value as dicts, lists, text and finite numbers. `key` is its place, for errors."""
    if depth > DEEPEST:
        raise bad_setting(key, f"is nested more than {DEEPEST} deep; does it hold itself?")
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, np.timedelta64 | np.datetime64):
        raise bad_setting(key, "is a time; give a number of seconds")
    if isinstance(value, numbers.Integral) and int(value).bit_length() <= 64:
        return int(value)
    if isinstance(value, numbers.Number):
        return _real(value, key)
    if isinstance(value, Mapping):
        prefix = f"{key}." if key else ""
        return {str(k): plain(item, f"{prefix}{k}", depth + 1) for k, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, f"{key}[{at}]", depth + 1) for at, item in enumerate(value)]
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        is_masked = isinstance(value, np.ma.MaskedArray) and np.any(value.mask)
        if array.dtype.kind in "mM" or is_masked:
            raise bad_setting(key, "holds times or masked entries; give plain numbers")
        return plain(array.tolist(), key, depth + 1)
    raise bad_setting(key, f"is a {type(value).__name__}; give a number, text, an array or a dict")


def _real(value: Any, key: str) -> float:
    try:
        number = complex(value)
    except OverflowError:
        raise bad_setting(key, "is too large; use other units") from None
    if number.imag != 0 or not math.isfinite(number.real):
        raise bad_setting(key, f"is {value}, but must be a finite real number")
    return number.real


def to_json(value: Any, key: str) -> str:
    return json.dumps(plain(value, key))
