"""The right answers for the sweep, from the textbook's formulas. The rows have no time, so they never set a ratio."""
import numpy as np

import sizes
import workloads
from timing import wanted


def ten_steps(transition, loading, observation, series, covariance):
    """The full step's answer, from the last update, and the square-root step's, from the prediction after it."""
    state = np.zeros(len(transition))
    for values in series[:10]:
        cross = covariance @ observation.T
        gain = np.linalg.solve(observation @ cross + np.eye(len(values)), cross.T).T
        kept = np.eye(len(state)) - gain @ observation
        state, covariance = kept @ state + gain @ values, kept @ covariance @ kept.T + gain @ gain.T
        updated = covariance.trace() + state.sum()
        state, covariance = transition @ state, transition @ covariance @ transition.T + loading @ loading.T
    return updated, covariance.trace()


for size in sizes.SWEEP:
    full, square_root = f"kalman-{sizes.name(size)}", f"sqrt-{sizes.name(size)}"
    if wanted(full) or wanted(square_root):
        data = transition, loading, *_ = workloads.state_space(*size, workloads.STEP_ROWS)

        # The full step predicts from P = I before its first update, and the square-root step updates first.
        predicted = transition @ transition.T + loading @ loading.T
        print(f"{full}\ttextbook\tinf\t{ten_steps(*data, predicted)[0]:.12g}")
        print(f"{square_root}\ttextbook\tinf\t{ten_steps(*data, np.eye(size[0]))[1]:.12g}")
