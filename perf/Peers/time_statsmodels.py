"""statsmodels and SciPy, each set up for speed: likelihoods, fits and flexible least squares."""
import numpy as np
from scipy.linalg import solve_discrete_lyapunov, solveh_banded
from statsmodels.tsa.innovations.arma_innovations import arma_loglike
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, KalmanSmoother
from statsmodels.tsa.statespace.sarimax import SARIMAX

import workloads
from timing import report, wanted

FILTERS = {"statsmodels conventional": False, "statsmodels chandrasekhar": True}


def time_likelihood(workload, model):
    """Each call of loglike computes the stationary start anew, as ours does."""
    ar, ma, series = workloads.arma(model)
    seasonal = (len(model.seasonal_ar), 0, len(model.seasonal_ma), model.period if model.period > 1 else 0)
    for peer, chandrasekhar in FILTERS.items():
        sarimax = SARIMAX(series, order=(len(model.ar), 0, len(model.ma)), seasonal_order=seasonal)
        sarimax.update(np.array([*model.ar, *model.ma, *model.seasonal_ar, *model.seasonal_ma, 1.0]))
        sarimax.ssm.filter_chandrasekhar = chandrasekhar
        report(workload, peer, sarimax.ssm.loglike)
    report(workload, "statsmodels innovations", lambda: arma_loglike(series, ar, ma))


def time_fit(workload, fit):
    """The peer is spared the differencing states, the variance, the smoother and the standard errors."""
    for peer, chandrasekhar in FILTERS.items():
        if chandrasekhar and np.isnan(fit.series).any():
            continue  # It refuses gaps.
        sarimax = SARIMAX(fit.series, np.ones(len(fit.series)) if fit.has_mean else None, order=fit.order,
                          seasonal_order=fit.seasonal, simple_differencing=True, concentrate_scale=True)
        sarimax.ssm.filter_chandrasekhar = chandrasekhar
        report(workload, peer, lambda: sarimax.fit(disp=False, low_memory=True, cov_type="none").llf)


def time_dense(workload):
    """A tolerance of zero turns off the steady state."""
    transition, loading, observation, series = workloads.state_space(50, 5, 1, 1000)
    for peer, chandrasekhar in FILTERS.items():
        kalman = KalmanFilter(1, 50, 5, transition=transition, selection=loading, design=observation,
                              state_cov=np.eye(5), obs_cov=np.eye(1), tolerance=0)
        kalman.bind(series)
        kalman.initialize_stationary()
        kalman.filter_chandrasekhar = chandrasekhar
        report(workload, peer, kalman.loglike)


def time_periodic(period, order):
    """statsmodels has no periodic stationary start, so it gets ours for free."""
    ar, ma, variances, series = workloads.periodic(period, order, 1200)
    transitions, loadings, noises = [], [], []
    flow, spread = np.eye(order), np.zeros((order, order))
    for season in range(period):
        transition, loading = np.eye(order, k=1), np.eye(order, 1)
        transition[:, 0] = [ar[(season + lag) % period, lag - 1] for lag in range(1, order + 1)]
        loading[1] = ma[(season + 2) % period]
        noise = variances[(season + 1) % period]
        flow, spread = transition @ flow, transition @ spread @ transition.T + noise * loading @ loading.T
        transitions.append(transition), loadings.append(loading), noises.append([[noise]])

    for method in "conventional", "univariate":
        kalman = KalmanFilter(1, order, 1, design=np.eye(1, order))
        kalman.bind(series)
        for term, seasons in ("transition", transitions), ("selection", loadings), ("state_cov", noises):
            kalman[term] = np.asfortranarray(np.dstack([seasons[t % period] for t in range(len(series))]))
        kalman.initialize_known(np.zeros(order), solve_discrete_lyapunov(flow, spread))
        kalman.filter_univariate = method == "univariate"
        report(f"parma-s{period}-p{order}", f"statsmodels {method}", kalman.loglike)


def time_flexible_least_squares(workload):
    """The normal equations are banded, and SciPy gets them ready made. The answer is the last coefficient, summed."""
    regressors, response, mu = workloads.regression()
    count, size = regressors.shape
    bands = np.zeros((size + 1, count, size))
    for distance in range(size):
        bands[distance, :, :size - distance] = regressors[:, :size - distance] * regressors[:, distance:]
    bands[0, 1:] += mu
    bands[0, :-1] += mu
    bands[size, :-1] = -mu
    matrix, right = np.asfortranarray(bands.reshape(size + 1, -1)), np.ravel(regressors * response[:, np.newaxis])
    report(workload, "scipy solveh_banded, solve alone",
           lambda: solveh_banded(matrix, right, lower=True, check_finite=False)[size - 1::size].sum())

    identity = np.eye(size)
    smoother = KalmanSmoother(1, size, size, transition=identity, selection=identity, state_cov=identity / mu,
                              obs_cov=np.eye(1))
    smoother.bind(response)
    smoother["design"] = np.asfortranarray(regressors.T[np.newaxis])
    smoother.initialize_diffuse()
    report(workload, "statsmodels smoother", lambda: smoother.smooth(
        SMOOTHER_STATE, update_representation=False, update_filter=False).smoothed_state[-1].sum())


for name in filter(wanted, workloads.ARMA):
    time_likelihood(name, workloads.ARMA[name])
for name, definition in workloads.fits().items():
    time_fit(name, definition)
time_dense("dense50-every-step")
time_periodic(12, 2)
time_periodic(2, 24)
time_flexible_least_squares("fls")
