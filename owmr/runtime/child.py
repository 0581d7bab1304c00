"""A Python child process that exchanges pickled messages, and ends when its parent does.

Not multiprocessing: that would run a user's unguarded script again, and a daemonic process such as a Dask worker may
not use it.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any

from owmr.runtime.clock import Clock


class Gone(Exception):
    """The child has died, or has been stopped."""


class Child:
    """Runs ``serve()`` of the named module."""

    def __init__(self, module: str) -> None:
        launch = f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; import {module} as m; m.serve()"
        self._process = subprocess.Popen(
            [sys.executable, "-c", launch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # One thread a run. BLAS reads this as it loads.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            # In a session of its own, a terminal's Ctrl-C reaches only us.
            start_new_session=True,
        )
        self.overdue = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: Any) -> None:
        assert self._process.stdin is not None
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
        except OSError:
            raise Gone from None

    def receive(self) -> Any:
        assert self._process.stdout is not None
        try:
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise Gone from None

    @contextmanager
    def killed_after(self, clock: Clock) -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.05):
                if clock.expired:
                    self.overdue = True
                    self.kill()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def kill(self) -> None:
        self._process.kill()

    def stop(self) -> int:
        """Returns the exit status."""
        self.kill()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        return self._process.wait()


def parent_channel() -> tuple[Callable[[], Any], Callable[[Any], None]]:
    """The child's side: a function that receives, and one that sends."""
    # Whatever a solver prints must not enter the answers.
    answers, messages = os.fdopen(os.dup(1), "wb"), SimpleQueue[Any]()
    os.dup2(2, 1)

    def listen() -> None:
        try:
            with os.fdopen(os.dup(0), "rb") as questions:
                while True:
                    messages.put(pickle.load(questions))
        finally:
            os._exit(1)

    def send(message: Any) -> None:
        pickle.dump(message, answers)
        answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    return messages.get, send
