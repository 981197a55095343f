"""From a path or a dict, and keyword arguments, to the extension's config."""

import json
import os
from collections.abc import Callable, Mapping
from typing import Any

from . import _control, _native
from ._errors import bad_setting
from ._plant import Equation, Plant
from ._results import Result
from ._values import Path, to_json

Config = Path | Mapping[str, Any] | None


def _is_output_error(resolved: Mapping[str, Any]) -> bool:
    return bool(resolved.get("model", {}).get("type") == "output_error")


def _is_plant(value: object) -> bool:
    return callable(value) or isinstance(value, Plant) or _control.is_system(value)


class Draft:
    """A config whose `prior` and `plant` may still be Python's objects."""

    def __init__(self, config: Config, overrides: Mapping[str, Any]) -> None:
        self._file: str | None = None
        self._tree: dict[str, Any] = {}
        self._overrides = dict(overrides)
        self._prior: Result | None = None
        if isinstance(config, str | os.PathLike):
            self._file = os.fsdecode(config)
        elif isinstance(config, Mapping):
            self._tree = dict(config)
        elif config is None:
            self._tree = {key: self._overrides.pop(key) for key in overrides if "." not in key}
        else:
            raise TypeError(f"config must be a path or a dict, not {type(config).__name__}")

    def finish(self, fail: Callable[[BaseException], None]) -> _native.Config:
        """`fail` gets the exception of a plant's function."""
        plant = _control.own_system(self._take("plant", _is_plant))
        self._convert_feedback()
        self._convert_prior()
        if _control.is_system(plant):
            self._match_sample_time(plant)
            plant = _control.as_plant(plant, _is_output_error(self._resolved()))
        if isinstance(plant, dict):
            self._put("plant", plant)
        elif plant is not None:
            config = self._build()
            plant = plant if isinstance(plant, Plant) else Plant(plant)
            equation = Equation(plant, json.loads(config.resolved()), fail)
            config.set_plant(to_json(equation.outline(), "plant"), equation)
            return config
        return self._build()

    def _convert_feedback(self) -> None:
        result = self._take("feedback", lambda it: isinstance(it, Result))
        if result is None:
            return
        if result.controller is None or result.controller.kp is None:
            raise bad_setting("feedback", "is a result without a PID; give that of `tune`")
        gains = {key: result.controller[key] for key in ("kp", "ki", "kd", "tf")}
        self._put("feedback", {"type": "pid"} | gains)

    def _convert_prior(self) -> None:
        if self._take("prior", _control.is_system) is not None:
            message = 'needs a width; write {"centre": system, "radius": …}, or "percent"'
            raise bad_setting("prior", message)
        self._prior = self._take("prior", lambda it: isinstance(it, Result))
        prior = self._take("prior", lambda it: isinstance(it, Mapping) and "centre" in it)
        if prior is None:
            return
        rest = self._resolved()
        if "model" not in rest and _control.is_output_error(prior):
            rest["model"] = {"type": "output_error"}
            self._put("model", rest["model"])
        sample_time = rest.get("experiment", {}).get("sample_time")
        self._put("prior", _control.as_prior(prior, _is_output_error(rest), sample_time))

    def _match_sample_time(self, system: Any) -> None:
        rest = self._resolved()
        stated = [rest.get(name, {}).get("sample_time") for name in ("prior", "experiment")]
        swept = rest.get("sweep", {}).get("grid", {}).get("experiment.sample_time", [])
        rates = [rate for rate in (*stated, *swept) if isinstance(rate, int | float)]
        for rate in rates:
            _control.check_rate(system, rate)
        if not rates and "experiment" in rest and _control.sample_time(system):
            self._overrides["experiment.sample_time"] = _control.sample_time(system)

    def _holder(self, name: str) -> dict[str, Any]:
        return self._overrides if self._file or name in self._overrides else self._tree

    def _take(self, name: str, is_object: Callable[[Any], bool]) -> Any:
        """Remove the section if it is such an object."""
        if name in self._overrides:
            self._tree.pop(name, None)
        section = self._holder(name).get(name)
        if not is_object(section):
            return None
        self._put(name, None)
        return section

    def _put(self, name: str, section: Any) -> None:
        self._holder(name)[name] = section

    def _resolved(self) -> dict[str, Any]:
        """The config so far, without the keys that reach into a section that is yet to come."""
        awaited = [name for name in ("prior", "plant") if self._holder(name).get(name, 0) is None]
        resolved: dict[str, Any] = json.loads(self._build(awaited).resolved())
        return resolved

    def _build(self, left_out: list[str] | None = None) -> _native.Config:
        if self._file is None:
            config = _native.Config.from_json(to_json(self._tree, ""))
        else:
            config = _native.Config.from_file(self._file)
        for key, value in self._overrides.items():
            config.set(key, to_json(value, key))
        for name in left_out or ():
            config.set(name, "null")
        if self._prior is not None:
            if any(key.startswith("prior.") for key in self._overrides):
                raise bad_setting("prior", "is a result, which gives it whole; set no key in it")
            config.set_prior_from(json.dumps(self._prior.to_dict()))
        return config
