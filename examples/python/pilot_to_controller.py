"""From a pilot's DataFrame to a certified model, and on to a PI controller.

    pip install . pandas control
    python examples/python/pilot_to_controller.py

The rig is a heater with one noisy thermometer. `play` stands in for it.
"""

from typing import Any

import control
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import tarex

SAMPLE_TIME = 5.0
CONFIG = {
    "model": {"type": "output_error"},
    "outputs": [{"name": "temperature", "unit": "°C", "operating_point": 45}],
    "inputs": [{"name": "power", "unit": "%", "operating_point": 50}],
    "disturbance": {"type": "output", "rms": 0.15},
    "experiment": {"steps": 600, "sample_time": SAMPLE_TIME},
    "data": {"offset": True},
}
BAND_HZ = [3e-4, 5e-3]
CROSSOVER_HZ = 1e-3

s = control.tf("s")
DEAD_TIME = control.tf(1, [1, 0, 0], SAMPLE_TIME)
RIG = (0.6 / (140 * s + 1)).sample(SAMPLE_TIME) * DEAD_TIME


def play(signal: NDArray[np.float64] | None, seed: int) -> Any:
    """The rig's log of a signal, as a DataFrame. Your measurements go here."""
    assert signal is not None
    time = SAMPLE_TIME * np.arange(len(signal))
    response = control.forced_response(RIG, time, signal[:, 0]).outputs
    noise = np.random.default_rng(seed).normal(0, 0.12, len(time))
    columns = {"time [s]": time, "power": 50 + signal[:, 0], "temperature": 45 + response + noise}
    return pd.DataFrame(columns)


def certified_model() -> tarex.Result:
    pilot = tarex.design(CONFIG, input={"type": "prbs", "amplitude": 10, "hold": 12})
    pilot_log = play(pilot.signal, seed=1)
    first = tarex.identify(CONFIG, pilot_log, goal={"band_hz": BAND_HZ})
    print("Pilot:", first.verdict)

    goal = {"band_hz": BAND_HZ, "response": 0.03}
    designed = tarex.design(CONFIG, prior=first, goal=goal, limits={"input": 45, "output": 25})
    print("Design:", designed.verdict)

    log = play(designed.signal, seed=2)
    final = tarex.identify(CONFIG, log, validate=pilot_log, prior=first, goal=goal)
    print("Model:", final.verdict)
    return final


def pi_controller(model: Any, time_constant: float) -> Any:
    """Its zero cancels the slowest pole, and its gain sets the crossover."""
    shape = (1 + 1 / (time_constant * s)).sample(SAMPLE_TIME, "tustin")
    loop = control.frequency_response(shape * model, [2 * np.pi * CROSSOVER_HZ])
    return shape / loop.magnitude.item()


def main() -> None:
    result = certified_model()
    assert result.succeeded and result.estimate and result.estimate.outputs
    heater = result.estimate.outputs[0]
    model = result.to_control()
    slowest = max(mode.time_constant.value or 0 for mode in heater.modes)
    controller = pi_controller(model, slowest)

    # python-control checks the loop with the best fit.
    loop = controller * model
    assert max(abs(control.feedback(loop).poles())) < 1
    omega = 2 * np.pi * np.geomspace(1e-5, 0.49 / SAMPLE_TIME, 500)
    gain_margin, phase_margin, *_ = control.margin(control.frequency_response(loop, omega))
    print(f"Margins: gain {gain_margin:.1f}, phase {phase_margin:.0f}°")

    # At each certified frequency, the true loop is within error·|L| of L. That bounds the
    # sensitivity 1/|1 + L| there. It says nothing of other frequencies.
    band = heater.bode[0]
    z = np.exp(2j * np.pi * SAMPLE_TIME * np.array([point.frequency_hz for point in band]))
    errors = np.array([point.error for point in band])
    distance = abs(1 + loop(z)) - errors * abs(loop(z))
    assert distance.min() > 0
    print(f"Sensitivity in the band, for every certified model: at most {1 / distance.min():.3f}")

    # Only a simulation can tell how the real rig does.
    true_distance = abs(1 + (controller * RIG)(z))
    assert (true_distance >= distance).all()
    step = control.step_info(control.feedback(controller * RIG), SAMPLE_TIME * np.arange(600))
    print(f"On the rig: sensitivity {1 / true_distance.min():.3f},", end=" ")
    print(f"overshoot {step['Overshoot']:.1f}%, settled after {step['SettlingTime']:.0f} s")


if __name__ == "__main__":
    main()
