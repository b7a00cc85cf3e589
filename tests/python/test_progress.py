"""Long calls: their progress, Ctrl-C, and other threads.

The jobs are slow on purpose, so that they last for many reports. Most are stopped early.
"""

import os
import signal
import subprocess
import sys
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import so3dfs
from numpy.testing import assert_allclose, assert_array_equal
from so3dfs import Space
from support import defining_sum, some_angles, some_series

SMALL, LARGE = some_series(Space(3)), some_series(Space(24))
FEW, MANY = some_angles(5), some_angles(25_000)
SLOWLY = {"tolerance": 1e-13, "isa": "plain"}


def endless_job(**settings):
    """A fit that would take minutes. It is a single call of C."""
    so3dfs.fit(LARGE.space, MANY[:, 0], MANY, convergence=1e-15, max_iterations=10**6, **SLOWLY, **settings)


class Stop(Exception):
    pass


def stop_midway(done):
    if 0 < done < 1:
        raise Stop


class Case(unittest.TestCase):
    def tearDown(self):
        """Whatever happened, the next call is sound."""
        assert_allclose(SMALL(FEW), defining_sum(SMALL, FEW), atol=1e-6)


class Progress(Case):
    def assert_rises(self, shares):
        self.assertEqual((shares[0], shares[-1], shares.count(0), shares.count(1)), (0, 1, 1, 1))
        self.assertEqual(shares, sorted(shares))

    def test_it_rises_from_0_to_1_over_a_whole_stack(self):
        shares = []
        so3dfs.evaluate(LARGE.space, [LARGE.fhat] * 10, MANY, progress=shares.append, **SLOWLY)
        self.assert_rises(shares)
        self.assertGreater(len(shares), 2)

    def test_short_calls_and_plans_report_too(self):
        for job in (
            lambda report: SMALL(FEW, progress=report),
            lambda report: so3dfs.maxima(*SMALL, progress=report),
            lambda report: so3dfs.NSOFT(SMALL.space, FEW, progress=report).forward(SMALL.fhat),
            lambda report: so3dfs.Grid(SMALL.space, progress=report).synthesize(SMALL.fhat),
            lambda report: so3dfs.Interpolator(*SMALL, progress=report),
            lambda report: so3dfs.Interpolator(*SMALL)(FEW, progress=report),
        ):
            shares = []
            job(shares.append)
            self.assert_rises(shares)

    def test_what_it_raises_stops_the_call_and_comes_out(self):
        for kind in (Stop, StopIteration, SystemExit, GeneratorExit):

            def report(done, kind=kind):
                if done > 0:
                    raise kind

            with self.subTest(kind.__name__), self.assertRaises(kind):
                endless_job(progress=report)

    def test_a_stopped_plan_works_again(self):
        reports = [stop_midway]
        plan = so3dfs.NSOFT(LARGE.space, MANY, progress=lambda done: reports[0](done), **SLOWLY)
        with self.assertRaises(Stop):
            plan.forward([LARGE.fhat] * 200)
        reports[0] = float
        assert_allclose(plan.forward(LARGE.fhat)[:5], LARGE(MANY[:5]), atol=1e-4)

    def test_it_may_call_the_library_and_change_the_space(self):
        space, inner = LARGE.space.replace(), []

        def report(done):
            space.bandwidth = 2048
            inner.append(SMALL(FEW, progress=float))

        values = so3dfs.evaluate(space, [LARGE.fhat] * 10, MANY, progress=report, **SLOWLY)
        assert_allclose(values[-1, :5], LARGE(MANY[:5]), atol=1e-4)
        self.assertGreater(len(inner), 2)
        assert_allclose(inner, [SMALL(FEW)] * len(inner), atol=1e-6)

    def test_it_may_not_run_its_own_plan(self):
        plan = so3dfs.NSOFT(SMALL.space, FEW, progress=lambda done: plan.forward(SMALL.fhat))
        with self.assertRaisesRegex(RuntimeError, "its own progress"):
            plan.forward(SMALL.fhat)


class CtrlC(Case):
    def setUp(self):
        """A shell may have started the tests with the signal ignored."""
        self.addCleanup(
            signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler)
        )

    def test_it_stops_a_call_again_and_again(self):
        """The timer's thread can only send the signal if the call has released the GIL."""
        for settings in ({}, {"threads": 1}, {"progress": float}):
            with self.assertRaises(KeyboardInterrupt):
                threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
                endless_job(**settings)

    def test_a_handler_that_returns_lets_the_call_go_on(self):
        signals = []

        def count_to_three(*_):
            signals.append(None)
            if len(signals) == 3:
                raise Stop
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()

        signal.signal(signal.SIGINT, count_to_three)
        with self.assertRaises(Stop):
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
            endless_job()


class Threads(Case):
    def test_they_share_a_plan_and_an_interpolator(self):
        f, angles = some_series(Space(12), 8), MANY[:5000]
        plan, interpolator = so3dfs.NSOFT(f.space, angles), so3dfs.Interpolator(f.space, f.fhat[0])
        parts = angles.reshape(8, -1, 3)
        with ThreadPoolExecutor(4) as pool:
            assert_array_equal(list(pool.map(plan.forward, f.fhat)), plan.forward(f.fhat))
            assert_array_equal(list(pool.map(interpolator, parts)), [interpolator(part) for part in parts])

    def test_each_hears_of_its_own_call_alone(self):
        def job(_):
            me, callers = threading.get_ident(), set()
            with self.assertRaises(Stop):
                endless_job(progress=lambda done: (callers.add(threading.get_ident()), stop_midway(done)))
            return callers == {me}

        with ThreadPoolExecutor(2) as pool:
            self.assertEqual(list(pool.map(job, range(2))), [True, True])

    def test_python_exits_while_a_daemon_is_at_work(self):
        code = """if True:
            import threading, test_progress
            inside = threading.Event()
            settings = {"progress": lambda done: done > 0 and inside.set()}
            threading.Thread(target=test_progress.endless_job, kwargs=settings, daemon=True).start()
            inside.wait()
        """
        command = [sys.executable, "-B", "-X", "dev", "-c", code]
        run = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True)
        self.assertEqual((run.returncode, run.stderr), (0, ""))
