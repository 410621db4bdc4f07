"""What is shown during a wait is what is being waited for."""

import os
import subprocess
import sys
import threading
import time

import pytest
from filelock import FileLock

from eqmbayes.kernels.compiling.kernel import source_digest
from eqmbayes.support import progress

# Without patience, and with a pause at each step of Numba's, every state is shown.
SCRIPT = """
import time
from numba.core import caching, event
from eqmbayes.kernels.priors import constrain
from eqmbayes.support import progress

class Pause(event.Listener):
    def on_start(self, _):
        time.sleep(0.01)
    def on_end(self, _):
        pass

load = caching.Cache.load_overload
caching.Cache.load_overload = lambda *given: time.sleep(0.5) or load(*given)
event.register("numba:run_pass", Pause())
progress._PATIENCE_SECONDS = 0.01
progress.show_progress()
with progress.task("Fitting"):
    constrain.compiled
"""


def start(cache):
    environment = os.environ | {"EQMBAYES_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)


def test_compiling_is_announced_only_when_the_cache_lacks_the_code(tmp_path):
    cold, warm = (start(tmp_path).communicate()[1] for _ in range(2))
    assert "Compiling (quicker next time) ..." in cold
    assert "Fitting ..." in warm
    assert "Compiling" not in warm


def test_no_promise_is_made_for_code_that_cannot_be_kept(tmp_path):
    (tmp_path / "file").touch()
    shown = start(tmp_path / "file" / "cache").communicate()[1]
    assert "Compiling ..." in shown
    assert "next time" not in shown


def test_a_wait_for_another_process_is_called_that(tmp_path):

    (tmp_path / source_digest()).mkdir()
    with FileLock(tmp_path / source_digest() / "eqmbayes.kernels.priors.constrain.lock"):
        child = start(tmp_path)
        give_up = threading.Timer(120, child.kill)
        give_up.start()
        waiting = any("Waiting for another process" in line for line in child.stderr)
        give_up.cancel()
    child.communicate()
    assert waiting


@pytest.mark.parametrize("terminal", ["0", "1"])
def test_the_task_s_own_text_returns_after_a_hold_up(terminal, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_wanted", True)
    monkeypatch.setattr(progress, "_cause", "Held up")

    def appears(text):
        return any(time.sleep(0.05) or text in capsys.readouterr().err for _ in range(600))

    with progress.task("Counting", 3):
        assert appears("Held up")
        progress.explain_wait(None)
        assert appears("Counting")
