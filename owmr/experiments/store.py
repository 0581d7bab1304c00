"""The run store: a JSON file for each solve, named by its key."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from owmr.core.errors import InputError
from owmr.core.saving import save_text
from owmr.experiments.jobs import FORMAT


class RunStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, key: str) -> dict[str, Any] | None:
        """None for a record that is missing or damaged."""
        path = self.folder / f"{key}.json"
        try:
            record: dict[str, Any] = json.loads(path.read_bytes())
            if record["format"] > FORMAT:
                raise InputError(f"{path}: written in format {record['format']} by a newer owmr; upgrade owmr")
            whole = record["key"] == key and {"instance", "settings", "versions", "machine"} <= record.keys()
            return record if whole and record["result"]["status"] else None
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, record: dict[str, Any]) -> None:
        save_text(self.folder / f"{record['key']}.json", json.dumps(record, allow_nan=False) + "\n")


@contextmanager
def exclusive(output: Path, name: str) -> Iterator[None]:
    """Keeps other runs into this folder out of this part of it. The system lifts the lock if its holder dies."""
    (output / ".locks").mkdir(parents=True, exist_ok=True)
    lock = FileLock(output / ".locks" / name)
    try:
        lock.acquire(timeout=2)
    except Timeout:
        print(f"{name}: waiting for another run into this folder", file=sys.stderr)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
