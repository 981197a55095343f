"""From paths, dicts, DataFrames and arrays to the extension's sources."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from . import _control, _native
from ._errors import DataError
from ._results import Result
from ._values import Array, Path


class Frame(Protocol):
    """A DataFrame, of pandas or of another library."""

    @property
    def columns(self) -> Any: ...

    def __getitem__(self, name: Any, /) -> Any: ...


Log = Path | Mapping[str, Any] | Frame | Result
Logs = Log | Sequence[Log]

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}


def logs(data: Logs | None, name: str, config: dict[str, Any]) -> list[_native.Source]:
    """`name` is what messages call the data, and `config` is resolved."""
    if not isinstance(data, list | tuple):
        return [] if data is None else [_source(data, name, config)]
    # The same source twice is refused, as it would count its data twice.
    sources: dict[int, _native.Source] = {}
    for at, log in enumerate(data):
        if id(log) not in sources:
            sources[id(log)] = _source(log, f"{name}[{at}]", config)
    return [sources[id(log)] for log in data]


def signal(given: Any, config: dict[str, Any]) -> tuple[_native.Source, int | None]:
    """The source and, for a bare array, its number of inputs."""
    if isinstance(given, Result):
        if given.signal is None:
            raise _refusal("signal", f"the result of `{given.command}` has none; give another")
        names = [f"{name} (deviation)" for name in _input_names(given.signal, config)]
        columns = {"time [s]": given.time, **dict(zip(names, given.signal.T, strict=True))}
        return _source(columns, "signal", config), len(names)
    if isinstance(given, str | os.PathLike) or _is_table(given):
        return _source(given, "signal", config), None
    values = _numbers(given)
    if values is None or values.ndim not in (1, 2) or values.size == 0:
        raise _refusal("signal", "must be real numbers, with a row for each step")
    values = values.reshape(len(values), -1)
    if values.shape[1] > len(values):
        raise _refusal("signal", f"has the shape {values.shape}; give it as steps × inputs")
    suffix = " (deviation)" if _is_deviation(values, config) else ""
    names = [name + suffix for name in _input_names(values, config)]
    return _source(dict(zip(names, values.T, strict=True)), "signal", config), len(names)


def check_width(width: int | None, inputs: int) -> None:
    if width not in (None, inputs):
        message = f"has {width} column(s) for {inputs} input(s); give one for each, and no time"
        raise _refusal("signal", message)


def _input_names(values: Array, config: dict[str, Any]) -> list[str]:
    width = values.shape[1]
    columns = config.get("data", {}).get("inputs", [])
    names = [channel["name"] for channel in config.get("inputs", [])]
    names = names or (columns if all(isinstance(column, str) for column in columns) else [])
    check_width(width, len(names) or width)
    return names or [f"u{at + 1}" for at in range(width)]


def _is_deviation(values: Array, config: dict[str, Any]) -> bool:
    """False leaves it to `data.values`, without which an operating point is refused."""
    points = [channel.get("operating_point", 0) for channel in config.get("inputs", [])]
    means = zip(values.mean(axis=0), points, strict=False)
    looks_absolute = any(abs(mean - point) < abs(mean) for mean, point in means)
    return not looks_absolute and "values" not in config.get("data", {})


def _refusal(name: str, message: str) -> DataError:
    return DataError(f"{name}: {message}", source=name)


def _is_table(value: Any) -> bool:
    fields = getattr(getattr(value, "dtype", None), "names", None)
    return isinstance(value, Mapping) or hasattr(value, "columns") or fields is not None


def _source(log: Any, name: str, config: dict[str, Any]) -> _native.Source:
    if isinstance(log, str | os.PathLike):
        return _native.Source.file(os.fsdecode(log))
    if isinstance(log, Result):
        if log.log is None:
            raise _refusal(name, f"the result of `{log.command}` has no log; give that of `run`")
        log = log.log
    log = _control.response_columns(log, name) or log
    if not _is_table(log):
        kind = type(log).__name__
        raise TypeError(f"{name} must be a path, a dict of arrays or a DataFrame, not {kind}")
    columns = _columns(_entries(log), name, config.get("data", {}))
    return _native.Source.table(
        name, [(heading, it if isinstance(it, list) else it.tobytes()) for heading, it in columns]
    )


def _entries(table: Any) -> list[tuple[str, Any]]:
    if hasattr(table, "items"):
        entries = [(str(name), values) for name, values in table.items()]
    else:
        names = table.columns if hasattr(table, "columns") else table.dtype.names
        entries = [(str(name), table[name]) for name in names]
    # The index comes last, so that positions count the columns. Row numbers are no column.
    index: Any = getattr(table, "index", None)
    for level in map(index.get_level_values, range(index.nlevels)) if _is_index(index) else ():
        name = level.name
        if name is None and level.dtype.kind not in "iub":
            name = "time" if level.dtype.kind == "f" or _is_time(level) else "index"
        if name is not None and not _has(entries, str(name)):
            entries.append((str(name), level))
    return entries


def _is_index(index: Any) -> bool:
    return hasattr(index, "get_level_values")


def _has(entries: list[tuple[str, Any]], name: str) -> bool:
    return any(heading.lower() == name.lower() for heading, _ in entries)


def _columns(
    entries: list[tuple[str, Any]], name: str, data: dict[str, Any]
) -> Iterator[tuple[str, Array | list[str]]]:
    lacks_time = "time" not in data and not _has(entries, "time")
    for heading, values in entries:
        if _is_time(values):
            heading = "time" if lacks_time else heading
            lacks_time = False
            yield _stamps(heading, values, data.get("time_unit", "s"))
            continue
        numbers = _numbers(values)
        if numbers is None:
            cells = np.array(values, object)
            if cells.ndim == 1 and not any(isinstance(cell, complex) for cell in cells[:1]):
                yield heading, [_text(cell) for cell in cells]
            else:
                # It keeps its position, and the list of columns says why it is not found.
                yield f"{heading}: no real numbers", np.full(cells.size, np.nan)
        elif numbers.ndim <= 1 or numbers.shape[1:] == (1,):
            yield heading, numbers.ravel()
        elif numbers.ndim == 2 and numbers.shape[1] <= len(numbers):
            yield from ((f"{heading}{at + 1}", column) for at, column in enumerate(numbers.T))
        else:
            message = f"`{heading}` has the shape {numbers.shape}; give it a row for each step"
            raise _refusal(name, message)


def _text(cell: object) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _kind(values: Any) -> str | None:
    """NumPy's letter for the type, which a list shows in its first entry."""
    first = values[0] if isinstance(values, list | tuple) and values else values
    return getattr(getattr(first, "dtype", None), "kind", None)


def _is_time(values: Any) -> bool:
    return _kind(values) in ("m", "M") or str(getattr(values, "dtype", "")).startswith("period")


def _stamps(heading: str, values: Any, unit: str) -> tuple[str, Array | list[str]]:
    """Durations as numbers. Dates are text, as in a file, so that tables share their clock."""
    if _kind(values) == "m":
        seconds = np.asarray(values, dtype="m8[ns]").ravel() / np.timedelta64(1, "s")
        return f"{heading} [{unit}]", seconds / SECONDS.get(unit, 1)
    if _kind(values) != "M":
        values = getattr(values, "dt", values).to_timestamp()
    return heading, list(np.datetime_as_string(np.asarray(values, dtype="M8[ns]").ravel()))


def _numbers(values: Any) -> Array | None:
    """Doubles, with NaN for what is missing."""
    try:
        if np.iscomplexobj(values):
            return None
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(values.mask, np.nan, values.data.astype(np.float64))
        elif hasattr(values, "isna"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        return None
