"""The run store: a JSON file for each solve, named by its key."""

import json
from pathlib import Path
from typing import Any

from owmr.core.errors import InputError
from owmr.core.saving import save_text
from owmr.experiments.jobs import FORMAT


class RunStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, key: str) -> dict[str, Any] | None:
        """The record of a finished solve. One that is missing, damaged or failed has to be run again."""
        path = self.folder / f"{key}.json"
        try:
            record: dict[str, Any] = json.loads(path.read_bytes())
            if record["format"] > FORMAT:
                raise InputError(f"{path}: written in format {record['format']} by a newer owmr; upgrade owmr")
            whole = record["key"] == key and {"instance", "settings", "versions", "machine"} <= record.keys()
            return record if whole and record["result"]["status"] != "failed" else None
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, record: dict[str, Any]) -> None:
        save_text(self.folder / f"{record['key']}.json", json.dumps(record, allow_nan=False) + "\n")
