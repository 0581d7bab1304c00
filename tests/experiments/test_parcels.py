import pickle
import subprocess
import sys

import pytest

import owmr
from owmr.experiments import Job

SOURCE = """
import numpy as np
import helpers
SCALE, WORDS, TABLE = 2, {"a", "b", "c"}, np.arange(3)

class Rule:
    def apply(self): return 10

def inner(n): return n and inner(n - 1) + 100

def first(instance, size=7):
    import late
    return [inner(k) * SCALE for k in TABLE], WORDS, Rule().apply(), helpers.used()

def second(instance): return 555
"""
FILES = {"m.py": SOURCE, "helpers.py": "def used(): return 31\ndef unused(): return 32\n", "late.py": "LATE = 41\n"}


@pytest.fixture
def keys(tmp_path, shops, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def keys(old="", new=""):
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, new))
        sys.modules.pop("helpers", None)
        return [Job(shops, f"{tmp_path / 'm.py'}:{name}").key() for name in ("first", "second")]

    return keys


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        *(
            (old, new, [True, False])
            for old, new in [("= 2,", "= 3,"), ('"c"', '"d"'), ("(3)", "(4)"), ("10\n", "11\n")]
        ),
        *((old, new, [True, False]) for old, new in [("+ 100", "- 100"), ("=7", "=8"), ("31", "30"), ("41", "40")]),
        ("555", "556", [False, True]),
        ("32", "33", [False, False]),
        ("import numpy", "# A comment\n\nimport numpy", [False, False]),
    ],
)
def test_an_edit_invalidates_the_functions_that_it_touches_and_no_others(keys, old, new, changed):
    assert [a != b for a, b in zip(keys(), keys(old, new), strict=True)] == changed


def test_another_process_gives_the_same_key_and_needs_no_file_to_run_it(keys, tmp_path, shops):
    key = keys("    import late\n", "")[0]
    (tmp_path / "job").write_bytes(pickle.dumps(job := Job(shops, f"{tmp_path / 'm.py'}:first")))
    load = "import pickle; from owmr.experiments import Job; job = pickle.load(open('job', 'rb'));"

    def printed(code):
        return subprocess.check_output([sys.executable, "-c", load + code], cwd=tmp_path, text=True).strip()

    assert printed("print(Job(job.recipe, 'm.py:first').key())") == key == job.key()
    for name in FILES:
        (tmp_path / name).unlink()
    assert printed("print(job.method.opened()(None)[-1])") == "31"


def test_what_cannot_travel_is_named(shops):
    numbers = (n for n in range(3))
    with pytest.raises(owmr.InputError, match=r"cannot be sent to a worker.*generator"):
        Job(shops, lambda _: next(numbers))
