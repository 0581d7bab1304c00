"""Jobs that leave a trace and misbehave on request, and a driver for them that can be killed."""

import os
import signal
import sys
import time
from pathlib import Path

from owmr.experiments import Job, Recipe, Study
from owmr.experiments.store import RunStore

COUNT = 6


class Scripted(Job):
    """Looks in its folder for a file named after its seed, which says what to do before solving."""

    def run(self):
        folder, seed = Path(self.labels["folder"]), self.labels["seed"]
        order = folder / f"order-{seed}"
        (folder / f"pid-{seed}-{os.getpid()}-{os.getppid()}").touch()
        while order.exists() and (what := order.read_text()) in ("wait", "crash", "memory"):
            if what == "crash":
                os.abort()
            if what == "memory":
                bytearray(2**60)
            time.sleep(0.05)
        record = super().run()
        with (folder / "solved").open("a") as log:
            log.write(f"{seed}\n")
        return record


def jobs(folder):
    recipes = [Recipe("lot-sizing", retailers=3, periods=4, seed=seed) for seed in range(COUNT)]
    return [
        Scripted(recipe, "standard", "highs", 5, labels={"folder": str(folder), "seed": seed})
        for seed, recipe in enumerate(recipes)
    ]


def drive(folder, scheduler=None, workers=1, mode="resume"):
    study = Study("lot-sizing", "", "smoke", Path(folder) / "out", workers, None, scheduler, mode)
    try:
        return study.run(jobs(folder))
    finally:
        study.finish()


def until(condition):
    for _ in range(3600):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("it did not happen within three minutes")


def save_and_die(store, record, save=RunStore.save):
    save(store, record)
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    # Imported by its name, since the workers must find the class too.
    from tests.experiments import scripted

    folder, scheduler, mode = sys.argv[1:]
    if (Path(folder) / "die-on-saving").exists():
        RunStore.save = save_and_die
    scripted.drive(folder, scheduler or None, mode=mode)
