"""What riccati.h promises about bad calls: a status and a message, and never a crash."""
import os
import re
import subprocess
import threading
import unittest
from ctypes import POINTER, c_double, c_int64, c_uint64, c_void_p, cast, create_string_buffer, sizeof
from pathlib import Path

import riccati
from riccati import doubles, zeros

INVALID_ARGUMENT = 100
ROOT = Path(__file__).parents[2]
HEADER = (ROOT / "native/CApi/riccati.h").read_text()


def good_calls():
    """For every function, arguments that work, with None for each optional pointer."""
    one, series, out, order = doubles(1), doubles([1, 2, 4]), zeros(3), riccati.ArimaOrder(ar=1)
    half, result = doubles(0.5), riccati.Likelihood()
    arma, model, kalman, tracker, fls = (c_void_p() for _ in range(5))
    terms = dict(states=1, outputs=1, transition=half, observation=one)
    fit, live, smoother = (c_void_p() for _ in range(3))

    def saved(kind):
        snapshot = (ROOT / f"tests/Data/snapshots/{kind}-v1.bin").read_bytes()
        return snapshot, len(snapshot)

    snapshot, size = create_string_buffer(1000), c_int64()
    return dict(
        arma_likelihood=[series, 3, order, half, None, result],
        arma_likelihoods=[series, 3, order, half, 1, None, result],
        arma_filter_create=[order, half, 1, 0, None, arma],
        arma_filter_update=[arma, series, 3, None],
        arma_filter_forecast=[arma, 3, out, None],
        arma_filter_likelihood=[arma, result],
        arima_fit=[series, 3, riccati.ArimaOrder(), None, c_void_p()],
        arima_select=[series, 3, 1, None, None, fit],
        arima_describe=[fit, None, None, None],
        arima_innovations=[fit, None, None],
        arima_forecast=[fit, 3, 0.9, None, riccati.Forecasts()],
        forecaster_create=[fit, live],
        forecaster_copy=[live, c_void_p()],
        forecaster_update=[live, series, 3, None, None, None],
        forecaster_update_robust=[live, series, 3, None, None, None],
        forecaster_score=[live, 1, None, None, None],
        forecaster_forecast=[live, 3, 0.9, None, riccati.Forecasts()],
        forecaster_refit=[live, series, 3, None, None, None],
        forecaster_describe=[live, None, None],
        model_create=[riccati.StateSpace(process_noise=one, **terms), model],
        model_run=[model, series, 3, None, riccati.KalmanResults()],
        kalman_filter_create=[model, None, kalman],
        kalman_filter_update=[kalman, one, None],
        kalman_filter_state=[kalman, None, None, None],
        kalman_filter_forecast=[kalman, 3, out, None],
        smoother_create=[None, smoother],
        smoother_smooth=[smoother, model, series, 3, None, riccati.SmootherOutputs(), None],
        smoother_gradient=[smoother, model, series, 3, None, riccati.Gradient(), None],
        smoother_draw=[smoother, model, series, 3, None, 1, 7, riccati.Draws(), None],
        tracker_create=[one, one, 1, 1, tracker],
        tracker_predict=[tracker, one, one, None],
        tracker_update=[tracker, one, 1, one, one],
        tracker_squared_distance=[tracker, one, 1, one, one, out],
        tracker_state=[tracker, None, None],
        fls_regress=[series, series, 3, 1, one, 1, None, riccati.FlsResults()],
        fls_solve=[riccati.FlsTerms(**terms), series, 3, one, 1, None, riccati.FlsResults()],
        fls_filter_create=[1, 1, None, fls],
        fls_filter_update=[fls, 1, one, None],
        fls_filter_estimate=[fls, out],
        save=[kalman, snapshot, len(snapshot), size],
        forecaster_load=[*saved("arima-forecaster"), c_void_p()],
        arma_filter_load=[*saved("arma-filter"), c_void_p()],
        fls_filter_load=[*saved("flexible-least-squares"), c_void_p()],
        tracker_load=[*saved("kalman-tracker"), 1, c_void_p()],
        kalman_filter_load=[snapshot, len(snapshot), model, None, c_void_p()],
    )


class ContractTests(unittest.TestCase):
    def fails(self, status, phrase, function, *arguments):
        with self.assertRaises(riccati.RiccatiError) as caught:
            function(*arguments)
        self.assertEqual(caught.exception.status, status, caught.exception)
        self.assertRegex(str(caught.exception), phrase)

    def test_the_build_has_its_width(self):
        self.assertEqual(riccati.library.riccati_vector_bits(), int(os.environ["RICCATI_EXPECT_BITS"]))

    def test_these_tests_cover_the_header(self):
        declared = set(re.findall(r"^riccati_status riccati_(\w+)\(", HEADER, re.MULTILINE))
        self.assertEqual(declared, riccati.SIGNATURES.keys())
        self.assertEqual(declared, {"destroy", *good_calls()})

    def test_every_null_pointer_and_bad_size_gets_a_status(self):
        for name, arguments in good_calls().items():
            function = getattr(riccati, name)
            for i, kind in enumerate(riccati.SIGNATURES[name]):
                if arguments[i] is None or kind in (c_double, c_uint64):
                    continue
                for bad in (-1, 2 ** 32 + 1, 2 ** 63 - 1, -2 ** 63) if kind is c_int64 else (None,):
                    with self.subTest(name, argument=i, value=bad):
                        self.fails(INVALID_ARGUMENT, ".", function, *arguments[:i], bad, *arguments[i + 1:])
            function(*arguments)

    def test_bad_fields_are_named(self):
        one = doubles(1)
        good = dict(states=1, outputs=1, transition=one, observation=one, process_noise=one, start=1)
        for field, bad in [("size", 0), ("size", 1 << 40), ("states", 0), ("outputs", 1 << 32), ("period", 2),
                           ("varying", 128), ("transition", None), ("observation", None), ("process_noise", None),
                           ("start", 4)]:
            model = c_void_p(1)
            self.fails(INVALID_ARGUMENT, field, riccati.model_create, riccati.StateSpace(**{**good, field: bad}), model)
            self.assertIsNone(model.value)

    def test_bad_fields_of_a_fit_are_named(self):
        series = doubles([1, 2, 4, 3])
        for field, bad in dict(no_mean=2, drift=3, transform=5, power=0.5, robust=-1, time_offset=2 ** 63 - 1,
                               regressors=series, regressor_count=-1).items():
            options = riccati.ArimaOptions(**{field: bad})
            self.fails(INVALID_ARGUMENT, field, riccati.arima_select, series, 4, 1, options, None, c_void_p())
        for field, bad in dict(other_period_count=-1, time_budget=float("nan")).items():
            search = riccati.SearchOptions(**{field: bad})
            self.fails(INVALID_ARGUMENT, field, riccati.arima_select, series, 4, 1, None, search, c_void_p())
        self.fails(8, "Too few", riccati.arima_fit, series, 4, riccati.ArimaOrder(ar=5), None, c_void_p())

    def test_python_lays_out_every_struct_as_the_compiler_does(self):
        checks = []
        for body, name in re.findall(r"typedef struct \{(.*?)\} riccati_(\w+);", HEADER, re.DOTALL):
            struct = getattr(riccati, name.title().replace("_", ""))
            checks.append(f"sizeof(riccati_{name}) == {sizeof(struct)}")
            checks += [f"offsetof(riccati_{name}, {field}) == {getattr(struct, field).offset}"
                       for field in re.findall(r"(\w+)[,;]", re.sub(r"/\*.*?\*/", "", body))]
        source = "#include <stddef.h>\n" + HEADER + "".join(f'_Static_assert({check}, "");\n' for check in checks)
        self.assertGreater(len(checks), 100)
        subprocess.run(["cc", "-fsyntax-only", "-x", "c", "-"], input=source, text=True, check=True)

    def test_options_from_a_later_header_work_until_a_new_field_is_set(self):
        longer = (c_int64 * 4)(sizeof(riccati.ArmaOptions) + 8)
        arguments = good_calls()["arma_likelihood"]
        arguments[4] = cast(longer, POINTER(riccati.ArmaOptions))
        riccati.arma_likelihood(*arguments)
        longer[3] = 1
        self.fails(INVALID_ARGUMENT, "this version", riccati.arma_likelihood, *arguments)

    def test_a_stale_or_foreign_handle_is_refused(self):
        handle = c_void_p()
        riccati.fls_filter_create(2, 1, None, handle)
        self.fails(INVALID_ARGUMENT, "another kind", riccati.tracker_state, handle, None, None)
        self.fails(4, "free", riccati.fls_filter_estimate, handle, zeros(2))
        riccati.destroy(handle)
        self.fails(INVALID_ARGUMENT, "destroyed", riccati.fls_filter_estimate, handle, zeros(2))
        self.fails(INVALID_ARGUMENT, "destroyed", riccati.destroy, handle)
        riccati.destroy(None)

    def test_numerical_failures_keep_their_status_and_each_thread_its_message(self):
        self.fails(3, "covariance", riccati.tracker_create, doubles(0), doubles(-1), 1, 1, c_void_p())
        arguments = good_calls()["arma_likelihood"]
        arguments[3] = doubles(1.5)
        self.fails(1, "not stationary", riccati.arma_likelihood, *arguments)
        seen = []
        thread = threading.Thread(target=lambda: seen.append(riccati.library.riccati_last_error()))
        thread.start()
        thread.join()
        self.assertEqual(seen, [b""])
