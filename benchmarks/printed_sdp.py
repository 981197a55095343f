#!/usr/bin/env python3
"""The paper's SDP as printed, with its own factoring, in CVXPY and Clarabel, side by side with tarex.

usage: printed_sdp.py        (needs NumPy, CVXPY and `cargo build --release`; takes a few minutes)

Both solve cases/two_mass_loose.yaml on 20 lines. The printed form starts from tarex's last iterate, so
the two optima should agree.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from end_to_end import HERE, measure

Array = NDArray[Any]
EPSILON = 0.5


def square(matrix: Array) -> Array:
    return np.asarray(matrix @ matrix.conj().T)


def outer_square_bound(m11: Array, m12: Array, m21: Array, m22: Array) -> Array:
    """The robust LMI's bound of least trace, by a scan over its multiplier."""
    room = np.eye(len(m11)) - square(m11)
    least = np.linalg.eigvals(np.linalg.solve(room, square(m12))).real.max()

    def bound(multiplier: float) -> Array:
        cross = multiplier * m21 @ m11.conj().T + m22 @ m12.conj().T
        extra = cross @ np.linalg.solve(multiplier * room - square(m12), cross.conj().T)
        return np.asarray(multiplier * square(m21) + square(m22) + extra)

    return min((bound(least * (1 + x)) for x in np.logspace(-4, 6, 2000)), key=lambda gamma: np.trace(gamma).real)


def diagonal(blocks: list[Array]) -> Array:
    return np.block([[block * (i == j) for j in range(len(blocks))] for i, block in enumerate(blocks)])


def printed_problem(result: dict[str, Any]) -> Any:
    """For one input and D_des = I, scaled so that the candidate has unit norm."""
    a, b = (np.array(result["prior"][key]) for key in "AB")
    design, nx, n, e = result["design"], len(a), len(a) + 1, 1 - EPSILON
    half = np.array(design["amplitudes"][0])
    candidate = np.concatenate([half, half[-2:0:-1]]) / np.sqrt(design["gamma_e_squared"])
    lines, order = len(candidate), 1 + nx * n
    power = result["disturbance"]["energy"] / design["steps"] / design["gamma_e_squared"]

    y = [np.linalg.inv(np.exp(2j * np.pi * k / lines) * np.eye(nx) - a) for k in range(lines)]
    v_phi = np.hstack([np.vstack([y_k @ b, [[1]]]) for y_k in y])
    v_x, radius = diagonal([y_k @ b for y_k in y]), result["prior"]["radius"]
    loops = [radius * np.vstack([y_k, np.zeros(nx)]) for y_k in y]
    errors = [outer_square_bound(loops[k], radius * v_phi[:, [k]], y[k], 0 * b) for k in range(lines)]
    noises = [outer_square_bound(loops[k], loops[k], y[k], y[k]) for k in range(lines)]
    gamma_phi = np.pad(np.sum(noises, axis=0), (0, 1))
    excess = np.pad(np.sum(errors, axis=0), (0, 1)) - square(v_phi)
    w_z = power * (np.linalg.norm(diagonal(noises), 2) + np.linalg.norm(gamma_phi, 2))
    z_hat = np.vstack([(v_x @ candidate).conj(), np.kron(v_phi * candidate, np.eye(nx))])

    u, gamma_e, tau = cp.Variable(lines), cp.Variable(), cp.Variable(3, nonneg=True)
    d1, d2 = (cp.Variable((order, order), hermitian=True) for _ in range(2))
    d3 = cp.Variable((n, n), hermitian=True)

    def lmi(corner: Any, side: Any, rest: Any, multiplier: Any, v: Array, spread: Array) -> Any:
        upper = side - multiplier * v.conj().T
        return cp.bmat([[corner + multiplier * np.eye(v.shape[1]), upper], [upper.H, rest - multiplier * spread]]) >> 0

    first_row = e * cp.reshape(u, (lines, 1), order="F") @ np.eye(1, order)
    state_spread = z_hat @ (diagonal(errors) - square(v_x)) @ z_hat.conj().T
    lifted = np.vstack([np.zeros(lines * nx), np.kron(v_phi, np.eye(nx))])
    coupling = e * cp.kron(cp.diag(u), np.eye(nx)) @ z_hat.conj().T
    fixed = -e * square(z_hat) - e / EPSILON * w_z * np.eye(order)
    tangent = e * cp.diag(2 * cp.multiply(candidate, u) - candidate**2)
    demand = power * (e / EPSILON * gamma_phi + np.eye(n))
    # With D_des = I the sum of the three factors too: all that D̄₃ can lend is a multiple of I.
    lent = cp.Variable()
    constraints = [
        cp.norm(u) <= gamma_e,
        lmi(0, first_row, -d1, tau[0], z_hat @ v_x, state_spread),
        lmi(0, coupling, fixed - d2, tau[1], lifted, np.pad(np.kron(excess, np.eye(nx)), (1, 0))),
        lmi(tangent, np.zeros((lines, n)), -demand - d3, tau[2], v_phi, excess),
        d3 >> lent * np.eye(n),
        d1 + d2 + lent * np.diag(np.eye(order)[0]) >> 0,
    ]
    return cp.Problem(cp.Minimize(gamma_e), constraints)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        case = HERE / "cases" / "two_mass_loose.yaml"
        ours = measure(Path(folder), "design", case, "--set", "method.type=spectral", repeats=5)
    design = ours.result["design"]
    problem, start = printed_problem(ours.result), time.perf_counter()
    problem.solve(solver="CLARABEL")
    total, solving = time.perf_counter() - start, problem.solver_stats.solve_time
    each = ours.seconds / design["iterations"]
    print(f"printed: {solving:.1f} s in the solver, {total:.1f} s with CVXPY; {problem.status}")
    print(f"tarex:   {ours.seconds:.3f} s for the whole process and {design['iterations']} solves, {each:.4f} s each")
    print(f"ratio:   {solving / each:.0f}")
    print(f"γ_e²:    {problem.value**2 * design['gamma_e_squared']:.2f} printed, {design['gamma_e_squared']:.2f} tarex")


if __name__ == "__main__":
    main()
