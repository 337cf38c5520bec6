"""riccati.h for ctypes, with nothing but the standard library.

Set RICCATI_LIBRARY to the path of libriccati.so, or put its folder on LD_LIBRARY_PATH to get the build for this CPU.
"""
import math
import os
from ctypes import CDLL, POINTER, Structure, c_char_p, c_double, c_int32, c_int64, c_uint64, c_void_p, sizeof

Doubles = POINTER(c_double)


def fields(kind, names):
    return [(name, kind) for name in names.split()]


class Tagged(Structure):
    """A struct that begins with its own size."""

    def __init__(self, **values):
        super().__init__(**{"size": sizeof(self), **values})


class Likelihood(Structure):
    _fields_ = (fields(c_double, "log_likelihood variance sum_of_squares sum_of_log_variances")
                + fields(c_int64, "observations status"))


class ArimaOrder(Structure):
    _fields_ = fields(c_int32, "ar differences ma seasonal_ar seasonal_differences seasonal_ma period")


class ArmaOptions(Tagged):
    _fields_ = fields(c_int64, "size method") + fields(c_double, "delta")


class ArimaOptions(Tagged):
    _fields_ = (fields(c_int64, "size no_mean drift transform") + fields(c_double, "power")
                + fields(c_int64, "robust time_offset")
                + [("regressors", Doubles), ("regressor_count", c_int64), ("filter", POINTER(ArmaOptions))])


class SearchLimits(Structure):
    _fields_ = fields(c_int32, "max_ar max_ma max_seasonal_ar max_seasonal_ma differences seasonal_differences")


class SearchOptions(Tagged):
    _fields_ = [("size", c_int64), ("limits", POINTER(SearchLimits)), ("other_periods", POINTER(c_int32)),
                ("other_period_count", c_int64), ("time_budget", c_double)]


class ArimaSummary(Tagged):
    _fields_ = (fields(c_int64, "size has_mean has_drift regressor_count coefficient_count transform")
                + fields(c_double, "power variance") + fields(c_int64, "steps time")
                + fields(c_double, "log_likelihood aic aicc bic")
                + fields(c_int64, "observations fit_status search_outcome candidates") + [("order", ArimaOrder)])


class Forecasts(Tagged):
    _fields_ = [("size", c_int64)] + fields(Doubles, "values standard_errors lower upper")


_TERMS = (fields(c_int64, "size states outputs period varying")
          + fields(Doubles, "transition observation state_offset observation_offset"))


class StateSpace(Tagged):
    _fields_ = (_TERMS + fields(Doubles, "process_noise observation_noise noise_loading")
                + fields(c_int64, "noises start") + fields(Doubles, "initial_state initial_covariance")
                + [("diffuse", POINTER(c_int32)), ("diffuse_count", c_int64)])


class KalmanOptions(Tagged):
    _fields_ = fields(c_int64, "size method")


class KalmanResults(Tagged):
    _fields_ = ([("size", c_int64), ("likelihood", POINTER(Likelihood))] + fields(
        Doubles, "innovations innovation_variances filtered filtered_variances smoothed smoothed_variances"))


_MATRICES = fields(
    Doubles, "transition observation state_offset observation_offset process_noise observation_noise noise_loading")


class Terms(Tagged):
    _fields_ = [("size", c_int64)] + _MATRICES


class SmootherOutputs(Tagged):
    _fields_ = [("size", c_int64)] + fields(
        Doubles, "states state_variances state_covariances lag_covariances signals signal_variances "
                 "state_disturbances state_disturbance_variances state_residuals "
                 "observation_disturbances observation_disturbance_variances observation_residuals log_likelihoods")


class Gradient(Tagged):
    _fields_ = (fields(c_int64, "size by_season by_step") + _MATRICES
                + fields(Doubles, "process_variances observation_variances initial_state initial_covariance"))


class Draws(Tagged):
    _fields_ = [("size", c_int64)] + fields(Doubles, "states observations state_disturbances observation_disturbances")


class FlsTerms(Tagged):
    _fields_ = _TERMS + fields(Doubles, "dynamic_weight measurement_weight")


class FlsOptions(Tagged):
    _fields_ = ([("size", c_int64)] + fields(Doubles, "initial_quadratic initial_linear")
                + [("scale_by_regressors", c_int64)])


class FlsResults(Tagged):
    _fields_ = [("size", c_int64)] + fields(
        Doubles, "dynamic_costs measurement_costs prediction_errors optimality_errors means standard_deviations "
                 "filtered smoothed exact_measurement_cost exact_initial_state")


class RiccatiError(Exception):
    def __init__(self, status):
        super().__init__(library.riccati_last_error().decode())
        self.status = status


def flat(values):
    """Nested lists in row-major order, with NaN for None."""
    if isinstance(values, (list, tuple)):
        return [number for item in values for number in flat(item)]
    return [math.nan if values is None else values]


def doubles(values):
    numbers = flat(values)
    return (c_double * len(numbers))(*numbers)


def zeros(count):
    return (c_double * count)()


def _raise_on_failure(status, *_):
    if status != 0:
        raise RiccatiError(status)


Handle, NewHandle, Bytes, Count = c_void_p, POINTER(c_void_p), c_void_p, c_int64
SIGNATURES = {
    "destroy": [Handle],
    "arma_likelihood": [Doubles, Count, ArimaOrder, Doubles, ArmaOptions, Likelihood],
    "arma_likelihoods": [Doubles, Count, ArimaOrder, Doubles, Count, ArmaOptions, Likelihood],
    "arma_filter_create": [ArimaOrder, Doubles, c_double, c_double, ArmaOptions, NewHandle],
    "arma_filter_update": [Handle, Doubles, Count, Doubles],
    "arma_filter_forecast": [Handle, Count, Doubles, Doubles],
    "arma_filter_likelihood": [Handle, Likelihood],
    "arima_fit": [Doubles, Count, ArimaOrder, ArimaOptions, NewHandle],
    "arima_select": [Doubles, Count, Count, ArimaOptions, SearchOptions, NewHandle],
    "arima_describe": [Handle, ArimaSummary, Doubles, Doubles],
    "arima_innovations": [Handle, Doubles, Doubles],
    "arima_forecast": [Handle, Count, c_double, Doubles, Forecasts],
    "forecaster_create": [Handle, NewHandle],
    "forecaster_copy": [Handle, NewHandle],
    "forecaster_update": [Handle, Doubles, Count, Doubles, Doubles, Doubles],
    "forecaster_update_robust": [Handle, Doubles, Count, Doubles, Doubles, Doubles],
    "forecaster_score": [Handle, c_double, Doubles, Doubles, Doubles],
    "forecaster_forecast": [Handle, Count, c_double, Doubles, Forecasts],
    "forecaster_refit": [Handle, Doubles, Count, Doubles, ArmaOptions, NewHandle],
    "forecaster_describe": [Handle, ArimaSummary, Doubles],
    "model_create": [StateSpace, NewHandle],
    "model_run": [Handle, Doubles, Count, KalmanOptions, KalmanResults],
    "kalman_filter_create": [Handle, KalmanOptions, NewHandle],
    "kalman_filter_update": [Handle, Doubles, Doubles],
    "kalman_filter_state": [Handle, Doubles, Doubles, Likelihood],
    "kalman_filter_forecast": [Handle, Count, Doubles, Doubles],
    "smoother_create": [KalmanOptions, NewHandle],
    "smoother_smooth": [Handle, Handle, Doubles, Count, Terms, SmootherOutputs, Likelihood],
    "smoother_gradient": [Handle, Handle, Doubles, Count, Terms, Gradient, Likelihood],
    "smoother_draw": [Handle, Handle, Doubles, Count, Terms, Count, c_uint64, Draws, Likelihood],
    "tracker_create": [Doubles, Doubles, Count, Count, NewHandle],
    "tracker_predict": [Handle, Doubles, Doubles, Doubles],
    "tracker_update": [Handle, Doubles, Count, Doubles, Doubles],
    "tracker_squared_distance": [Handle, Doubles, Count, Doubles, Doubles, Doubles],
    "tracker_state": [Handle, Doubles, Doubles],
    "fls_regress": [Doubles, Doubles, Count, Count, Doubles, Count, FlsOptions, FlsResults],
    "fls_solve": [FlsTerms, Doubles, Count, Doubles, Count, FlsOptions, FlsResults],
    "fls_filter_create": [Count, c_double, FlsOptions, NewHandle],
    "fls_filter_update": [Handle, c_double, Doubles, Doubles],
    "fls_filter_estimate": [Handle, Doubles],
    "save": [Handle, Bytes, Count, POINTER(c_int64)],
    "forecaster_load": [Bytes, Count, NewHandle],
    "arma_filter_load": [Bytes, Count, NewHandle],
    "fls_filter_load": [Bytes, Count, NewHandle],
    "tracker_load": [Bytes, Count, Count, NewHandle],
    "kalman_filter_load": [Bytes, Count, Handle, KalmanOptions, NewHandle],
}

library = CDLL(os.environ.get("RICCATI_LIBRARY", "libriccati.so"))
library.riccati_last_error.restype = c_char_p
if library.riccati_abi_version() != 1:
    raise ImportError("These declarations are for version 1 of Riccati's C interface.")
for _name, _types in SIGNATURES.items():
    _function = globals()[_name] = library["riccati_" + _name]
    _function.argtypes = [POINTER(kind) if issubclass(kind, Structure) else kind for kind in _types]
    _function.errcheck = _raise_on_failure
