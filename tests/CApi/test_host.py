"""What riccati.h says that the library does to its host. Each case is a new process, running host.c."""
import os
import platform
import re
import resource
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).parent
HEADER = HERE.parents[1] / "native/CApi/riccati.h"
LIBRARY = Path(os.environ["RICCATI_LIBRARY"])
SERVED = "0 0 1.5 "
REFUSED = "102 102 -1 This process was forked while another thread was using the library"


def stated(pattern):
    return re.search(pattern, HEADER.read_text())[1]


class HostTests(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.program = Path(folder.name) / "host"
        subprocess.run(["cc", "-Wall", "-Wextra", "-Werror", "-pthread", HERE / "host.c", "-I", HEADER.parent, LIBRARY,
                        "-o", cls.program], check=True)

    def run_host(self, name, **options):
        return subprocess.run([self.program, name], check=True, stdout=subprocess.PIPE, text=True, timeout=120,
                              **options).stdout.splitlines()

    def status(self, name, **options):
        fields = (line.split() for line in self.run_host(name, **options))
        return {key: int(value) for key, value, *_ in filter(lambda row: row[0] in ("Threads:", "VmSize:"), fields)}

    def test_it_takes_three_signals_and_not_sigpipe(self):
        self.assertEqual({*map(int, self.run_host("signals"))}, {signal.SIGFPE, signal.SIGSEGV, signal.SIGRTMIN})

    def test_the_hosts_own_handlers_still_run(self):
        for name in "own-sigpipe", "own-sigrtmin", "own-sigsegv":
            with self.subTest(name):
                self.assertEqual(self.run_host(name), ["handled"])

    def test_asking_the_version_starts_nothing(self):
        self.assertEqual(self.status("version-only")["Threads:"], 1)

    def test_it_starts_one_thread_and_reserves_twice_the_memory(self):
        status = self.status("footprint")
        self.assertEqual(status["Threads:"], 2)
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        self.assertLess(status["VmSize:"] << 10, 2 * memory + (2 << 30))

    def test_fits_start_no_thread(self):
        script = """if True:
            import os, numpy, riccati
            series = numpy.random.default_rng(1).normal(size=600)
            riccati.library.riccati_vector_bits()
            before = len(os.listdir("/proc/self/task"))
            riccati.auto_arima(series, 12, robust=True, time_budget=60).forecast(12)
            riccati.fit_arima(series, (40, 0, 0))
            assert len(os.listdir("/proc/self/task")) == before"""
        subprocess.run([sys.executable, "-c", script], check=True)

    def test_it_keeps_to_about_half_of_a_limit_on_address_space(self):
        limit = 2 << 30
        status = self.status("footprint", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit)))
        self.assertLess(status["VmSize:"] << 10, 0.6 * limit)

    def test_the_stated_stack_is_enough_for_the_other_tests(self):
        script = f"""if True:
            import threading, unittest
            from concurrent.futures import ThreadPoolExecutor
            threading.stack_size({stated(r"needs (.*) KB")} << 10)
            names = ["test_reference", "test_contract", "test_arima", "test_smoother", "test_snapshots"]
            tests = unittest.defaultTestLoader.loadTestsFromNames(names)
            result = ThreadPoolExecutor().submit(tests.run, unittest.TestResult()).result()
            assert result.testsRun and result.wasSuccessful(), result.errors + result.failures"""

        # NumPy's OpenBLAS needs more than this by itself, unless it keeps to one thread.
        environment = os.environ | dict(OPENBLAS_NUM_THREADS="1")
        subprocess.run([sys.executable, "-c", script], check=True, cwd=HERE, env=environment)

    @unittest.skipIf(platform.libc_ver()[1] > "2.36", "The header speaks of Debian 12's glibc.")
    def test_it_needs_the_stated_glibc(self):
        needed = max(int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", LIBRARY.read_bytes()))
        self.assertLessEqual(needed, int(stated(r"it needs 2\.(\d+)")))

    def test_a_child_forked_before_any_call_starts_its_own_runtime(self):
        self.assertEqual(self.run_host("fork-before-any-call"), ["0 0 -1 "])

    def test_a_child_is_served_unless_another_thread_was_using_the_library(self):
        for name in "fork-at-once", "fork-after-collections", "fork-after-a-caller-ended", "fork-from-a-thread":
            with self.subTest(name):
                self.assertEqual(self.run_host(name), [SERVED])

    def test_any_other_child_gets_a_status_and_its_parent_goes_on(self):
        for name, children in ("fork-beside-an-idle-caller", 1), ("fork-beside-a-busy-caller", 10):
            with self.subTest(name):
                self.assertEqual([line[:len(REFUSED)] for line in self.run_host(name)], [REFUSED] * children)

    def test_a_child_forked_between_or_in_the_main_threads_calls_is_served_or_refused(self):
        outcomes = [line[:len(REFUSED)] for line in self.run_host("fork-beside-a-busy-main-thread")]
        self.assertEqual(len(outcomes), 10)
        self.assertLessEqual({*outcomes}, {SERVED, REFUSED})
