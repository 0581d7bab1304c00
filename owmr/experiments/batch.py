"""From jobs to their records: stored ones are loaded, and the others are solved and stored."""

import sys
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from owmr.core import fields
from owmr.core.errors import InputError
from owmr.experiments.jobs import Job
from owmr.experiments.store import RunStore, exclusive
from owmr.experiments.workers import Record, Workers, cores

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
            missing = {key: job for key, job in jobs.items() if not self._recall(key)}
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

    def _recall(self, key: str) -> bool:
        if key not in self.records and self.mode != "force":
            record = self._store.load(key)
            if record is not None and (record["result"]["status"] != "failed" or self.mode == "tables-only"):
                self.records[key] = record
        return key in self.records

    def finish(self) -> None:
        """Stops the workers, and raises if a job failed."""
        self._runner.stop()
        if failed := [record for record in self.records.values() if record["result"]["status"] == "failed"]:
            first = f"{failed[0]['settings']['method']}: {failed[0]['result']['message']}"
            raise RuntimeError(f"{len(failed)} of the solves failed, and the next run tries them again: {first}")
