"""Instances, plans, prices and errors: what every problem shares."""

from owmr.core.arrays import (
    ROUNDING,
    Flags,
    Floats,
    Ints,
    net_of_stock,
    net_of_supply,
    plain,
    remaining_total,
    running_total,
    shifted,
)
from owmr.core.check import Check
from owmr.core.draws import Draws
from owmr.core.fields import Section
from owmr.core.instance import Instance
from owmr.core.periodic import PeriodicInstance, Schedule, net_demand, violations
from owmr.core.plan import Plan
from owmr.core.result import Result
from owmr.core.schema import NUMBER, POSITIVE, SERIES, At, Field, Shape
from owmr.core.settings import Outcome, Settings
from owmr.core.tables import Rows
from owmr.core.tidy import tidy_schedule
