"""Running the explorer's solves without freezing the page."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from IPython import get_ipython

from owmr.runtime.clock import Clock, Remote, remote
from owmr.runtime.waiting import STEP_SECONDS

Found = TypeVar("Found")

# The line of progress is rewritten so often.
TICK_SECONDS = 0.5


class Worker:
    """Runs one job at a time. A new job stops the one before it, whose answer is then dropped.

    Attributes:
        is_threaded: Whether a job runs in a thread. Outside a notebook there is no page to freeze, so it does not.
        lock: Held while an answer is shown. Whoever else changes the screen must hold it too.
    """

    def __init__(self) -> None:
        self.is_threaded = hasattr(get_ipython(), "kernel")
        self.lock = threading.RLock()
        self._wanted: Remote | None = None
        self._thread: threading.Thread | None = None

    def start(
        self, job: Callable[[], Found], show: Callable[[Found | Exception], None], tick: Callable[[Remote, float], None]
    ) -> None:
        """Calls ``show`` with the job's answer or error. Until then it calls ``tick`` with the seconds so far."""
        self.drop()
        own = self._wanted = Remote()
        before = self._thread
        if not self.is_threaded:
            self._finish(own, job, show)
            return

        def run() -> None:
            if before is not None:
                before.join()
            remote.set(own)
            if self._wanted is own:
                threading.Thread(target=self._follow, args=(own, tick), daemon=True).start()
                self._finish(own, job, show)

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Ends the job early, as Ctrl-C would. Its answer is still shown."""
        if (wanted := self._wanted) is not None:
            wanted.is_stopped = True

    def drop(self) -> None:
        """Ends the job early, and shows nothing of it."""
        with self.lock:
            self.stop()
            self._wanted = None

    def wait(self) -> None:
        while self._thread is not None and self._thread.is_alive():
            self._thread.join(STEP_SECONDS)

    def _finish(self, own: Remote, job: Callable[[], Found], show: Callable[[Found | Exception], None]) -> None:
        found: Found | Exception
        try:
            found = job()
        except Exception as error:
            # A thread has no caller to tell, and the page would wait for ever.
            found = error
        with self.lock:
            if self._wanted is own:
                self._wanted = None
                show(found)

    def _follow(self, own: Remote, tick: Callable[[Remote, float], None]) -> None:
        clock = Clock()
        while True:
            time.sleep(TICK_SECONDS)
            with self.lock:
                if self._wanted is not own:
                    return
                tick(own, clock.seconds)
