"""Computational studies: many solves that are stored and can be resumed, and the tables and verdicts made from them.

A ``Job`` is one solve of an instance or of a ``Recipe`` for one. A ``Study`` runs jobs, and returns their runs as a
DataFrame with a row for each. The other names help to make tables from such runs. Start with ``help(Study)``, or with
docs/own-methods.md.
"""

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
from owmr.experiments.verdicts import Basis

__all__ = [
    "AtLeast",
    "Basis",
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
