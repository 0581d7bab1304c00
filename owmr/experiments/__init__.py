"""Running studies. The names here are public: docs/own-methods.md describes them."""

from owmr.experiments.jobs import Job, Recipe
from owmr.experiments.shaping import Estimate, percent_above, shifted_geometric_mean, with_average
from owmr.experiments.sources import find_instances
from owmr.experiments.study import Study
from owmr.experiments.tables import published

__all__ = [
    "Estimate",
    "Job",
    "Recipe",
    "Study",
    "find_instances",
    "percent_above",
    "published",
    "shifted_geometric_mean",
    "with_average",
]
