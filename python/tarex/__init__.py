"""Models with guaranteed error bands, PID gains with proved margins, and test signals for both.

A log is enough for a model and PID gains::

    result = tarex.tune(frame, inputs="power", outputs="temperature")
    result.controller.kp, result.band(), result.plot()

Each command of tarex is a function here. It takes a config, as a path or as a dict with the
YAML's keys, and gives a result with NumPy arrays::

    result = tarex.design(
        prior={"A": [[0.8]], "B": [[0.5]], "radius": 0.02},
        goal={"radius": 0.001},
        disturbance={"type": "energy", "bound": 1e-4},
        experiment={"steps": 50, "sample_time": 0.1},
    )
    result.time, result.signal, result.guarantee.kind

docs/reference/python.md is the manual.
"""

from . import sections
from ._commands import certify, check, design, identify, run, sweep, tune
from ._curves import Band, Residual
from ._errors import (
    BoundError,
    ConfigError,
    DataError,
    Error,
    InternalError,
    LimitError,
    Note,
    PriorError,
    UnmetError,
    UnmetWarning,
    WriteError,
)
from ._native import VERSION
from ._plant import Plant
from ._progress import Progress
from ._results import Checked, Result, Study

__version__: str = VERSION

__all__ = [
    "Band",
    "BoundError",
    "Checked",
    "ConfigError",
    "DataError",
    "Error",
    "InternalError",
    "LimitError",
    "Note",
    "Plant",
    "PriorError",
    "Progress",
    "Residual",
    "Result",
    "Study",
    "UnmetError",
    "UnmetWarning",
    "WriteError",
    "certify",
    "check",
    "design",
    "identify",
    "run",
    "sections",
    "sweep",
    "tune",
]

# Tracebacks and warnings then show the public names.
for _name in __all__:
    if isinstance(globals()[_name], type) and issubclass(globals()[_name], Exception):
        globals()[_name].__module__ = __name__
