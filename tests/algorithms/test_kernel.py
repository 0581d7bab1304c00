import os
import subprocess
import sys


def test_compiling_is_announced_and_loading_is_not(tmp_path):
    script = "import owmr; owmr.solve(owmr.example('lot-sizing'), 'decentralized')"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = [subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True).stderr for _ in "12"]
    assert [each.count(b"compiling") for each in said] == [1, 0]
