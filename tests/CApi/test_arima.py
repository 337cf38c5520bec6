"""Fits and forecasters through the NumPy layer, against R's fits and formulas by hand."""
import pickle
import tracemalloc
import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import riccati
from riccati import interop
from test_reference import cases

PASSENGERS = np.array(cases("fits")[0]["data"], float)
AIRLINE = (0, 1, 1), (0, 1, 1, 12)


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


class FitTests(unittest.TestCase):
    def test_the_reference_fits(self):
        for case in cases("fits"):
            with self.subTest(case["name"]):
                expected, columns = case["expected"], case.get("regressors")
                regressors = np.array(list(columns.values()), float).T if columns else None
                fit = riccati.fit_arima(
                    np.array(case["data"], float), case["order"], case.get("seasonal", (0, 0, 0, 0)),
                    transform="log" if case.get("log") else None, drift=case.get("drift"), regressors=regressors)

                def row(terms):
                    return np.hstack([terms.get(key, []) for key in "ar ma seasonalAr seasonalMa mean drift".split()]
                                     + [terms["regression"][name] for name in columns or ()])

                errors = row(expected["standardErrors"])
                assert_allclose(fit.coefficients / errors, row(expected) / errors, rtol=0, atol=0.01)
                assert_allclose(fit.standard_errors, errors, rtol=0.01)
                summary = fit.summary
                assert_allclose([summary.log_likelihood, summary.aic], [expected["logLikelihood"], expected["aic"]],
                                rtol=0, atol=1e-4)
                assert_allclose(summary.variance, expected["variance"], rtol=1e-3)
                self.assertEqual((summary.observations, summary.steps, summary.fit_status, summary.candidates),
                                 (expected["observations"], len(case["data"]), 0, -1))
                assert_allclose(np.nansum(fit.innovations().standardized ** 2), expected["observations"], rtol=1e-6)
                if not columns:
                    forecast = fit.forecast(6, level=0.8)
                    scale = np.log if case.get("log") else np.asarray
                    assert_allclose(scale(forecast.values), expected["forecast"], rtol=1e-3)
                    assert_allclose(forecast.standard_errors, expected["forecastStandardErrors"], rtol=1e-3)
                    assert_allclose(scale(forecast.upper) - scale(forecast.lower),
                                    2 * 1.2815515655446 * forecast.standard_errors)

    def test_a_search_keeps_to_its_options(self):
        chosen = riccati.auto_arima(PASSENGERS, 12, transform="box-cox")
        self.assertEqual((f"{chosen}", chosen.summary.transform), ("ARIMA(0,1,1)(0,1,1)[12]", 1))
        self.assertEqual(chosen.summary.search_outcome, 0)
        self.assertGreater(chosen.summary.candidates, 4)

        none = dict(max_ar=0, max_ma=0, max_seasonal_ar=0, max_seasonal_ma=0)
        for options, model in [
                (dict(differences=1, seasonal_differences=0, drift=True), "ARIMA(0,1,0) with drift"),
                (dict(differences=0, seasonal_differences=1, drift=False), "ARIMA(0,0,0)(0,1,0)[12]"),
                (dict(differences=0, seasonal_differences=0), "ARIMA(0,0,0) with mean"),
                (dict(differences=0, seasonal_differences=0, mean=False), "ARIMA(0,0,0)")]:
            self.assertEqual(f"{riccati.auto_arima(PASSENGERS, 12, **none, **options)}", model)
        self.assertEqual(riccati.auto_arima(PASSENGERS, 5, other_periods=[12]).summary.order.period, 12)
        self.assertEqual(riccati.auto_arima(PASSENGERS, 12, time_budget=1e-6).summary.search_outcome, 1)

    def test_each_transform_is_a_fit_to_the_transformed_series(self):
        for transform, kind, by_hand in ("log1p", 2, np.log1p), (0.5, 3, lambda y: 2 * (np.sqrt(y) - 1)):
            fit = riccati.fit_arima(PASSENGERS, *AIRLINE, transform=transform)
            self.assertEqual(fit.summary.transform, kind)
            assert_allclose(by_hand(fit.forecast(3).lower),
                            riccati.fit_arima(by_hand(PASSENGERS), *AIRLINE).forecast(3).lower, rtol=1e-6)

    def test_a_regression_on_a_later_window_is_least_squares(self):
        x, times = noise(53, 3), np.arange(1001, 1054)
        design = np.column_stack([np.ones(53), times, x[:, 1:]])
        y = design @ [5, 0.1, 2, -1] + x[:, 0]
        fit = riccati.fit_arima(y[:50], (0, 0, 0), drift=True, regressors=x[:50, 1:], first_time=1001)
        slopes = np.linalg.lstsq(design[:50], y[:50], rcond=None)[0]
        assert_allclose(fit.coefficients, slopes, rtol=1e-8)
        assert_allclose(fit.forecast(3, regressors=x[50:, 1:]).values, design[50:] @ slopes)

        live = fit.forecaster()
        assert_allclose(live.score(0, x[50, 1:]).predictions, design[50] @ slopes)
        assert_allclose(live.update(y[50:], x[50:, 1:]).predictions, design[50:] @ slopes)
        self.assertEqual((live.summary.steps, live.summary.time, live.summary.observations), (53, 1054, -1))
        refit = live.refit(y[10:], x[10:, 1:])
        assert_allclose(refit.coefficients, np.linalg.lstsq(design[10:], y[10:], rcond=None)[0], rtol=1e-8)
        assert_array_equal(live.coefficients, refit.coefficients)

    def test_a_constant_is_degenerate(self):
        fit = riccati.auto_arima(np.full(30, 7.0))
        self.assertEqual((fit.summary.fit_status, fit.summary.search_outcome, fit.summary.variance), (2, 3, 0))
        assert_array_equal(fit.standard_errors, [np.nan])
        assert_allclose(fit.forecast(2).upper, 7)


class ForecasterTests(unittest.TestCase):
    def test_a_spike_is_one_alarm_and_a_shift_three(self):
        values = 10 + noise(400)
        values[[50, 250]] += 1000
        values[300:] += 30
        fit = riccati.auto_arima(values[:200], robust=True)
        self.assertLess(fit.summary.variance, 1.5)
        scores = fit.forecaster().update_robust(values[200:]).standardized
        assert_array_equal(200 + np.flatnonzero(abs(scores) > 5), [250, 300, 301, 302])
        one_by_one = fit.forecaster()
        assert_array_equal([one_by_one.update_robust(value).standardized for value in values[200:]], scores)

    def test_a_failure_takes_none_of_the_values(self):
        live = riccati.fit_arima(PASSENGERS, *AIRLINE, transform="log").forecaster()
        before = live.save()
        for update in live.update, live.update_robust:
            with self.assertRaisesRegex(riccati.RiccatiError, r"values\[2\].*positive"):
                update([450, np.nan, -1, 480])
        with self.assertRaisesRegex(riccati.RiccatiError, "Too few"):
            live.refit(PASSENGERS[-5:])
        self.assertEqual(live.save(), before)

    def test_copies_and_pickles_go_on_alike_and_apart(self):
        live = riccati.fit_arima(PASSENGERS[:130], *AIRLINE, transform="log").forecaster()
        live.update_robust([*PASSENGERS[130:134], 5000, np.nan])
        others = live.copy(), pickle.loads(pickle.dumps(live))
        expected = live.update_robust(PASSENGERS[136:])
        for other in others:
            assert_allclose(other.update_robust(PASSENGERS[136:]), expected, rtol=1e-9)


class ArrayTests(unittest.TestCase):
    def test_no_array_is_copied_on_the_way_in_or_out(self):
        series = noise(100_000)
        series.flags.writeable = False
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        fit = riccati.fit_arima(series, (1, 0, 0))
        self.assertLess(tracemalloc.get_traced_memory()[1], series.nbytes / 4)
        fit.forecaster().update(series)
        self.assertLess(tracemalloc.get_traced_memory()[1], 2.25 * series.nbytes)

    def test_other_layouts_give_the_same_fit(self):
        gappy = np.where(PASSENGERS == 148, np.nan, PASSENGERS)
        expected = riccati.fit_arima(gappy, (1, 1, 0)).coefficients
        for series in (list(gappy), gappy.astype(np.float32), gappy.astype(">f8"), np.repeat(gappy, 2)[::2],
                       np.ma.masked_equal(PASSENGERS.astype(int), 148)):
            assert_array_equal(riccati.fit_arima(series, (1, 1, 0)).coefficients, expected)

    def test_a_wrong_shape_never_reaches_the_library(self):
        fit = riccati.fit_arima(noise(20), (0, 0, 0), regressors=noise(20, 2))
        for call in (lambda: riccati.auto_arima(noise(20, 2)), lambda: fit.forecast(3),
                     lambda: riccati.auto_arima(noise(20), regressors=noise(19)),
                     lambda: riccati.fit_arima(noise(20), (2 ** 32, 0, 0)),
                     lambda: riccati.auto_arima(noise(20), transform="sqrt"),
                     lambda: fit.forecast(3, regressors=noise(2, 2)), lambda: fit.forecaster().update(1, noise(3))):
            self.assertRaises(ValueError, call)

    def test_a_handle_ends_with_its_object(self):
        handle = interop.Handle(riccati.smoother_create, None)
        number = handle.value
        del handle
        self.assertRaisesRegex(riccati.RiccatiError, "already destroyed", riccati.destroy, number)
