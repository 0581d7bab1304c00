"""A user's function, packed to travel to a worker and identified by what it does."""

import dis
import hashlib
import linecache
import marshal
import pickle
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from owmr.algorithms.own import Function, name_of, own_method
from owmr.errors import InputError

_INSTALLED = (Path(sysconfig.get_path("stdlib")).resolve(), Path(__file__).resolve().parents[1])


@dataclass(frozen=True)
class Parcel:
    """``digest`` changes with the function's code, and with the user's own helpers and values that it names."""

    name: str
    digest: str
    pickled: bytes = field(repr=False)
    # By file name, for tracebacks on a machine that lacks the files.
    sources: dict[str, list[str]] = field(repr=False, compare=False)

    @classmethod
    def of(cls, function: Function) -> "Parcel":
        own_method(function)
        walk = _Walk()
        digest = hashlib.sha256("\0".join(walk.parts(function)).encode(errors="replace")).hexdigest()
        added = [each for each in walk.modules if each.__name__ not in cloudpickle.list_registry_pickle_by_value()]
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            _Pickler(pickled := BytesIO()).dump(function)
            return cls(name_of(function), digest, pickled.getvalue(), walk.sources)
        except Exception as error:  # Each kind of object refuses in its own way.
            raise InputError(
                f"{name_of(function)} cannot be sent to a worker: {error}. Make such objects within the function"
            ) from error
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)

    def opened(self) -> Function:
        linecache.cache.update({file: (0, None, lines, file) for file, lines in self.sources.items()})
        return pickle.loads(self.pickled)


class _Pickler(cloudpickle.Pickler):
    """Keeps the file names in code, which cloudpickle drops and a traceback needs."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def _is_users(file: str | None) -> bool:
    path = Path(file or "").resolve()
    installed = {"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, _INSTALLED))
    return bool(file) and not installed and not str(file).startswith("<frozen")


class _Walk:
    """Leaves out file names and line numbers, so that moving a function or editing its neighbour changes nothing."""

    def __init__(self) -> None:
        self.modules, self.sources, self._seen = set[ModuleType](), dict[str, list[str]](), dict[int, Any]()

    def parts(self, thing: Any, names: tuple[str, ...] = ()) -> Iterator[str]:
        """``names`` are those that the code at hand uses: of a module, only these count."""
        if isinstance(thing, str | bytes | int | float | complex | Path | None):
            yield repr(thing)
        elif isinstance(thing, set | frozenset):
            yield from sorted("".join(self.parts(each)) for each in thing)
        elif isinstance(thing, np.ndarray) and thing.dtype != object:
            yield f"{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
        elif (
            isinstance(thing, tuple)
            or (key := hash((id(thing), names * isinstance(thing, ModuleType)))) not in self._seen
        ):
            if not isinstance(thing, tuple):
                # Kept alive, so that its id is not used again.
                self._seen[key] = thing
            yield type(thing).__name__
            for each in self._inside(thing, names):
                yield from self.parts(*each) if isinstance(each, _Named) else self.parts(each)

    def _own(self, module: Any) -> bool:
        if own := module is None or module.__name__ == "__main__" or _is_users(getattr(module, "__file__", None)):
            self.modules |= {module} if module and module.__name__ != "__main__" else set()
        return own

    def _inside(self, thing: Any, names: tuple[str, ...]) -> list[Any]:
        if isinstance(thing, tuple | list | Mapping):
            return list(thing.items() if isinstance(thing, Mapping) else thing)
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames, *_imported_within(thing)]
        if isinstance(thing, ModuleType):
            used = [name for name in names if name in vars(thing)] if self._own(thing) else []
            return [_Named((vars(thing)[name], names)) for name in used] or [thing.__name__]
        if isinstance(thing, FunctionType) and _is_users(file := thing.__code__.co_filename):
            self._own(sys.modules.get(thing.__module__))
            self.sources[file], names = linecache.getlines(file), _names(thing.__code__)
            named = [thing.__globals__[name] for name in names if name in thing.__globals__]
            named += [cell.cell_contents for cell in thing.__closure__ or ()]
            return [
                thing.__code__,
                thing.__defaults__,
                thing.__kwdefaults__,
                *(_Named((each, names)) for each in named),
            ]
        if isinstance(thing, partial | MethodType | property):
            return [getattr(thing, name, None) for name in ("func", "args", "keywords", "__func__", "__self__", "fget")]
        if hasattr(thing, "__wrapped__"):
            return [thing.__wrapped__]
        if isinstance(thing, type) and self._own(sys.modules.get(thing.__module__)):
            members = {name: value for name, value in vars(thing).items() if callable(value) or name[:1] != "_"}
            return [thing.__bases__, members]
        if isinstance(thing, type | FunctionType):
            return [thing.__module__, thing.__qualname__]
        if self._own(sys.modules.get(type(thing).__module__)):
            return [type(thing), getattr(thing, "__dict__", None)]
        try:
            return [thing.to_dict() if hasattr(thing, "to_dict") else pickle.dumps(thing)]
        except Exception:  # Then it cannot travel either, which the pickling of the whole reports.
            return []


class _Named(tuple[Any, tuple[str, ...]]):
    """A value, and the names that the code which uses it has."""


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return tuple(dict.fromkeys([*code.co_names, *inner]))


def _imported_within(code: CodeType) -> Iterator[bytes]:
    """The user's files that the code imports as it runs."""
    for step in dis.get_instructions(code):
        spec = find_spec(step.argval.partition(".")[0]) if step.opname == "IMPORT_NAME" and step.argval else None
        if spec and spec.has_location and _is_users(spec.origin):
            yield Path(str(spec.origin)).read_bytes()
