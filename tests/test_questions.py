import math
from dataclasses import replace

import numpy as np
import pytest

import owmr
from tests.support import awkward, redraws


def shop(name="North", **warehouse):
    retailer = {"name": name, "demand": [10, 20], "holding_cost": 2}
    return owmr.from_dict({"warehouse": {"fixed_cost": 60, "holding_cost": 1} | warehouse, "retailers": [retailer]})


def test_a_difference_has_each_cost_and_only_the_deliveries_that_moved():
    found = owmr.difference(owmr.solve(shop()), owmr.solve(shop(fixed_cost=15)))
    assert found.costs.change[["warehouse_fixed", "warehouse_holding", "total"]].tolist() == [-30, -20, -50]
    assert found.deliveries.values[:, 1:].tolist() == [[1, 30, 10, -20], [2, 0, 20, 20]]
    assert found.verdict == "The optimal cost falls by 50.00."


@pytest.mark.parametrize(
    ("bound", "verdict"),
    [(90, "rises by 10.00 to 20.00"), (70, "too wide to tell which optimum is cheaper"), (None, "too wide")],
)
def test_a_verdict_says_no_more_than_the_bounds(bound, verdict):
    after = replace(owmr.solve(shop(fixed_cost=80)), lower_bound=bound)
    assert verdict in owmr.difference(owmr.solve(shop()), after).verdict


@pytest.mark.parametrize("problem", ["multi-item", "constant-demand", "inventory-routing"])
def test_a_result_does_not_differ_from_itself(problem):
    result = owmr.solve(owmr.example(problem))
    found = owmr.difference(result, result)
    assert found.deliveries.empty
    assert not found.costs.change.any()


def test_facilities_are_matched_by_name_and_names_stay_text():
    found = owmr.difference(owmr.solve(shop()), owmr.solve(shop("<b>$x$")))
    assert found.deliveries.groupby("facility").change.sum().to_dict() == {"North": -30, "<b>$x$": 30}
    assert found.verdict == "The optimal cost stays the same."
    assert "&lt;b&gt;" in found._repr_html_()


def test_what_cannot_be_asked_is_refused():
    result = owmr.solve(shop())
    with pytest.raises(owmr.InputError, match="after: expected a result"):
        owmr.difference(result, result.plan)
    with pytest.raises(owmr.InputError, match="the second by facility and item and period"):
        owmr.difference(result, owmr.solve(owmr.example("multi-item")))
    with pytest.raises(owmr.NotApplicable, match="there is no plan"):
        owmr.why(owmr.solve(shop(lead_time=1)))
    with pytest.raises(owmr.NotApplicable, match="this result is for truckload"):
        owmr.why(owmr.solve(owmr.example("truckload")))


@pytest.mark.parametrize("seed", range(8))
def test_why_agrees_with_a_mip_in_which_each_decision_is_forced(seed):
    results = (owmr.solve(owmr.from_dict(awkward(each, "lot-sizing"))) for each in redraws(seed))
    result = next(each for each in results if each.plan and each.plan.orders.any())
    instance = result.instance
    table = owmr.why(result, None)
    assert table.proved.all()
    for t, row in enumerate(table.itertuples()):
        forced = instance.edit("firm" if row.ordered else "fixed_cost", 0, facility=instance.names[0], period=t + 1)
        best = owmr.solve(forced, "standard", solver="highs")
        paid = 0 if row.ordered else instance.fixed_cost[0, t]
        expected = math.inf if best.status == "infeasible" else best.cost + paid - result.cost
        assert row.extra_cost == pytest.approx(expected, abs=1e-4)


def test_an_order_that_is_very_dear_to_drop_is_not_called_necessary():
    assert owmr.why(owmr.solve(shop(fixed_cost=0.01))).extra_cost.tolist() == pytest.approx([math.inf, 19.99])


@pytest.mark.parametrize("problem", ["order-up-to", "fleet", "production-routing", "multi-item"])
def test_why_agrees_with_a_prohibitive_fixed_cost(problem):
    instance = owmr.generate(problem, 3, 4, 1)
    result = owmr.solve(instance)
    table = owmr.why(result, None)
    assert table.proved.all()
    assert table.ordered.any()
    prohibitive = 100 * result.cost
    for t, row in enumerate(table.itertuples()):
        edited = instance.edit("fixed_cost", prohibitive * row.ordered, facility="warehouse", period=t + 1)
        cost = owmr.solve(edited, "standard" if problem == "multi-item" else "auto").cost
        cost += 0 if row.ordered else instance.fixed_cost[0, t]
        assert row.extra_cost == pytest.approx(
            math.inf if cost >= prohibitive else cost - result.cost, abs=1e-5 * result.cost
        )


def test_without_time_nothing_is_proved_and_the_picture_says_so():
    table = owmr.why(owmr.solve(shop()), 0)
    assert not table.proved.any()
    assert np.isnan(table.extra_cost).all()
    assert "no answer in the time" in [text.get_text() for text in table.figure().legends[0].get_texts()]
    assert "data:image/png" in table._repr_html_()


@pytest.mark.parametrize(("problem", "cover"), [("lot-sizing", 0), ("lot-sizing", 7), ("order-up-to", 5)])
def test_sharing_multipliers_between_the_periods_changes_no_answer(problem, cover):
    instance = owmr.generate(problem, 12, 20, 3, recipe="planner", cover=cover)
    instance = instance.edit("fixed_cost", 0, facility="warehouse", period=9)
    result = owmr.solve(instance)
    table = owmr.why(result, None)
    assert table.proved.all()
    for t, row in enumerate(table.itertuples()):
        edited = instance.edit("fixed_cost", 3 * result.cost * row.ordered, facility="warehouse", period=t + 1)
        cost = owmr.solve(edited).cost + (0 if row.ordered else instance.fixed_cost[0, t])
        expected = math.inf if cost >= 3 * result.cost else cost - result.cost
        assert row.extra_cost == pytest.approx(expected, abs=3e-6 * result.cost)
