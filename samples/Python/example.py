"""An automatic forecast, a live score, and a state-space fit by the gradient. Each is checked against known values."""
from pathlib import Path

import numpy as np

import riccati

DATA = Path(__file__).parent / "../data"


def expect(found, known):
    print(found)
    if found != known:
        raise SystemExit(f"Expected: {known}")


passengers = np.loadtxt(DATA / "airline.csv", delimiter=",", skiprows=1, usecols=1)
fit = riccati.auto_arima(passengers, period=12, transform="log")
year = fit.forecast(12)
expect(f"{fit}: log L {fit.summary.log_likelihood:.2f}, next {year.values[0]:.1f}",
       "ARIMA(0,1,1)(0,1,1)[12]: log L 244.70, next 450.4")

# A snapshot survives a restart, and one bad reading raises one alarm.
live = riccati.Forecaster.load(fit.forecaster().save())
scores = live.update_robust([450, 845, 480, 492]).standardized
expect(f"alarms at {np.flatnonzero(abs(scores) > 5)}", "alarms at [1]")

# The Nile's level is a random walk seen with noise. Gradient ascent finds the logarithms of the two variances.
flow = np.loadtxt(DATA / "nile.csv", delimiter=",", skiprows=1, usecols=1)
level = riccati.Model(transition=1, observation=1, process_noise=1, observation_noise=1, diffuse=True)
q = r = flow.var() / 2
for _ in range(1000):
    slope = level.gradient(flow, "process_variances", "observation_variances", process_noise=q, observation_noise=r)
    q *= np.exp(0.02 * q * slope.process_variances[0])
    r *= np.exp(0.02 * r * slope.observation_variances[0])
breaks = level.smooth(flow, "state_residuals", process_noise=q, observation_noise=r).state_residuals
expect(f"variances {q:.0f} and {r:.0f}, the level falls after {1871 + np.nanargmin(breaks)}",
       "variances 1469 and 15099, the level falls after 1898")
