"""Writing instances and results."""

import json
from pathlib import Path
from typing import Any

from owmr.core.errors import InputError
from owmr.core.saving import save_text


def to_json(data: Any, indent: str = "") -> str:
    """JSON with each list of numbers on one line, so that people can read and edit it."""
    inner = indent + "  "
    if isinstance(data, dict) and data:
        lines = [f"{inner}{to_json(str(key))}: {to_json(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and any(isinstance(entry, dict | list) for entry in data):
        return "[\n" + ",\n".join(inner + to_json(entry, inner) for entry in data) + f"\n{indent}]"
    return json.dumps(data, ensure_ascii=False, allow_nan=False)


def check_data_name(path: str | Path) -> None:
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: the output's name must end in .json")


def save_data(data: dict[str, Any], path: str | Path) -> None:
    check_data_name(path)
    save_text(path, to_json(data) + "\n")
