"""Running studies. The names here are what a study notebook uses."""

from owmr.experiments.jobs import Job, Recipe
from owmr.experiments.shaping import Estimate, percent_above, with_average
from owmr.experiments.study import Study
from owmr.experiments.tables import published

__all__ = ["Estimate", "Job", "Recipe", "Study", "percent_above", "published", "with_average"]
