"""The models and data of the whole tasks. Q and R are diagonal, and NaN is a missing value."""
from collections import namedtuple

import numpy as np

import workloads

# `observation` is outputs by states, with a last axis for time if it varies.
Task = namedtuple("Task", "transition loading observation process_variances observation_variances series start")


def seasonal(period, count):
    """A level, a slope and a dummy season, in the order of StateSpaceModel.Structural. One value in 47 is missing."""
    steps, noise = workloads.draws((count,), (count,))
    time, states = np.arange(count), period + 1
    series = np.cumsum(0.01 + 0.3 * steps) + 3 * np.sin(2 * np.pi * time / period) * (1 + time / count) + noise
    series[20::47] = np.nan

    transition, observation = np.zeros((states, states)), np.zeros((1, states))
    transition[:2, :2] = [[1, 1], [0, 1]]
    transition[2:, 2:] = np.vstack([-np.ones(period - 1), np.eye(period - 2, period - 1)])
    observation[0, [0, 2]] = 1
    return Task(transition, np.eye(states, 3), observation, [0.09, 1e-4, 1e-3], [1.0], series, "diffuse")


def drifting(count, coefficients):
    """The regression of the flexible-least-squares workload, with coefficients that are random walks."""
    regressors, response, _ = workloads.regression(count, coefficients)
    identity = np.eye(coefficients)
    return Task(identity, identity, regressors.T[np.newaxis], [0.01] * coefficients, [1.0], response, "diffuse")


def factors(outputs, count):
    """Three factors behind many series. A twentieth of the values is missing, and every tenth series is quarterly."""
    observation, states, noise = workloads.draws((outputs, 3), (count, 3), (count, outputs))
    transition = np.array([[0.6, 0.1, 0], [0, 0.6, 0.1], [0, 0, 0.6]])
    for before, now in zip(states, states[1:]):
        now += transition @ before
    variances = 0.5 + np.arange(outputs) % 7 / 7
    series = states @ observation.T + np.sqrt(variances) * noise

    time, output = np.indices(series.shape)
    series[(31 * time + 17 * output) % 20 == 0] = np.nan
    series[(output % 10 == 9) & (time % 3 < 2)] = np.nan
    return Task(transition, np.eye(3), observation, [1.0] * 3, variances, series, "stationary")


def dense(states, outputs, count):
    """A dense stationary model of the size that macroeconomists use, with a shock for each output."""
    transition, loading, observation, series = workloads.state_space(states, outputs, outputs, count)
    return Task(transition, loading, observation, [1.0] * outputs, [1.0] * outputs, series, "stationary")
