"""The workloads' data, draw for draw as in perf/Workloads/Draws.cs. Each workload starts the generator afresh.

`workloads.py FOLDER SIZE...` writes the files that R and C++ read, with one array on each line. A size is like 4x2x2.
"""
import math
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np

BURN_IN = 2400  # A whole number of every period.
STEP_ROWS = 64  # A timed step cycles through this many observations.
Arma = namedtuple("Arma", "ar ma seasonal_ar seasonal_ma period count")
Fit = namedtuple("Fit", "series order seasonal has_mean")

ARMA = {
    "arma11": Arma([0.5], [0.4], [], [], 1, 1000),
    "arma54": Arma([0.5, -0.3, 0.2, -0.1, 0.15], [0.4, 0.3, -0.2, 0.1], [], [], 1, 1000),
    "airline": Arma([], [-0.4], [], [-0.6], 12, 131),
    "weekly": Arma([0.4], [0.3], [0.7], [-0.3], 52, 520),
    "hourly": Arma([0.4], [0.3], [0.7], [-0.3], 168, 2000),
}


def normals():
    """Box-Muller cosines from the Park-Miller generator."""
    modulus, state = 2 ** 31 - 1, 12345
    while True:
        first = state * 48271 % modulus
        state = first * 48271 % modulus
        yield math.sqrt(-2 * math.log(first / modulus)) * math.cos(2 * math.pi * (state / modulus))


def draws(*shapes):
    source = normals()
    return [np.fromiter(source, float, math.prod(shape)).reshape(shape) for shape in shapes]


def simulate(ar, ma, variances, count):
    """A periodic ARMA series, from a row of coefficients and a variance for each season."""
    (shocks,) = draws((BURN_IN + count,))
    shocks *= np.sqrt(np.resize(variances, len(shocks)))
    series = shocks.copy()
    for t in range(len(series)):
        for weights, past in ((ar[t % len(ar)][:t], series), (ma[t % len(ma)][:t], shocks)):
            series[t] += weights @ past[t - len(weights):t][::-1]
    return series[BURN_IN:]


def arma(model):
    """The AR and MA coefficients with their seasonal parts multiplied in, and the series."""
    def product(plain, seasonal):
        factor = np.zeros(len(seasonal) * model.period + 1)
        factor[::model.period] = [1, *seasonal]
        return np.convolve([1, *plain], factor)[1:]

    ar = 0.0 - product(np.negative(model.ar), np.negative(model.seasonal_ar))
    ma = 0.0 + product(model.ma, model.seasonal_ma)
    return ar, ma, simulate([ar], [ma], [1.0], model.count)


def fits():
    airline = Path(__file__).parents[2] / "samples/data/airline.csv"
    passengers = np.loadtxt(airline, delimiter=",", skiprows=1, usecols=1)
    arma22 = arma(Arma([0.6, -0.3], [0.4, 0.25], [], [], 1, 1000))[2]
    weekly = arma(ARMA["weekly"])[2]
    gapped = np.where(np.arange(len(weekly)) ** 2 % 41 == 4, np.nan, weekly)
    return {
        "fit-airline": Fit(np.log(passengers), (0, 1, 1), (0, 1, 1, 12), False),
        "fit-arma22": Fit(10 + arma22, (2, 0, 2), (0, 0, 0, 0), True),
        "fit-weekly": Fit(weekly, (1, 0, 1), (1, 0, 1, 52), False),
        "fit-gaps": Fit(gapped, (1, 0, 1), (1, 0, 1, 52), False),
    }


def state_space(states, noises, outputs, count):
    """A with spectral radius 0.9, B, C and the observations. Q and R are identities."""
    transition, *rest = draws((states, states), (states, noises), (outputs, states), (count, outputs))
    return [0.9 * transition / max(abs(np.linalg.eigvals(transition))), *rest]


def periodic(period, order, count):
    """A periodic ARMA(order, 1): AR, MA and the variance by season, and the series."""
    seasons, lags = np.arange(period), np.arange(1, order + 1)
    ar = 0.5 * np.cos(np.add.outer(seasons, lags)) / lags
    ma = 0.3 + 0.2 * np.sin(seasons + 1.0).reshape(period, 1)
    variances = 1 + 0.5 * np.cos(2 * np.pi * seasons / period)
    return ar, ma, variances, simulate(ar, ma, variances, count)


def regression(count=10_000, coefficients=5):
    """The regressors, a response whose coefficients are random walks, and mu."""
    regressors, steps, noise = draws((count, coefficients), (count, coefficients), (count,))
    return regressors, np.sum(regressors * (1 + 0.1 * np.cumsum(steps, axis=0)), axis=1) + noise, 100.0


if __name__ == "__main__":
    files = {name: arma(model) for name, model in ARMA.items()} | fits()
    for size in sys.argv[2:]:
        files[size] = state_space(*map(int, size.split("x")), STEP_ROWS)
    for name, arrays in files.items():
        lines = [" ".join(str(float(value)) for value in np.ravel(array)) + "\n" for array in arrays]
        Path(sys.argv[1], f"{name}.txt").write_text("".join(lines))
