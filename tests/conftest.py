import os
import shutil
from collections import defaultdict
from pathlib import Path

import pytest

import owmr
from owmr.solving.first_solve import always_compiling
from tests.support import NO_GUROBI


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, metavar="N", help="run each property test on its first N seeds only")


def pytest_collection_modifyitems(config, items):
    if (most := config.getoption("seeds")) is None:
        return
    seeds_of, kept, dropped = defaultdict(list), [], []
    for item in items:
        seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
        seen = seeds_of[item.nodeid.partition("[")[0]]
        if seed not in seen:
            seen.append(seed)
        (kept if seen.index(seed) < most else dropped).append(item)
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept


@pytest.fixture(autouse=True)
def _engines_are_tested():
    """Where the kernels are not compiled yet, a MIP would otherwise answer for them."""
    with always_compiling():
        yield


@pytest.fixture(params=["gurobi", "highs", "scip"])
def solver(request):
    if request.param == "gurobi" and NO_GUROBI:
        pytest.skip(NO_GUROBI)
    return request.param


@pytest.fixture
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if found is None:
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def shops_data():
    """The first instance of Solyalı (2008), section 3.4.4."""
    return {
        "name": "two shops",
        "warehouse": {"fixed_cost": [70, 60, 70, 50], "holding_cost": 0.5, "initial_stock": 65},
        "retailers": [
            {"name": "North", "demand": [100, 77, 28, 66], "fixed_cost": [40, 60, 20, 40], "holding_cost": 0.68},
            {"name": "South", "demand": [65, 89, 11, 35], "fixed_cost": [20, 40, 50, 40], "holding_cost": 0.58},
        ],
    }


@pytest.fixture
def shops(shops_data):
    return owmr.from_dict(shops_data)


@pytest.fixture
def public_instances():
    if "OWMR_INSTANCES" not in os.environ:
        pytest.skip("set OWMR_INSTANCES to the folder of public benchmark instances")
    return Path(os.environ["OWMR_INSTANCES"])
