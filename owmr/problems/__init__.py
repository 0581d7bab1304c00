"""The problems: a folder each, which defines ``PROBLEM``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from owmr.errors import unknown

if TYPE_CHECKING:
    from owmr.problems.problem import Problem

NAMES = (
    "lot-sizing",
    "order-up-to",
    "truckload",
    "discounts",
    "fleet",
    "inventory-routing",
    "production-routing",
    "constant-demand",
    "multi-item",
    "three-level",
)


def load(name: Any) -> "Problem":
    if not isinstance(name, str) or name not in NAMES:
        raise unknown("problem", name, NAMES)
    problem: Problem = import_module(f"owmr.problems.{name.replace('-', '_')}").PROBLEM
    return problem
