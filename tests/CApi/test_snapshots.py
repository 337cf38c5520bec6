"""Every kind of snapshot goes on as its source does, and a bad one has a status of its own."""
import unittest
from ctypes import c_int64, create_string_buffer

import riccati
from riccati import doubles, zeros
from riccati.interop import Handle

ONE, HALF = doubles(1), doubles(0.5)
MODEL = Handle(riccati.model_create,
               riccati.StateSpace(states=1, outputs=1, transition=HALF, observation=ONE, process_noise=ONE))
FIT = Handle(riccati.arima_fit, doubles([1, 3, 2, 5, 4, 6]), 6, riccati.ArimaOrder(ar=1), None)


def track(tracker, value, result):
    riccati.tracker_update(tracker, doubles(value), 1, ONE, ONE)
    riccati.tracker_state(tracker, result, None)


# For each kind: what creates it, what else loading takes, and a step that writes a result.
KINDS = dict(
    forecaster=([FIT], [], lambda live, y, out: riccati.forecaster_update_robust(live, doubles(y), 1, None, None, out)),
    arma_filter=([riccati.ArimaOrder(ma=1), HALF, 1, 0, None], [],
                 lambda live, y, out: riccati.arma_filter_update(live, doubles(y), 1, out)),
    kalman_filter=([MODEL, None], [MODEL, None],
                   lambda live, y, out: riccati.kalman_filter_update(live, doubles(y), out)),
    fls_filter=([1, 1, None], [], lambda live, y, out: riccati.fls_filter_update(live, y, ONE, out)),
    tracker=([ONE, ONE, 1, 1], [1], track),
)


def save(handle):
    size = c_int64()
    riccati.save(handle, None, 0, size)
    snapshot = create_string_buffer(size.value)
    riccati.save(handle, snapshot, len(snapshot), size)
    return snapshot.raw


class SnapshotTests(unittest.TestCase):
    def test_each_kind_goes_on_and_refuses_damage(self):
        other = save(Handle(riccati.fls_filter_create, 1, 1, None))
        for kind, (arguments, extras, step) in KINDS.items():
            with self.subTest(kind):
                live, load = Handle(getattr(riccati, f"{kind}_create"), *arguments), getattr(riccati, f"{kind}_load")
                expected, found = zeros(1), zeros(1)
                for value in 3, 8, 2:
                    step(live, value, expected)
                snapshot = save(live)
                step(live, 7, expected)
                step(Handle(load, snapshot, len(snapshot), *extras), 7, found)
                self.assertAlmostEqual(found[0], expected[0], 12)

                for bad in snapshot[:-1], snapshot[:30] + bytes([snapshot[30] ^ 1]) + snapshot[31:], b"", other:
                    if bad is other and kind == "fls_filter":
                        continue
                    with self.assertRaises(riccati.RiccatiError) as caught:
                        Handle(load, bad, len(bad), *extras)
                    self.assertEqual(caught.exception.status, 103)

    def test_too_little_room_is_refused_and_not_overrun(self):
        live, size = Handle(riccati.forecaster_create, FIT), c_int64()
        needed = len(save(live))
        room = create_string_buffer(b"x" * needed)
        self.assertRaisesRegex(riccati.RiccatiError, f"needs {needed}", riccati.save, live, room, needed - 1, size)
        self.assertEqual((size.value, room[needed - 1]), (needed, b"x"))
        self.assertRaisesRegex(riccati.RiccatiError, "not a forecaster", riccati.save, FIT, None, 0, size)
