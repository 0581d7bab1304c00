"""From jobs to their records: stored ones are loaded, and the others are solved and stored."""

import sys
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from owmr.core import fields
from owmr.errors import InputError
from owmr.experiments.jobs import Job, Record
from owmr.experiments.store import RunStore, exclusive
from owmr.experiments.workers import Workers, cores

# What to do about the stored runs.
MODES = ("resume", "force", "tables-only")


class Batch:
    def __init__(self, output: Path, name: str, mode: str, workers: int | None, scheduler: str | None) -> None:
        self._output, self._name, self._store = output, name, RunStore(output / "runs" / name)
        self.mode = fields.choice(mode, "", "mode", MODES)
        self._runner: Any = Workers(cores() if workers is None else fields.whole_number(workers, "workers", least=1))
        if scheduler is not None:
            from owmr.experiments.cluster import Cluster

            self._runner = Cluster(scheduler, anew=mode == "force")
        # A job that two tables share is solved once, even with force.
        self.records: dict[str, Record] = {}

    def complete(self, jobs: Mapping[str, Job]) -> None:
        """Afterwards ``records`` has each of these keys."""
        # A second run into the folder waits here, and then finds the records.
        with exclusive(self._output, self._name):
            stored = self._store.load()
            for key in [key for key in jobs if key in stored and self.mode != "force"]:
                if stored[key]["result"]["status"] != "failed" or self.mode == "tables-only":
                    self.records.setdefault(key, stored[key])
            missing = {key: job for key, job in jobs.items() if key not in self.records}
            if missing and self.mode == "tables-only":
                raise InputError(
                    f"{len(missing)} of a table's {len(jobs)} solves are not stored in this folder; "
                    "give the --profile and --solver that made it, or run without --tables-only"
                )
            done = len(jobs) - len(missing)
            bar = tqdm(
                desc=self._name,
                total=len(jobs),
                initial=done,
                unit="solve",
                mininterval=1,
                file=sys.stderr,
                disable=not missing,
            )
            with bar, closing(self._runner.run(missing)) as finished:
                for key, record in finished:
                    if record["key"] != key:
                        record = missing[key].failure("the worker drew another instance; does it have another owmr?")
                    self.records[key] = record
                    self._store.save(record)
                    bar.update()

    def finish(self) -> None:
        """Stops the workers, packs the records, and raises if a job failed."""
        self._runner.stop()
        if self.mode != "tables-only":
            with exclusive(self._output, self._name):
                self._store.pack()
        if failed := [record for record in self.records.values() if record["result"]["status"] == "failed"]:
            first = f"{failed[0]['settings']['method']}: {failed[0]['result']['message']}"
            raise RuntimeError(f"{len(failed)} of the solves failed, and the next run tries them again: {first}")
