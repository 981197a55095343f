# @generated from the result schema. Do not edit; regenerate with:
# cargo run -q -p tarex -- schema --result | python3 python/generate_sections.py
"""The types of a result's sections. docs/reference/outputs.md describes every field.

Values are physical deviations from the operating point; radii, weights and energies are in scaled
units. A field that belongs to the other model structure is None.
"""

from __future__ import annotations

from typing import Any, Literal

from ._control import ControllerMethods
from ._fields import Poles, Section
from ._values import Array


class Header(Section):
    """The fields of every command's result."""

    version: int
    """The version of the format."""
    tarex: str
    """The release that made it."""
    command: Literal["design", "certify", "run", "identify", "sweep", "check", "tune"]
    """The command that made it."""
    verdict: str
    """The answer to the user's question."""
    notes: list[str]
    """What the user should know."""
    assumptions: list[str]
    """What the statements rest on."""
    config: dict[str, Any]
    """The config with its defaults filled in, so that it can be run again."""


class TransferFigures(Section):
    """The sizes of the published method's transfer bounds."""

    kind: Literal["proved", "probabilistic", "asymptotic", "none"]
    """How firm they are."""
    source: str
    """The estimator that gave them."""
    input_error_trace: float
    """tr Γ̃_φ."""
    input_error_norm: float
    """‖Γ̃_x‖."""
    disturbance_trace: float
    """tr Γ_φ."""
    disturbance_norm: float
    """‖Γ_x‖."""
    delta: float | None
    """δ: the share of the prior, by volume, for which the statement may fail."""
    beta: float | None
    """β: the chance that the sample misled."""
    samples: int | None
    """N: the plants drawn."""


class Design(Section):
    """A test signal."""

    energy: float
    """The sum of its squares, in scaled units."""
    peak: float
    """Its largest absolute value."""
    peaks: Array
    """The same for each input."""
    floor: float | None
    """No signal that tarex's proof accepts for the whole prior has less energy."""
    iterations: int
    """The rounds or iterations that the design took."""
    steps: int
    """Its length."""
    sample_time: float
    """The seconds between its steps."""
    gamma_e_squared: float | None
    """γ_e², the energy over the steps."""
    epsilon: float | None
    """The ε of Young's inequality that was used."""
    converged: bool | None
    """Whether the iteration settled."""
    frequencies: Array | None
    """The lines, in cycles per sample."""
    amplitudes: Array | None
    """The two-sided amplitude of each input at each line."""
    transfer_bounds: TransferFigures | None
    """The bounds on the frequency response."""


class LimitUse(Section):
    """The worst case for one limited channel."""

    key: str
    """The limit's config key."""
    name: str
    """The channel's name."""
    limit: float
    """The limit."""
    worst: float
    """The largest absolute value that the channel can take."""
    error_peak: float | None
    """For an output: the error, drift included, that `worst` allows for at each sample."""
    guaranteed: bool
    """False if `worst` holds for the prior's centre only."""


class Guarantee(Section):
    """What is promised."""

    kind: Literal["proved", "probabilistic", "asymptotic", "none"]
    """How firm the promise is."""
    signal_kind: Literal["proved", "probabilistic", "asymptotic", "none"] | None
    """With a PID, `kind` is about that. Then this is how firm the signal's promise is."""
    source: str | None
    """The estimator that judged the signal, `branch_and_bound` for output errors, or `data`."""
    radius: float | None
    """For a state model, the error in [A B] that the promise is about."""
    response: float | None
    """For an output-error model, the half-width of the response as a share of the gain. A signal
    has it even if that is too wide for the goal."""
    parameters: dict[str, float] | None
    """For a goal on physical parameters, the half-width that the signal guarantees of each, as a
    share of the middle of its range."""
    required_gain: float | None
    """The factor by which the signal must be scaled for the promise, if any is enough."""
    goal_multiple: float | None
    """The promised error over the goal's."""
    searched_margin: float | None
    """The excitation in the worst case that a search found, over what the promise needs."""
    limits: list[LimitUse] | None
    """The worst case for each limit."""
    searched_response: float | None
    """For an output-error model, the half-width for the worst models that a search found."""
    boxes: int | None
    """For an output-error model, the boxes of denominators that the proof examined."""
    settling_steps: int | None
    """For how many steps after the signal the limits hold too, with the signal at zero."""
    delta: float | None
    """δ: the share of the prior, by volume, for which the statement may fail."""
    beta: float | None
    """β: the chance that the sample misled."""
    samples: int | None
    """N: the plants drawn."""


class Comparison(Section):
    """One measured output against what the model simulates from the inputs alone."""

    name: str
    """The output or state."""
    fit: float | None
    """1 − rms(measured − simulated)/std(measured); `None` if the simulation diverges."""
    residual_rms: float | None
    """The rms of measured less simulated."""


class Summary(Section):
    """What was read, and what was left out."""

    files: int
    """Files, or tables in memory."""
    rows: int
    """Complete rows; after resampling, the new samples."""
    rows_with_missing_values: int
    """Rows that lack a value, and were left out."""
    text_rows: int
    """Comments, unit rows, segment headers, summary rows and the like."""
    time_gaps: int
    """Steps that are too long, too short or backwards."""
    sample_time: float | None
    """The mean of the other steps, in seconds."""
    jitter: float | None
    """Their standard deviation, as a share of it."""
    sample_time_uncertainty: float | None
    """The share of it by which rounded or jittered stamps leave the sample time open."""
    repeated_rows: int | None
    """Rows that were written twice, and are used once."""
    resampled_from_rows: int | None
    """The rows that the samples were made from, if the logs were resampled."""


class Channel(Section):
    """A state, an input or an output."""

    name: str
    """Its name in files and messages."""
    unit: str | None
    """Its unit."""
    scale: float
    """The amount that counts as 1 in radii, weights and the disturbance bound."""
    operating_point: float
    """Its value at rest."""
    measured_only: bool | None
    """For an input of an output-error model: it is logged but cannot be driven, like the
    weather."""


class Intervals(Section):
    """Ranges [low, high] that hold all at once."""

    A: Array
    """For each entry of A."""
    B: Array
    """For each entry of B."""
    offset: Array | None
    """For each entry of the offset."""


class TradeOff(Section):
    """Two parameters that move together over the values that fit."""

    parameters: list[str]
    """Their names."""
    correlation: float
    """From −1 to 1. If it is negative, one falls as the other rises."""


class ParameterIntervals(Section):
    """The values in the prior's ranges that fit the data."""

    kind: Literal["guaranteed", "searched"]
    """Whether the intervals are guaranteed, or were only searched."""
    fits: bool
    """False if no value fits: proved if `kind` is guaranteed, else only searched. True does not
    show that one fits."""
    intervals: dict[str, Array]
    """[low, high] for each parameter; empty if no value fits, or the error has no bound."""
    best: dict[str, float]
    """The values whose model is closest to the best fit."""
    confounded: list[list[str]]
    """Groups of parameters that the data cannot tell apart."""
    undetermined: list[str]
    """Parameters of which the data say next to nothing."""
    trade_offs: list[TradeOff]
    """Pairs that can make up for each other, though the data tell them apart."""


class StateModel(Section):
    """The matrices of a model."""

    A: Array
    """The state matrix."""
    B: Array
    """The input matrix."""


class ModelEllipsoid(Section):
    """The models with (θ − centre)ᵀ·weight·(θ − centre) ≤ 1, for θ = (a₁, …, then each input's
    b)."""

    kind: Literal["proved", "proved_within_prior", "searched"]
    """What it is known to hold."""
    centre: Array
    """Its centre."""
    weight: Array
    """Its weight."""
    factor: Array
    """The lower-triangular C with weight = CCᵀ, which keeps all the digits of a thin set."""
    intervals: Array
    """The range [low, high] of each entry of θ."""
    boxes: int
    """The boxes of denominators that the proof examined."""


class Transfer(Section):
    """The transfer functions from every input to one output, in the delay q⁻¹."""

    a: Array
    """The denominator: 1, a₁, …."""
    b: list[Array]
    """For each input, the numerator b₁, … that follows its delay."""
    nk: list[int]
    """For each input, the delay in samples."""


class ProcessEvidence(Section):
    """The proved set of process models. All times are in samples."""

    delay: Array
    """The delays that the proof covers, with the hold's own sample."""
    zero: Array
    """The time constants of the zero that it covers; [0, 0] for no zero."""
    min_damping: float
    """The least damping ratio that it covers."""
    gain: Array
    """The range of the gain K in K/(r + Δ + m·Δ² + n·Δ³), for Δ = 1 − q⁻¹."""
    envelope: Array
    """For each frequency: radians per sample, and then the largest component of ln(G/sign K) along
    each of 24 directions at equal angles. 1e9 stands for no bound."""


class Evidence(Section):
    """The models that one log leaves, if its orders or delays came from the data."""

    model: Transfer
    """Its best fit in the orders of the ellipsoid, which mostly have one more numerator term."""
    centre: Array
    """The ellipsoid's centre: a₁, …, then each input's b."""
    factor: Array
    """The lower-triangular factor of its weight."""
    proved: bool
    """Whether it is proved to hold the models of those orders that fit."""
    rivals: list[Transfer]
    """The outermost models that a search found with other delays, or with one more lag."""
    process: ProcessEvidence | None
    """For process models, the responses of all that fit."""


class ContinuousTransfer(Section):
    """G(s) = e^(−`delay`·s)·`numerator`(s)/`denominator`(s), which a hold turns into the sampled
    model."""

    numerator: Array
    """With the highest power of s first."""
    denominator: Array
    """The same."""
    delay: float
    """The dead time, in seconds."""


class Range(Section):
    """A value of the best fit, and its range over a set. An end is `None` where there is no
    bound."""

    value: float | None
    """The value; `None` if it is infinite, as an integrator's gain is."""
    low: float | None
    """No model of the set has less."""
    high: float | None
    """No model of the set has more."""


class Drift(Section):
    """The change per second of an integrating output under constant inputs u: `rate`, plus
    `slope`·(u − `input_mean`) for each of its paths. It is zero at the plant's balance."""

    input_mean: float
    """A weighted mean of this path's input in the log, as a deviation."""
    rate: Range
    """The change per second with every input at its mean. All paths to one output share it."""
    slope: Range
    """The derivative of that change with respect to this path's input."""


class Path(Section):
    """The way from one input to one output."""

    input: str
    """The input."""
    output: str
    """The output."""
    in_goal: bool
    """Whether the goal is about it."""
    response: float | None
    """The largest |G − Ĝ|/|Ĝ| at the estimate's frequencies; `None` if there is no bound."""
    goal_met: bool | None
    """Whether that is guaranteed to meet the goal, if the goal asks something of this path."""
    within_10_percent_hz: list[Array]
    """The stretches [low, high] of `excited_hz` where the band is within 10% of the gain."""
    within_30_percent_hz: list[Array]
    """Those where it is within 30%."""
    excited_hz: Array | None
    """The lowest and the highest frequency at which the input's effect shows in the logs; `None` if
    it shows nowhere. Beyond them a band rests on the model's form alone."""
    continuous: ContinuousTransfer | None
    """The best fit in continuous time, if it has such a form."""
    slope: Range | None
    """If the path integrates as far as the log shows: the output's slope for a unit of input, per
    second."""
    drift: Drift | None
    """If the output integrates, and the fit has an offset or a load: where it rests."""
    rival_delays: Array | None
    """With open orders, the least and the greatest `nk` of the rivals, whole or not."""


class Ranged(Section):
    """A quantity of the nominal model, and a range that holds it for every model of the
    ellipsoid."""

    value: float | None
    """The value; `None` if it is infinite, as an integrator's gain is."""
    low: float | None
    """No model of the set has less."""
    high: float | None
    """No model of the set has more."""


class Mode(Section):
    """A real pole, or a complex pair, in continuous time."""

    time_constant: Ranged
    """The seconds in which it decays, or grows, by a factor of e."""
    grows: bool
    """Whether the best fit's grows. That is certain only if `time_constant` has an upper end."""
    natural_frequency_hz: Ranged | None
    """For a pair, the natural frequency."""
    damping: Ranged | None
    """For a pair, the damping ratio."""
    alternates: bool
    """Whether it is a negative pole, which changes its sign at every sample."""


class Response(Section):
    """The response from one input to one output at one frequency, with its band."""

    frequency_hz: float
    """The frequency."""
    gain: Range
    """|G|, in the output's unit per the input's."""
    phase_degrees: Range
    """The phase, unwrapped."""
    error: float | None
    """The largest |G − Ĝ|/|Ĝ|."""


class Candidate(Section):
    """One choice of orders, at its best delays."""

    na: int
    """The poles."""
    nb: list[int]
    """The terms of each numerator."""
    nk: list[int]
    """The delays."""
    residual_rms: float
    """The rms that its best fit leaves."""
    fit: float
    """1 − `residual_rms`/std(y)."""
    bounded: bool
    """Whether the set is likely to bound the response. It is not if it reaches the unit circle, or
    if a model with one pole and one zero fewer fits too."""
    chosen: bool
    """Whether it was chosen."""


class OrderSearch(Section):
    """How far the search for orders and delays went."""

    most_poles: int
    """The most poles that were tried."""
    longest_delay: int | None
    """The longest delay that was looked for, in samples; `None` if the delays were stated."""
    rows: int
    """The rows on which all candidates were compared."""


class Resonance(Section):
    """A lightly damped mode in the residual."""

    frequency_hz: float
    """Its natural frequency."""
    damping: float
    """Its damping ratio."""
    peak_gain: float
    """The gain that it adds at that frequency."""


class OutputEstimate(Section):
    """The model of one output."""

    name: str
    """The output."""
    a: Array
    """The denominator: 1, a₁, …."""
    b: list[Array]
    """For each input, the numerator b₁, … that follows its delay."""
    nk: list[int]
    """For each input, the delay in samples."""
    offset: float | None
    """The output at rest when every input is at its operating point, if that was fitted."""
    residual_rms: float
    """The least rms of the output error that the data allow."""
    fit: float
    """1 − `residual_rms`/std(y)."""
    rows: int
    """The rows that were fitted."""
    set: ModelEllipsoid | None
    """The models that fit. There is no set without a valid bound on the output error."""
    evidence: list[Evidence] | None
    """With open orders, what the bands and ranges cover: the models that each log leaves."""
    alternatives: list[Transfer] | None
    """Without `evidence`: the models with other delays or one more lag that fit too. A controller
    covers them, and the bands do not."""
    response: float | None
    """The largest |G − Ĝ|/|Ĝ| on the goal's paths, at the estimate's frequencies."""
    paths: list[Path]
    """The path from each input."""
    steady_gain: list[Range]
    """The steady-state gain from each input."""
    assumed_stable: bool
    """Whether only stable models counted."""
    integrators: int
    """How many of the poles are integrators, as far as the log shows."""
    drift_poles: int
    """How many more are as slow, but are cancelled by zeros and only take up a drift."""
    poles: Poles
    """The poles, each as [re, im]."""
    modes: list[Mode]
    """The poles in continuous time, one entry for each real pole or complex pair."""
    bode: list[list[Response]]
    """For each input, gain and phase with their bands at the estimate's frequencies."""
    candidates: list[Candidate]
    """The orders that were tried, if the config left some open."""
    search: OrderSearch | None
    """Where that search ended."""
    form: Literal["process", "general"]
    """The class of the model."""
    error_band_hz: Array | None
    """The band within which `residual_rms` is measured and bounded; `None` for all frequencies."""
    load_steps: Array
    """The times of the load steps that were fitted, in seconds from the first stamp."""
    at_rest: bool
    """Whether a log was taken to start at rest."""
    offset_per_log: bool
    """Whether each log, and each part of one after a gap, has its own offset."""
    windows: list[Array]
    """The parts [start, end] of a long log that were fitted, in seconds; empty if all of it was."""
    resonances: list[Resonance]
    """The resonances that the log shows and the model lacks."""


class Estimate(Section):
    """The least-squares model, and the set of models that the data leave. Or: The best fit, and the
    set of models that the data leave."""

    A: Array | None
    """The state matrix."""
    B: Array | None
    """The input matrix."""
    offset: Array | None
    """The constant term, if one was fitted."""
    weight: Array | None
    """The set's weight. There is no set without a valid disturbance bound."""
    radius: float | None
    """The largest Frobenius norm of an error in the set."""
    residual_energy: float | None
    """The least energy bound that the data allow."""
    goal_met: bool | None
    """Whether the set meets the goal. Or: Whether the goal is guaranteed to be met."""
    goal_multiple: float | None
    """The set's error over the goal's. Or: `response`, or the half-width of a parameter, over the
    goal's: whichever is most."""
    intervals: Intervals | None
    """The range of each entry over the set."""
    parameters: ParameterIntervals | None
    """What the set says about the prior's physical parameters. Or: For a prior on physical
    parameters, the values that fit."""
    poles: Poles | None
    """The poles of the best fit, each as [re, im]."""
    continuous: StateModel | None
    """The best fit in continuous time, unless a pole is zero or negative."""
    autocorrelation: Array | None
    """The residual's autocorrelation, for each state and the lags 1 to 20."""
    input_peak: Array
    """Half the range of each input."""
    input_middle: Array
    """The middle of that range."""
    state_peak: Array | None
    """Half the range of each state."""
    transitions: int | None
    """The steps that were fitted."""
    sample_time: float | None
    """The seconds between steps."""
    sample_time_uncertainty: float | None
    """The share by which that is open, if only rounded or jittered stamps give it. The ranges in
    seconds or hertz allow for it."""
    outputs: list[OutputEstimate] | None
    """One for each output."""
    response: float | None
    """The largest |G − Ĝ|/|Ĝ| on the goal's paths, at `frequencies_hz` and, unless the goal lists
    them, between them. `None` if it has no bound."""
    frequencies_hz: Array | None
    """The goal's frequencies or, without a goal, a band around the slowest pole."""
    input_rms: Array | None
    """The rms of each input about its mean."""
    output_rms: Array | None
    """The same for each output."""
    output_peak: Array | None
    """Half the range of each output."""
    output_middle: Array | None
    """The middle of that range."""
    trend: bool | None
    """Whether a straight line in time was fitted too."""
    decimation: int | None
    """The rows of a long, oversampled log that were averaged into each sample; otherwise 1."""
    uses_setpoint: bool | None
    """Whether the model was fitted to the part of the input that `data.setpoint` explains."""


class Simulation(Section):
    """What only a simulation can tell."""

    disturbance_energy: float | None
    """Σ‖w_k‖², the plant's nonlinearity included."""
    bound_kept: bool | None
    """Whether that kept the bound, on which every statement rests."""
    true_error: float | None
    """The Frobenius norm of the estimate's error. Or: The largest |G − Ĝ|/|Ĝ| of the true plant, at
    the estimate's frequencies."""
    true_in_prior: bool | None
    """Whether the prior holds the true plant. Or: Whether the prior holds the true plant; `None` if
    that has higher orders than the model."""
    true_in_set: bool | None
    """Whether the identified set holds it."""
    A: Array | None
    """The state matrix."""
    B: Array | None
    """The input matrix."""
    error_rms: Array | None
    """For each output, the rms of all that the plant's linear part does not explain."""


class Baseline(Section):
    """The experiment with another signal."""

    peak: float
    """Its largest absolute value."""
    radius: float | None
    """The radius of the set that its data leave."""
    true_error: float | None
    """The Frobenius norm of its estimate's error."""
    goal_met: bool | None
    """Whether its set meets the goal."""
    required_energy: float | None
    """The energy at which it would be guaranteed."""


class Baselines(Section):
    """Two signals of the design's energy that use no model."""

    naive: Baseline
    """A multisine of equal amplitudes."""
    binary: Baseline
    """Random signs."""


class ClosedLoop(Section):
    """A simulation under the controller."""

    initial_norm: float
    """‖x‖ at its start."""
    final_norm: float
    """‖x‖ at its end."""


class Form(Section):
    """A gain and two times."""

    k: float
    """The gain."""
    ti: float | None
    """The integral time in seconds; `None` without integral action."""
    td: float
    """The derivative time in seconds."""


class RivalLoop(Section):
    """The loop with models of other orders."""

    sensitivity: float | None
    """The highest peak of S or T; `None` if a loop is not proved stable."""


class LoopTrial(Section):
    """The loop around the simulated plant."""

    sensitivity: float
    """The higher peak of S and T with the plant's linear part, on a fine grid."""
    load: float
    """The step that was added to the input."""
    load_error: float | None
    """∫|y|·dt for each unit of that step; `None` if the loop did not settle."""


class Controller(ControllerMethods):
    """A robust H₂ state feedback u = Kx. Or: The controller u = C·(reference − y) of one loop, in
    physical units."""

    K: Array | None
    """K; `None` if no gain stabilises the whole identified set."""
    guaranteed_cost: float | None
    """No plant of the set has a higher cost."""
    prior_cost: float | None
    """The cost that the prior alone could guarantee."""
    true_cost: float | None
    """The cost on the true linear plant."""
    optimal_cost: float | None
    """The least cost on that plant."""
    closed_loop: ClosedLoop | None
    """The loop on the full, nonlinear plant."""
    input: str | None
    """The input that it sets."""
    output: str | None
    """The output that it holds."""
    status: Literal["within_bounds", "peak_too_high", "too_noisy", "beyond_log", "may_be_unstable", "unstable", "rounding_limited", "no_set", "no_effect", "sign_open", "none_for_best_fit", "set_too_wide"] | None
    """How it stands."""
    sample_time: float | None
    """The seconds between two of its runs."""
    max_sensitivity: float | None
    """The bound on both peaks."""
    stated: bool | None
    """Whether the gains are the config's, and not tuned."""
    coverage: Literal["proved", "proved_within_prior", "searched"] | None
    """What the set is known to hold that the figures are about; `None` without a set."""
    excited_hz: Array | None
    """The frequencies between which the log shows this path; `None` without a log."""
    type: Literal["pid", "pi"] | None
    """Whether it has a derivative."""
    kp: float | None
    """The proportional gain."""
    ki: float | None
    """The integral gain, per second."""
    kd: float | None
    """The derivative gain, in seconds."""
    tf: float | None
    """The seconds of the derivative's filter."""
    standard: Form | None
    """k·(1 + 1/(ti·s) + td·s/(tf·s + 1)), if C has that form."""
    series: Form | None
    """k·(1 + 1/(ti·s))·(td·s + 1)/(tf·s + 1), if C has that form."""
    numerator: Array | None
    """The numerator of C, in the delay q⁻¹."""
    denominator: Array | None
    """Its denominator, which is as long."""
    noise_gain: float | None
    """|C| at the Nyquist frequency."""
    sensitivity: float | None
    """A bound on |S|."""
    complementary_sensitivity: float | None
    """A bound on |T|."""
    gain_margin: float | None
    """The factor by which the loop's gain may rise; `None` for any."""
    lower_gain_margin: float | None
    """The factor to which it may fall."""
    phase_margin_degrees: float | None
    """The least phase margin."""
    delay_margin: float | None
    """The seconds of further delay that the loop bears."""
    unseen_gain: float | None
    """The gain that stable, unmodelled dynamics may add to the plant's above `excited_hz`, if at
    lower frequencies they add less than its gain over `complementary_sensitivity`. `None` without a
    log, or if that shows every frequency."""
    crossover_hz: float | None
    """The highest frequency at which the loop gain of the best fit is 1."""
    load_error: float | None
    """∫|y|·dt of the best fit, after a unit step at its input."""
    ideal_load_error: float | None
    """The least that gains within the same bounds would leave, if the best fit were exact."""
    performance: float | None
    """`ideal_load_error` over `load_error`."""
    least_sensitivity: float | None
    """If no gains keep the bound: about the least `max_sensitivity` that some do."""
    rival: RivalLoop | None
    """If stated gains keep the bound only with the stated orders: the worst peak with a model of
    other orders that fits the log too."""
    goal_met: bool | None
    """Whether the gains are proved, and reach `goal.control`."""
    trial: LoopTrial | None
    """The loop around the simulated plant."""


class Feedback(Section):
    """The gain of u = Kx + v. Or: The PID that runs during an experiment."""

    K: Array | None
    """K."""
    type: Literal["pid", "pi"] | None
    """Whether it has a derivative."""
    kp: float | None
    """The proportional gain."""
    ki: float | None
    """The integral gain, per second."""
    kd: float | None
    """The derivative gain, in seconds."""
    tf: float | None
    """The seconds of the derivative's filter."""
    standard: Form | None
    """k·(1 + 1/(ti·s) + td·s/(tf·s + 1)), if C has that form."""
    series: Form | None
    """k·(1 + 1/(ti·s))·(td·s + 1)/(tf·s + 1), if C has that form."""
    numerator: Array | None
    """The numerator of C, in the delay q⁻¹."""
    denominator: Array | None
    """Its denominator, which is as long."""
    noise_gain: float | None
    """|C| at the Nyquist frequency."""
    added_to: Literal["input", "setpoint"] | None
    """Where the signal enters."""
    sensitivity: float | None
    """A bound on the peaks of S and T with every model of the prior, if a signal was judged."""


class Prior(Section):
    """The set that holds the true plant before the experiment. Or: What is known before the
    experiment."""

    A: Array | None
    """The state matrix."""
    B: Array | None
    """The input matrix."""
    weight: Array | None
    """D₀."""
    radius: float | None
    """The largest Frobenius norm of an error in it."""
    parameters: dict[str, Array] | None
    """The range [low, high] of each physical parameter. The other fields then describe an ellipsoid
    around the prior."""
    outputs: list[Transfer] | None
    """The nominal model of each output."""


class Goal(Section):
    """The accuracy that is wanted. Or: The accuracy that is wanted of the frequency response."""

    weight: Array | None
    """D."""
    radius: float | None
    """The largest Frobenius norm of an error that it admits."""
    frequencies_hz: Array | None
    """Where."""
    response: float | None
    """The half-width of the band, as a share of the gain. With `control`, where it is tightest."""
    control: float | None
    """The share of the ideal PID's performance that is wanted."""
    half_widths: Array | None
    """The half-width that this needs at each frequency."""


class Disturbance(Section):
    """The bound on the disturbance. Or: The bound on the output error."""

    energy: float | None
    """γ, the bound on Σ‖w_k‖²."""
    per_step: float | None
    """The bound on each ‖w_k‖, if there is one."""
    rms: Array | None
    """The largest rms, for each output."""
    times_residual: float | None
    """The multiple of a fit's residual that it was assumed to be, if it was."""


class PilotComparison(Section):
    """A signal beside the log that its prior came from."""

    response: float | None
    """The relative error of the response that the pilot's set leaves, at the goal's frequencies."""
    expected_response: float | None
    """About what the signal will leave, if its residual is as large as the pilot's. No
    guarantee."""


class Findings(Section):
    """The sections of an experiment."""

    design: Design | None
    """The signal."""
    guarantee: Guarantee
    """What is promised for the signal or, without one, for the identified set."""
    comparison: list[Comparison] | None
    """Each measured channel against what the model simulates."""
    validation: list[Comparison] | None
    """The same on the logs for validation."""
    data: Summary | None
    """What was read from the logs, and what was left out."""
    earlier_rounds: list[Findings] | None
    """The rounds before this one."""
    inputs: list[Channel]
    """The inputs."""
    values: Literal["absolute", "deviation"]  # type: ignore[assignment]
    """How the values here relate to the operating point: they are deviations."""
    estimate: Estimate | None
    """The identified model."""
    simulation: Simulation | None
    """The truth behind a simulated experiment."""
    baselines: Baselines | None
    """The same experiment with signals that use no model."""
    controller: Controller | None
    """The controller for the identified set. Or: The PID."""
    feedback: Feedback | None
    """The feedback during the experiment. Or: The controller that runs during the experiment."""
    prior: Prior | None
    """The prior that was used."""
    goal: Goal | None
    """The goal that was used."""
    disturbance: Disturbance | None
    """The disturbance bound that was used. Or: The bound on the output error that was used."""
    states: list[Channel] | None
    """The states."""
    pilot: PilotComparison | None
    """The signal beside the log that its prior came from."""
    outputs: list[Channel] | None
    """The outputs."""


class Counts(Section):
    """How many trials ended in each way."""

    trials: int
    """All of them."""
    ok: int
    """Those that succeeded."""
    not_met: int
    """Those with results that miss the goal."""
    infeasible: int
    """Those with no design."""
    failed: int
    """Those with a wrong setting or another error."""


class StudySections(Section):
    """The sections of a sweep."""

    sweep: Counts
    """How they ended."""
