import os
import signal
import threading
import time

import numpy as np
import pymc as pm
import pytest

import eqmbayes as eb
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.kernels.polynomials import expand
from eqmbayes.studies import run
from eqmbayes.support.cores import end_if_abandoned, on_all_cores
from eqmbayes.support.interrupts import watch_interrupts


@pytest.fixture(autouse=True)
def usual_handler():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_inside_a_kernel_is_a_keyboard_interrupt():
    lags, orders = np.full(900, 1e-3), np.array([900, 0, 0, 0, 1, 1])
    expand(lags, orders)
    for _ in range(20):
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.003, os.kill, (os.getpid(), signal.SIGINT)).start()
            for _ in range(100_000):
                expand(lags, orders)


def test_an_interrupt_in_disguise_is_never_recorded_as_a_failure(ar1, small, tmp_path, monkeypatch):
    def disguised(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    model, table = eb.ARMA(1, 0), np.column_stack([ar1, ar1[::-1]])
    with monkeypatch.context() as patch:
        patch.setattr(ARMAProblem, "score", disguised)
        for call in (
            lambda: eb.compare(ar1, model, ["em"]),
            lambda: eb.fit_many(table, model, workers=0, out=tmp_path),
            lambda: run(small(), workers=0),
        ):
            with pytest.raises(KeyboardInterrupt):
                call()
    with pytest.raises(KeyboardInterrupt):
        run(small(measure=disguised), workers=0)
    assert not eb.fit_many(table, model, workers=0, out=tmp_path)["failed"].any()


def test_a_swallowed_interrupt_still_ends_the_block():
    with pytest.raises(KeyboardInterrupt), watch_interrupts():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            swallowed = True
    assert swallowed
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_pymc_s_sampler_does_not_go_on_after_an_interrupt(ar1, monkeypatch):
    steps, step = [], pm.NUTS.astep

    def interrupted(self, point):
        steps.append(1)
        if len(steps) == 30:
            signal.raise_signal(signal.SIGINT)
        return step(self, point)

    monkeypatch.setattr(pm.NUTS, "astep", interrupted)
    with pytest.raises(KeyboardInterrupt):
        eb.fit(ar1, eb.ARMA(1, 0), eb.Posterior(200, tune=10, chains=2, sampler="pymc"))
    assert len(steps) <= 31


def test_an_interrupt_calls_off_the_other_threads(monkeypatch):
    monkeypatch.setenv("EQMBAYES_CORES", "2")
    started, finished = threading.Event(), []

    def work(first):
        if first:
            started.wait()
            raise KeyboardInterrupt
        started.set()
        for _ in range(3000):
            end_if_abandoned()
            time.sleep(0.01)
        finished.append(True)

    with pytest.raises(KeyboardInterrupt):
        on_all_cores(work, [True, False], heavy=True)
    assert not finished
