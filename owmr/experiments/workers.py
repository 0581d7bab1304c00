"""Running jobs on this machine, each worker a process of its own."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any
from unittest.mock import patch

from owmr.experiments.jobs import Job


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Processes that start when needed and then stay, since each takes seconds to load the solvers and kernels."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._idle: list[_Worker] = []

    def run(self, jobs: Iterable[Job]) -> Iterator[dict[str, Any]]:
        """Yields each job's record as it ends. A worker that dies fails its one job, and is replaced."""
        waiting = deque(jobs)
        busy: dict[Any, tuple[_Worker, Job]] = {}
        self._idle = [worker for worker in self._idle if worker.process.is_alive()]
        try:
            while waiting or busy:
                while waiting and len(busy) < self.count:
                    worker, job = self._idle.pop() if self._idle else _Worker(), waiting.popleft()
                    busy[worker.connection] = worker, job
                    with suppress(OSError):
                        worker.connection.send(job)
                for connection in wait(list(busy)):
                    worker, job = busy.pop(connection)
                    try:
                        record = worker.connection.recv()
                        self._idle.append(worker)
                    except (EOFError, OSError):
                        record = _failure(job, f"the worker died (exit status {worker.stop()})")
                    yield record
        finally:
            for worker, _ in busy.values():
                worker.stop()

    def stop(self) -> None:
        while self._idle:
            self._idle.pop().stop()


class _Worker:
    def __init__(self) -> None:
        # A forked child would inherit the solvers' threads and Gurobi's environment.
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # One thread a run. BLAS reads this as it loads, before any code of ours runs in the child.
        with patch.dict(os.environ, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1"):
            self.process.start()
        theirs.close()

    def stop(self) -> int | None:
        self.process.kill()
        self.process.join()
        self.connection.close()
        return self.process.exitcode


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    while True:
        try:
            job = connection.recv()
        except EOFError:
            sys.exit()
        try:
            record = job.run()
        except Exception as error:
            record = _failure(job, f"{type(error).__name__}: {error}")
        connection.send(record)


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _failure(job: Job, reason: str) -> dict[str, Any]:
    return job.record({"status": "failed", "message": reason})
