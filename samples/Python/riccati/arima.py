"""ARIMA fits and live forecasters. NaN is a missing value."""
from collections import namedtuple
from ctypes import c_int32, c_int64, create_string_buffer, pointer

import numpy as np

from . import native
from .interop import Handle, address, array, integers

Forecast = namedtuple("Forecast", "values standard_errors lower upper")
Innovations = namedtuple("Innovations", "predictions standardized")
TRANSFORMS = {None: 0, "log": 1, "log1p": 2, "box-cox": 4}
GIVEN_POWER = 3


def fit_arima(series, order, seasonal=(0, 0, 0, 0), **terms):
    """Fits the order (p, d, q) and (P, D, Q, period). The terms are those of `auto_arima`."""
    series, (p, d, q), (big_p, big_d, big_q, period) = array(series, "series", None), order, seasonal
    orders = native.ArimaOrder(*integers([p, d, q, big_p, big_d, big_q, period], "An order"))
    return Fit(Handle(native.arima_fit, address(series), len(series), orders, _options(len(series), **terms)))


def auto_arima(series, period=1, *, other_periods=(), time_budget=0, max_ar=-1, max_ma=-1, max_seasonal_ar=-1,
               max_seasonal_ma=-1, differences=-1, seasonal_differences=-1, **terms):
    """Chooses the order and fits it. A negative limit takes the default, and a budget of 0 seconds is none.

    The terms are `regressors`, with a row for each value; `mean`; `drift`, which is True, False or None;
    `transform`, which is "log", "log1p", "box-cox" or a Box-Cox power; `robust`; and `first_time`.
    """
    series, others = array(series, "series", None), integers(other_periods, "other_periods")
    limits = [max_ar, max_ma, max_seasonal_ar, max_seasonal_ma, differences, seasonal_differences]
    search = native.SearchOptions(
        limits=pointer(native.SearchLimits(*integers(limits, "A limit"))), time_budget=time_budget,
        other_periods=(c_int32 * len(others))(*others), other_period_count=len(others))
    options = _options(len(series), **terms)
    return Fit(Handle(native.arima_select, address(series), len(series), period, options, search))


def _options(count, regressors=None, mean=True, drift=None, transform=None, robust=False, first_time=1):
    options = native.ArimaOptions(no_mean=not mean, drift=0 if drift is None else 1 if drift else 2,
                                  robust=bool(robust), time_offset=first_time - 1)
    if transform in TRANSFORMS:
        options.transform = TRANSFORMS[transform]
    elif isinstance(transform, str):
        raise ValueError(f"transform is {transform!r}; expected 'log', 'log1p', 'box-cox' or a power.")
    else:
        options.transform, options.power = GIVEN_POWER, transform
    if regressors is not None:
        rows = options.kept_alive = array(regressors, "regressors", count, None)
        options.regressors, options.regressor_count = address(rows) if rows.shape[1] else None, rows.shape[1]
    return options


class _Arima:
    """`summary` is a riccati_arima_summary. `coefficients` are AR, MA, seasonal AR and MA, mean, drift and slopes."""

    def __init__(self, handle):
        self._handle = handle
        self._regressor_count = self.summary.regressor_count

    def __repr__(self):
        summary = self.summary
        order = [getattr(summary.order, name) for name, _ in summary.order._fields_]
        terms = (["mean"] * summary.has_mean + ["drift"] * summary.has_drift
                 + ["regressors"] * bool(summary.regressor_count))
        return ("ARIMA({},{},{})" + "({},{},{})[{}]" * bool(summary.order.period)).format(*order) + (
            " with " + " and ".join(terms) if terms else "")

    def forecast(self, horizon, level=0.95, regressors=None):
        """The next values with their intervals, in the data's units. `regressors` has a row for each."""
        result = Forecast(*np.empty((4, horizon)))
        self._forecast(self._handle, horizon, level, self._rows(regressors, horizon),
                       native.Forecasts(**dict(zip(result._fields, map(address, result)))))
        return result

    def _rows(self, regressors, count):
        if (regressors is None) != (self._regressor_count == 0):
            raise ValueError(f"The model has {self._regressor_count} regressors, and each call needs as many.")
        return None if regressors is None else address(array(regressors, "regressors", count, self._regressor_count))


class Fit(_Arima):
    """A model with the series that it was fitted to. Threads can share it."""

    _forecast = native.arima_forecast

    def __init__(self, handle):
        self.summary = native.ArimaSummary()
        native.arima_describe(handle, self.summary, None, None)
        self.coefficients, self.standard_errors = np.empty((2, self.summary.coefficient_count))
        native.arima_describe(handle, None, address(self.coefficients), address(self.standard_errors))
        super().__init__(handle)

    def innovations(self):
        """Each value's one-step prediction and standardized error."""
        result = Innovations(*np.empty((2, self.summary.steps)))
        native.arima_innovations(self._handle, *map(address, result))
        return result

    def forecaster(self):
        """A live forecaster that goes on from the end of the series."""
        return Forecaster(Handle(native.forecaster_create, self._handle))


class Forecaster(_Arima):
    """Scores and forecasts a live series. It belongs to one thread at a time, and pickles as its snapshot."""

    _forecast = native.forecaster_forecast

    @staticmethod
    def load(snapshot):
        snapshot = bytes(memoryview(snapshot))
        return Forecaster(Handle(native.forecaster_load, snapshot, len(snapshot)))

    @property
    def summary(self):
        summary = native.ArimaSummary()
        native.forecaster_describe(self._handle, summary, None)
        return summary

    @property
    def coefficients(self):
        values = np.empty(self.summary.coefficient_count)
        native.forecaster_describe(self._handle, None, address(values))
        return values

    def update_robust(self, values, regressors=None):
        """Scores a value or several and takes them in. An outlier is limited, and a lasting shift is accepted."""
        return self._take(native.forecaster_update_robust, values, regressors)

    def update(self, values, regressors=None):
        """Scores a value or several, and takes them as they are."""
        return self._take(native.forecaster_update, values, regressors)

    def score(self, value, regressors=None):
        """Compares a value with its prediction, and changes nothing."""
        result = np.empty((2, 1))
        native.forecaster_score(self._handle, value, self._rows(regressors, 1), *map(address, result))
        return Innovations(*result[:, 0])

    def refit(self, series, regressors=None):
        """Fits the same terms to a series that ends with the last value taken, and goes on with the result."""
        series = array(series, "series", None)
        rows = self._rows(regressors, len(series))
        return Fit(Handle(native.forecaster_refit, self._handle, address(series), len(series), rows, None))

    def copy(self):
        return Forecaster(Handle(native.forecaster_copy, self._handle))

    def save(self):
        size = c_int64()
        native.save(self._handle, None, 0, size)
        snapshot = create_string_buffer(size.value)
        native.save(self._handle, snapshot, size.value, size)
        return snapshot.raw

    def __reduce__(self):
        return Forecaster.load, (self.save(),)

    def _take(self, update, values, regressors):
        series = array(values, "values", None)
        result = np.empty((2, len(series)))
        update(self._handle, address(series), len(series), self._rows(regressors, len(series)), *map(address, result))
        return Innovations(*(result if np.ndim(values) else result[:, 0]))
