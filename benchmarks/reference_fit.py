"""Fits of lags and a delay by SciPy alone, and the SIMC rule: references that do not depend on tarex."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, signal

from process_plants import Vector
from tuning import Gains


@dataclass
class LagModel:
    """`gain`·e^(−`delay`·s)/Π(lag·s + 1), with times in samples."""

    gain: float
    lags: list[float]
    delay: float

    def get_polynomials(self) -> tuple[Vector, Vector]:
        """b and a in powers of the delay, behind a hold."""
        a = np.poly(np.exp(-1 / np.array(self.lags))).astype(np.float64)
        whole, fraction = divmod(self.delay + 0.5 + 0.5 * len(self.lags), 1)
        return np.r_[np.zeros(int(whole)), 1 - fraction, fraction] * self.gain * a.sum(), a

    def tune_simc(self, sample_time: float) -> Gains:
        """The PI of Skogestad's rule with the half rule, and the effective delay as the loop's time constant."""
        slowest, second, *_ = [*sorted(self.lags, reverse=True), 0]
        lag, delay = slowest + second / 2, self.delay + second / 2 + 0.5
        kp = lag / (2 * self.gain * delay)
        return kp, kp / (min(lag, 8 * delay) * sample_time), 0, 0


def fit_lags(u: Vector, y: Vector, lag_count: int) -> LagModel:
    """Least squares on the output, with an offset, a trend and a free initial state."""
    rows = np.arange(len(u))

    def solve(point: Vector) -> tuple[Vector, LagModel]:
        model = LagModel(1, list(np.exp(point[1:])), float(point[0]))
        b, a = model.get_polynomials()
        free = [signal.lfilter([1], a, rows == lag) for lag in range(lag_count)]
        columns = np.column_stack([signal.lfilter(b, a, u - u[0]), rows, signal.lfilter([1], a, rows >= 0), *free])
        columns /= (scales := np.linalg.norm(columns, axis=0) + 1e-300)
        weights = np.linalg.lstsq(columns, y, rcond=None)[0]
        model.gain = weights[0] / scales[0]
        return y - columns @ weights, model

    bounds = ([0] + [-2] * lag_count, [len(u) / 10] + [np.log(30 * len(u))] * lag_count)
    starts = [
        np.r_[delay, np.log(lag), [np.log(lag / 5)] * (lag_count - 1)]
        for delay in (0.5, 3, 8, 15)
        for lag in (2, 10, 50, 250)
    ]
    starts.sort(key=lambda start: float(np.linalg.norm(solve(start)[0])))
    fits = [optimize.least_squares(lambda point: solve(point)[0], start, bounds=bounds) for start in starts[:3]]
    return solve(min(fits, key=lambda fit: fit.cost).x)[1]
