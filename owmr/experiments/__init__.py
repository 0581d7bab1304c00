"""Running studies. The names here are public: docs/own-methods.md describes them."""

from owmr.experiments.jobs import Job, Recipe
from owmr.experiments.shaping import (
    AtLeast,
    Estimate,
    Tally,
    effort,
    in_blocks,
    percent_above,
    shifted_geometric_mean,
    with_average,
)
from owmr.experiments.sources import find_instances
from owmr.experiments.study import Study
from owmr.experiments.tables import published

__all__ = [
    "AtLeast",
    "Estimate",
    "Job",
    "Recipe",
    "Study",
    "Tally",
    "effort",
    "find_instances",
    "in_blocks",
    "percent_above",
    "published",
    "shifted_geometric_mean",
    "with_average",
]
