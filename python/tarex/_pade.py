"""Padé approximations of a dead time."""

import itertools
import math
from typing import Any

import numpy as np

from ._values import Array

# The largest error of the default order, in radians. It falls steeply below the Nyquist frequency.
PHASE_TOLERANCE = 1e-3


def select_order(delay: float, sample_time: float) -> int:
    """Return the lowest order that approximates `delay` up to the Nyquist frequency."""
    if delay <= 0:
        return 0
    half_phase = 0.5 * math.pi * delay / sample_time

    def compute_phase_error(order: int) -> float:
        # The approximation truncates Lambert's continued fraction for tan(half_phase).
        denominator = 2.0 * order - 1
        for index in range(order - 1, 0, -1):
            denominator = 2 * index - 1 - half_phase**2 / denominator
        return 2 * abs(math.remainder(math.atan2(half_phase, denominator) - half_phase, math.pi))

    # At lower orders the error can exceed a full turn, which would hide it.
    orders = itertools.count(math.ceil(half_phase))
    return next(order for order in orders if compute_phase_error(order) <= PHASE_TOLERANCE)


def realise_delay(delay: float, order: int) -> tuple[Array, Array, Array, Array]:
    """Return A, B, C and D of the approximation of `delay` with this `order`.

    They come from the tridiagonal form of the continued fraction. Unlike the coefficients of the
    polynomials, they stay well-conditioned at any order.
    """
    scales = 1 / np.sqrt(2.0 * np.arange(order) + 1)
    tridiagonal = np.outer(scales, scales) * (np.eye(order, k=1) - np.eye(order, k=-1))
    tridiagonal[0, 0] = 1
    inverse: Any = np.linalg.inv(tridiagonal)
    rate = 2 / delay
    return -rate * inverse, 2 * rate * inverse[:, :1], inverse[:1], 1 - 2 * inverse[:1, :1]
