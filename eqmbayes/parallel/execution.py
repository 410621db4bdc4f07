"""Runs numbered jobs in batches, in this process or on Dask, and yields answers as they arrive."""

import functools
import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.parallel.cluster import dask, local_client
from eqmbayes.support.checks import whole_number
from eqmbayes.support.cores import core_count
from eqmbayes.support.progress import clock

type Batch = list[tuple[int, Any]]
type Work = Callable[[Any], Any]

# Long enough to hide the scheduler's few milliseconds, short enough to lose little to a crash.
_BATCH_SECONDS = 1.0
# A worker takes several seconds to import the package and load its compiled code.
_WORTH_A_CLUSTER_SECONDS = 20.0
# A nanny takes a few seconds to replace a worker that has died.
_RESTART_SECONDS = 15.0
_RESUMING = "With out= (--out), the same call resumes from what was finished."


class _Queue:
    """The jobs that have not started, handed out in batches sized by the pace so far."""

    def __init__(self, jobs: Batch) -> None:
        self.jobs, self.finished, self.seconds = deque(jobs), 0, 0.0

    def note(self, count: int, seconds: float) -> None:
        self.finished += count
        self.seconds += seconds

    @property
    def pace(self) -> float:
        return self.seconds / self.finished if self.finished else 0.0

    def take(self, slots: int = 1) -> Batch:
        # Batches grow no faster than the evidence, and shrink so that workers end together.
        size = min(_BATCH_SECONDS / max(self.pace, 1e-6), self.finished, len(self.jobs) / slots)
        return [self.jobs.popleft() for _ in range(max(int(size), 1))]


def check_placement(client: Any, workers: int | None) -> None:
    if client is not None and workers is not None:
        raise InputError("Give a cluster (client, --scheduler) or a number of workers, not both.")
    if workers is not None:
        whole_number("workers", workers)
    if client is not None and not isinstance(client, dask().Client):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")


def execute(
    work: Work, jobs: Batch, lost: Callable[[str], Any], client: Any, workers: int | None
) -> Generator[Batch]:
    """Yield ``(number, work(job))`` for each job, a batch at a time and in any order.

    With neither `client` nor `workers`, start here, and move to a local cluster if enough is left.
    `lost` makes the answer for a job that kills its workers, from a message.
    """
    queue = _Queue(jobs)
    if client is None and not workers:
        may_move = workers is None and core_count() > 1 and find_spec("distributed") is not None
        while queue.jobs:
            # The first job also pays for imports, so it says little about the rest.
            left = queue.pace * len(queue.jobs) if queue.finished > 1 and queue.seconds > 2 else 0
            if may_move and left > _WORTH_A_CLUSTER_SECONDS:
                workers = core_count()
                break
            answers, seconds = _run_batch(work, queue.take())
            queue.note(len(answers), seconds if queue.finished else min(seconds, _BATCH_SECONDS))
            yield answers
    if queue.jobs and client is not None:
        yield from _on_cluster(client, _pickled(work), queue, lost)
    elif queue.jobs and workers:
        pickled = _pickled(work)
        with local_client(min(workers, len(queue.jobs))) as own:
            yield from _on_cluster(own, pickled, queue, lost)


def _run_batch(work: Work, batch: Batch) -> tuple[Batch, float]:
    began = clock()
    return [(number, work(job)) for number, job in batch], clock() - began


def _pickled(work: Work) -> bytes:
    dask()
    import cloudpickle

    try:
        return cloudpickle.dumps(work)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A function or model cannot be sent to the workers: {error}. "
            "Keep such objects out of it, or use workers=0."
        ) from error


@functools.lru_cache(maxsize=4)
def _unpickled(pickled: bytes) -> Work:
    """A worker keeps one copy, so that a user's model stays the same object and compiles once."""
    return pickle.loads(pickled)


def _on_worker(pickled: bytes, batch: Batch) -> tuple[Batch, float]:
    return _run_batch(_unpickled(pickled), batch)


class _FutureWatcher:
    """The futures of a run as they finish. It gives up once the cluster has lost every worker."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._had_workers = False
        self._has_warned = False

    def add(self, future: Any) -> None:
        future.add_done_callback(self._finished.put)

    def threads(self) -> int:
        if self._client.status not in ("running", "connecting"):
            raise ConnectionError(f"The connection to the cluster is lost. {_RESUMING}")
        count = sum(self._client.nthreads().values())
        self._had_workers |= count > 0
        return count

    def next(self) -> Any:
        last_seen = time.monotonic()
        while True:
            with suppress(Empty):
                return self._finished.get(timeout=0.5)
            if self.threads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _RESTART_SECONDS:
                self._without_workers()

    def result(self, future: Any) -> Any:
        """A finished answer is lost with its worker, and Dask would wait for ever to redo it."""
        patience = _RESTART_SECONDS
        while True:
            try:
                return future.result(timeout=patience)
            except TimeoutError:
                if future.status == "error":  # the task's own
                    return future.result()
            if not self.threads():
                self._without_workers()
            patience *= 2

    def _without_workers(self) -> None:
        if self._had_workers:
            raise ConnectionError(
                f"All the workers are gone, and none came back in {_RESTART_SECONDS:g} seconds. "
                f"They may have run out of memory. {_RESUMING}"
            )
        # The first workers of a cluster may be waiting in a job queue.
        if not self._has_warned:
            logging.getLogger("eqmbayes").warning("The cluster has no workers yet. Waiting.")
        self._has_warned = True


def _on_cluster(
    client: Any, pickled: bytes, queue: _Queue, lost: Callable[[str], Any]
) -> Iterator[Batch]:
    distributed, watcher = dask(), _FutureWatcher(client)
    running: dict[Any, Batch] = {}

    def submit(batch: Batch) -> None:
        # A partial keeps Dask from searching the jobs for tasks of its own.
        call = functools.partial(_on_worker, pickled, batch)
        future = client.submit(call, key=f"eqmbayes-{uuid.uuid4().hex}")
        running[future] = batch
        watcher.add(future)

    try:
        while queue.jobs or running:
            # One batch waits behind each that runs. Asking again lets the cluster grow.
            slots = 2 * max(watcher.threads(), 1)
            while queue.jobs and len(running) < slots:
                submit(queue.take(slots))
            future = watcher.next()
            batch = running.pop(future)
            try:
                answers, seconds = watcher.result(future)
            except distributed.KilledWorker:
                if len(batch) == 1:
                    yield [(batch[0][0], lost("It failed. Every worker that ran it died."))]
                else:
                    for job in batch:
                        submit([job])
            except CancelledError as error:
                raise ConnectionError(f"The cluster dropped the work. {_RESUMING}") from error
            else:
                queue.note(len(answers), seconds)
                yield answers
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
