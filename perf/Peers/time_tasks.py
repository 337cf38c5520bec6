"""statsmodels on whole tasks. Each call computes its start anew, on a model that is already built.

The answer of each workload:
    NAME           log L
    smooth-NAME    the first state's smoothed mean plus its variance, summed over time
    draw-NAME      log L, since no two programs draw the same path
    gradient-NAME  the sum of log L's derivatives in the parameters of Variances or Loadings
    fit-NAME       log L at the estimate
"""
import numpy as np
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE

import tasks
from timing import report


class Variances(MLEModel):
    """The parameters are the diagonals of R and Q. A search runs over their square roots."""

    def __init__(self, task, switches):
        super().__init__(task.series, len(task.transition), k_posdef=task.loading.shape[1], initialization=task.start)
        self["transition"], self["selection"] = task.transition, task.loading
        self["design"] = np.asfortranarray(task.observation)
        self["state_cov"], self["obs_cov"] = np.diag(task.process_variances), np.diag(task.observation_variances)
        self.ssm.set_filter_method(**{f"filter_{switch}": True for switch in switches.split()})
        self.truth = np.concatenate([task.observation_variances, self.other_parameters(task)])

    def other_parameters(self, task):
        return task.process_variances

    def set_others(self, values):
        self["state_cov"] = np.diag(values)

    def update(self, params, **options):
        params = super().update(params, **options)
        self["obs_cov"] = np.diag(params[:self.k_endog])
        self.set_others(params[self.k_endog:])

    def transform_params(self, unconstrained):
        return np.square(unconstrained)

    def untransform_params(self, constrained):
        return np.sqrt(constrained)


class Loadings(Variances):
    """The parameters are the diagonal of R, and every entry of C and of A."""

    def other_parameters(self, task):
        return np.vstack([task.observation, task.transition]).ravel()

    def set_others(self, values):
        rows = values.reshape(-1, self.k_states)
        self["design"], self["transition"] = rows[:self.k_endog], rows[self.k_endog:]


def smoothed_sum(filter_and_smoother):
    """Calls the compiled passes directly, which spares the peer its results object."""
    filter_and_smoother._filter()
    passes = filter_and_smoother._smooth(SMOOTHER_STATE | SMOOTHER_STATE_COV)
    return np.sum(passes.smoothed_state[0]) + np.sum(passes.smoothed_state_cov[0, 0])


def time_passes(name, task, methods, draw=False):
    for method in methods:
        model, peer = Variances(task, method), f"statsmodels {method}"
        report(name, peer, model.ssm.loglike)
        report(f"smooth-{name}", peer, lambda: smoothed_sum(model.ssm))
        if draw:
            simulate, likelihood = model.simulation_smoother(SIMULATION_STATE).simulate, model.ssm.loglike()
            report(f"draw-{name}", peer, lambda: (simulate(), likelihood)[1])


def time_gradient(name, task, kind=Variances, method="conventional"):
    model = kind(task, method)
    report(f"gradient-{name}", f"statsmodels {method}", lambda: np.sum(model.score(model.truth)))


def time_fit(name, task):
    """Every variance starts at 0.1. The peer is spared the standard errors."""
    model = Variances(task, "conventional")
    start = np.full_like(model.truth, 0.1)
    report(f"fit-{name}", "statsmodels conventional",
           lambda: model.loglike(model.fit(start, maxiter=500, return_params=True, disp=False)))


def time_factor_fit(name, task):
    """Expectation maximization, from the principal components that it finds for itself."""
    def fit():
        model = DynamicFactorMQ(task.series, factor_multiplicities=3, idiosyncratic_ar1=False, standardize=False)
        model.ssm.filter_univariate = True
        return model.loglike(model.fit_em(tolerance=1e-7, return_params=True, disp=False))

    report(f"fit-{name}", "statsmodels EM", fit)


PLAIN = ["conventional", "univariate"]
season12, season52, drift = tasks.seasonal(12, 480), tasks.seasonal(52, 1040), tasks.drifting(10_000, 5)
factors50, factors200, macro = tasks.factors(50, 300), tasks.factors(200, 300), tasks.dense(40, 7, 200)

time_passes("season12", season12, PLAIN, draw=True)
time_passes("season52", season52, PLAIN)
time_passes("drift", drift, PLAIN)
time_passes("factors50", factors50, PLAIN + ["collapsed univariate"])
time_passes("factors200", factors200, PLAIN + ["collapsed univariate"])
time_passes("macro", macro, PLAIN + ["chandrasekhar"], draw=True)

time_gradient("season52", season52)
time_gradient("drift", drift)
time_gradient("factors50", factors50, Loadings, "univariate")
time_gradient("macro", macro)

time_fit("season12", season12)
time_fit("season52", season52)
time_fit("drift", drift)
time_factor_fit("factors50", factors50)
