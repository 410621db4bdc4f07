import os
import subprocess
import sys
import threading

import distributed
import numpy as np
import psutil
import pytest
import xarray as xr

import eqmbayes as eb
from eqmbayes.parallel import execution
from eqmbayes.parallel.checkpoint import Checkpoint
from eqmbayes.studies import run


def assert_same(found, expected):
    xr.testing.assert_identical(found.drop_vars("seconds"), expected.drop_vars("seconds"))


def test_two_workers_give_the_serial_numbers(small, client):
    study = small(repeats=40, measure=lambda fit: {"noise": fit.rng.random(), "pid": os.getpid()})
    found = run(study, client=client)
    assert len(set(np.unique(found.pid)) - {os.getpid()}) == 2
    assert_same(found.drop_vars("pid"), run(study, workers=0).drop_vars("pid"))


def test_the_local_cluster_is_private_and_single_threaded(client):
    pids = [os.getpid(), *client.run(os.getpid).values(), *client.run(os.getppid).values()]
    sockets = [x for pid in pids for x in psutil.Process(pid).net_connections()]
    assert {x.laddr.ip for x in sockets if x.status == "LISTEN"} == {"127.0.0.1"}
    assert list(client.nthreads().values()) == [1, 1]
    for name in ("EQMBAYES_CORES", "OPENBLAS_NUM_THREADS"):
        assert set(client.run(os.getenv, name).values()) == {"1"}


def test_a_worker_that_dies_midway_changes_nothing(small, client, tmp_path):
    calls, died, parent = tmp_path / "calls", tmp_path / "died", os.getpid()

    def die_once(fit):
        with calls.open("a") as file:
            file.write(".")
        if os.getpid() != parent and calls.stat().st_size > 40 and not died.exists():
            died.touch()
            os._exit(1)
        return {"noise": fit.rng.random()}

    study = small(repeats=30, measure=die_once)
    found = run(study, client=client)
    assert died.exists()
    assert_same(found, run(study, workers=0))
    client.wait_for_workers(2, timeout=60)


def test_a_task_that_kills_its_workers_is_recorded(small, client):
    def fatal(fit):
        return os._exit(1) if len(fit.y) == 31 else {}

    def tolerate(count, dask_scheduler):
        before, dask_scheduler.allowed_failures = dask_scheduler.allowed_failures, count
        return before

    # Every death costs a restart, so the scheduler is told to give up at the first.
    usual = client.run_on_scheduler(tolerate, 0)
    with pytest.warns(eb.FitWarning, match="3 of 6 fits failed.*died"):
        found = run(small(lengths=[30, 31], repeats=1, measure=fatal), client=client)
    client.run_on_scheduler(tolerate, usual)
    assert found.failed.sel(length=31).all()
    client.wait_for_workers(2, timeout=60)


@pytest.mark.parametrize("on_cluster", [False, True])
def test_an_interrupted_study_resumes(small, request, tmp_path, monkeypatch, on_cluster):
    where = {"client": request.getfixturevalue("client")} if on_cluster else {"workers": 0}
    calls, out, saved, add = tmp_path / "calls", tmp_path / "out", [], Checkpoint.add

    def counted(fit):
        with calls.open("a") as file:
            file.write("." * (fit.estimator == "mle"))
        return {"noise": fit.rng.random(2)}

    def add_until_interrupted(self, batch):
        if len(saved) >= 5:
            raise KeyboardInterrupt
        add(self, batch)
        saved.extend(batch)

    study = small(repeats=30, measure=counted)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "add", add_until_interrupted)
        run(study, out=out, **where)
    expected = run(study, workers=0)
    if on_cluster:
        # Batches that had begun cannot be recalled. With one thread a worker, these follow them.
        drained = [
            where["client"].submit(int, workers=x, pure=False) for x in where["client"].nthreads()
        ]
        where["client"].gather(drained)

    calls.write_text("")
    assert_same(run(study, out=out, **where), expected)
    assert_same(run(study, out=out, **where), expected)
    assert len(calls.read_text()) == 30 - len(saved)
    assert sorted(path.name for path in out.iterdir()) == ["results.nc", "settings.json"]


def scaled(factor):
    return lambda fit: {"x": factor * fit.params["sigma"]}


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 1},
        {"repeats": 4},
        {"methods": ["naive", eb.EqM(tol=1e-3)]},
        {"system": (eb.ARMA(1, 0), {"ar": [0.5], "mu": 2.0, "sigma": 0.5})},
        {"measure": scaled(3)},
        {"measure": lambda fit: {"x": 1}},
    ],
)
def test_other_settings_are_refused(small, tmp_path, changes):
    run(small(measure=scaled(2)), workers=0, out=tmp_path)
    run(small(measure=scaled(2)), workers=0, out=tmp_path)
    with pytest.raises(eb.InputError, match=f"other settings: {next(iter(changes))}\\."):
        run(small(**{"measure": scaled(2)} | changes), workers=0, out=tmp_path)


def test_a_faulty_placement_is_refused(small, client):
    lock = threading.Lock()
    with pytest.raises(eb.InputError, match="not both"):
        run(small(), client=client, workers=2)
    with pytest.raises(eb.InputError, match="cannot be sent"):
        run(small(measure=lambda fit: {"locked": lock.locked()}), client=client)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\n"
        "import eqmbayes as eb\n"
        "import eqmbayes.parallel.many\n"
        "print(sorted({'dask', 'xarray', 'matplotlib'} & set(sys.modules)))\n"
        "system = eb.ARMA(1, 0), {'ar': [0.5], 'mu': 0, 'sigma': 1}\n"
        "def measure(fit): return {'n': len(fit.y)}\n"
        "study = eb.studies.Study(system=system, lengths=30, repeats=2, measure=measure)\n"
        "print(eb.studies.run(study, workers=1).n.mean().item())\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
    assert (done.stdout, done.stderr) == ("[]\n30.0\n", "")


def test_a_run_ends_when_every_worker_is_gone(small, monkeypatch):
    monkeypatch.setattr(execution, "_RESTART_SECONDS", 0.5)
    options = {"processes": False, "protocol": "inproc", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        client, add = distributed.Client(cluster, set_as_default=False), execution._Queue.note

        def lose_the_workers(queue, *figures):
            monkeypatch.setattr(execution._Queue, "note", add)
            cluster.scale(0)
            add(queue, *figures)

        monkeypatch.setattr(execution._Queue, "note", lose_the_workers)
        with client, pytest.raises(ConnectionError, match="All the workers are gone"):
            run(small(repeats=5000), client=client)
