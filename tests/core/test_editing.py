import math
import re

import numpy as np
import pytest

import owmr
from owmr import problems


def changed_cells(before, after, array):
    return np.argwhere(getattr(before, array) != getattr(after, array)).tolist()


@pytest.mark.parametrize("problem", problems.NAMES)
def test_an_edit_changes_only_the_facility_named(problem):
    before = owmr.example(problem)
    after = before.edit("holding_cost", times=2, facility=before.names[2])
    expected = before.holding_cost.copy()
    expected[2] *= 2
    assert before.holding_cost[2].any()
    assert after.holding_cost == pytest.approx(expected)
    assert after.edit("holding_cost", times=0.5, facility=[before.names[2]]) == before == owmr.example(problem)


def test_a_period_is_a_label_or_a_number_from_one(shops_data):
    before = owmr.from_dict(shops_data)
    labels = [f"Week {t}" for t in range(1, before.periods + 1)]
    before = before.edit("period_labels", labels)
    after = before.edit("demand", 78, facility=before.names[1], period="Week 2")
    assert changed_cells(before, after, "demand") == [[0, 1]]
    assert after == before.edit("demand", 78, facility=before.names[1], period=2)
    assert before.edit("demand", np.array([5, 6]), period=[3, 1]).demand[0, [0, 2]].tolist() == [6, 5]


def test_a_fixed_cost_is_the_facilitys_unless_an_item_is_named():
    before = owmr.example("multi-item")
    where = {"facility": before.names[1], "period": 1}
    joint = before.edit("fixed_cost", 999, **where)
    own = before.edit("fixed_cost", 999, item=before.item_names[1], **where)
    assert changed_cells(before, joint, "fixed_cost") == [[1, 0]]
    assert changed_cells(before, joint, "item_fixed_cost") == changed_cells(before, own, "fixed_cost") == []
    assert changed_cells(before, own, "item_fixed_cost") == [[1, 1, 0]]


def test_a_rule_can_be_added_and_taken_away():
    before = owmr.example("lot-sizing")
    period = int(np.flatnonzero(owmr.solve(before).plan.orders)[1])
    shut = before.edit("firm", 0, facility="warehouse", period=period + 1)
    assert owmr.solve(shut).plan.orders[period] == 0
    assert shut.edit("firm", math.nan) == before
    assert before.edit("max_stock", 500).edit("max_stock", math.inf) == before


def test_the_parts_of_a_tariff_and_of_the_vehicles_can_be_edited():
    fleet = owmr.example("fleet")
    dearer = fleet.edit("trip_cost", times=2, facility=fleet.names[1])
    assert dearer.trip_cost[:, 0] == pytest.approx(2 * fleet.trip_cost[:, 0])
    assert dearer.trip_cost[:, 1:] == pytest.approx(fleet.trip_cost[:, 1:])
    discounts = owmr.example("discounts")
    rates = [
        each.to_dict()["warehouse"]["tariff"]["rates"] for each in (discounts, discounts.edit("tariff.rates", times=2))
    ]
    assert rates[1] == pytest.approx([2 * rate for rate in rates[0]])


@pytest.mark.parametrize(
    ("field", "arguments", "message"),
    [
        ("holding", {"times": 2}, "the nearest are 'holding_cost'"),
        ("demand", {"times": 2, "facility": "Harbor"}, "unknown facility 'Harbor'; the nearest are 'Harbour'"),
        ("demand", {"times": 2, "facility": "warehouse"}, "Mill depot has no demand"),
        ("demand", {"times": 2, "item": "tea"}, "this instance has no items"),
        ("demand", {"times": 2, "period": 99}, "unknown period '99'"),
        ("demand", {"times": 2, "facility": []}, "the list is empty"),
        ("demand", {"times": -1}, "(Harbour), demand"),
        ("demand", {"value": [1, 2]}, "has 2 entries"),
        ("demand", {"value": 1, "times": 2}, "either a value or times"),
        ("demand", {}, "either a value or times"),
        ("initial_stock", {"value": 5, "period": 1}, "does not vary by period"),
        ("max_stock", {"value": 5, "period": 1}, "first give one for all periods"),
    ],
)
def test_a_bad_edit_is_named(field, arguments, message):
    with pytest.raises(owmr.InputError, match=re.escape(message)):
        owmr.example("lot-sizing").edit(field, **arguments)
