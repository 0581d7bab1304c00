"""From a file to data in the layout of the JSON files. Errors name the place within the file."""

import json
from pathlib import Path
from typing import Any

from owmr.core.errors import InputError
from owmr.files.benchmarks import read_benchmark

MOST_BYTES = 500_000_000


def read_instance_data(path: Path) -> Any:
    text = read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
        return parse_json(text)
    if path.suffix.lower() in (".dat", ".prp", ".txt", ""):
        return read_benchmark(text) | {"name": path.stem}
    raise InputError("owmr reads JSON (.json) and the benchmark layouts (.dat, .prp)")


def read_text(path: Path) -> str:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(f"the file has {size:,} bytes, above the limit of {MOST_BYTES:,}")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    try:
        # Tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte-order mark.
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    if not text.strip():
        raise InputError("the file is empty")
    return text


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON has too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            owner = dict(pairs).get("name")
            raise InputError(f"the key {key!r} is given twice in {f'{owner!r}' if owner else 'one object'}")
        data[key] = value
    return data
