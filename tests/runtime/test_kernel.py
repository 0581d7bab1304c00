import ast
import inspect
import os
import pkgutil
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from numba.extending import is_jitted

import owmr
from owmr.runtime import kernel


def test_a_large_instance_compiles_what_it_reaches_once_and_says_so(tmp_path):
    script = "import owmr; owmr.solve(owmr.generate('lot-sizing', 50, 30))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = [subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True).stderr for _ in "12"]
    assert [each.count(b"compiling") for each in said] == [1, 0]
    # numba stores an index for each kernel, and a file of machine code for each of its signatures.
    indexes = list(tmp_path.rglob("*.nbi"))
    assert len(list(tmp_path.rglob("*.nbc"))) == len(indexes)
    assert {each.parent.name.partition("_")[0] for each in indexes} == {"algorithms", "decomposition"}
    assert not {each.name.partition(".")[0] for each in indexes} & {"lower_passes", "knapsack", "stock"}


def test_a_kernel_is_compiled_again_when_one_that_it_calls_has_changed(tmp_path):
    package = tmp_path / "owmr"
    shutil.copytree(Path(owmr.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    head = f"from {kernel.__name__} import kernel\n"
    (package / "outer.py").write_text(f"{head}from .inner import inner\n@kernel\ndef outer():\n    return inner()\n")
    script = "from owmr.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    environment = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "PYTHONPATH")}

    def value_and_hits(value):
        (package / "inner.py").write_text(f"{head}@kernel\ndef inner():\n    return {value}\n")
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [value_and_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    assert len(list(package.glob("__pycache__/outer.*.nbi"))) == 1


def test_every_kernel_and_every_constant_that_one_reads_is_in_a_file_that_the_cache_follows():
    followed = {path: text.decode() for path, text in kernel.kernel_sources().items()}
    names = [each.name for each in pkgutil.walk_packages(owmr.__path__, "owmr.") if "__main__" not in each.name]
    kernels = {each.py_func for name in names for each in vars(import_module(name)).values() if is_jitted(each)}
    assert len(kernels) > 50
    assigned = {
        node.id
        for text in followed.values()
        for statement in ast.parse(text).body
        if isinstance(statement, ast.Assign | ast.AnnAssign)
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    for function in kernels:
        assert Path(inspect.getfile(function)) in followed
        for name, value in inspect.getclosurevars(function).globals.items():
            if inspect.isclass(value):
                assert Path(inspect.getfile(value)) in followed, (function, name)
            elif not (is_jitted(value) or inspect.ismodule(value)):
                assert name in assigned, (function, name)


@pytest.mark.parametrize(("problem", "method"), [("lot-sizing", "auto"), ("production-routing", "decentralized")])
def test_without_the_compiler_the_kernels_run_as_python_and_give_the_same_cost(problem, method):
    script = f"import owmr; print(owmr.solve(owmr.generate({problem!r}, 3, 3), {method!r}).cost)"
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert float(printed) == pytest.approx(owmr.solve(owmr.generate(problem, 3, 3), method).cost)
