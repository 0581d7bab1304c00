import re

import numpy as np
import pytest

import owmr
from owmr.problems import NAMES, load


def baseline(problem, retailers, periods, **more):
    sizes = load(problem).sizes(retailers=retailers, periods=periods)
    return owmr.solve(owmr.generate(problem, **sizes, **more), "decentralized", time_limit=1)


def titled(figure, start):
    (axes,) = (each for each in figure.axes if each.get_title().startswith(start))
    return axes


def heights(axes):
    return [bar.get_height() for bar in axes.containers[0]]


def overlapping_labels(figure):
    figure.draw_without_rendering()
    found = []
    for axes in figure.axes:
        for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
            boxes = [each.get_window_extent() for each in labels if each.get_text() and not each.get_rotation()]
            found += [axes.get_title() for box in boxes if box.count_overlaps(boxes) > 1]
    return found


@pytest.mark.parametrize(
    ("problem", "retailers", "periods", "more"),
    [
        ("lot-sizing", 1000, 365, {"recipe": "planner"}),
        ("lot-sizing", 24, 60, {}),
        ("multi-item", 12, 13, {"items": 300}),
        ("three-level", 100, 30, {"depots": 40}),
        ("truckload", 200, 52, {}),
        ("fleet", 40, 52, {}),
        ("inventory-routing", 60, 30, {}),
    ],
)
def test_the_overview_of_a_large_plan_is_small_and_its_labels_are_apart(problem, retailers, periods, more):
    result = baseline(problem, retailers, periods, **more)
    figure = result.plot()
    width, height = figure.get_size_inches() * figure.dpi
    assert width <= 1366
    assert height <= 1500
    assert overlapping_labels(figure) == []
    shown = re.sub(r"<details>.*?</details>", "", result._repr_html_(), flags=re.DOTALL)
    assert shown.count("<tr>") <= 30


def test_the_overview_adds_up_all_retailers_and_names_the_largest():
    result = baseline("lot-sizing", 70, 5)
    figure = result.plot()
    shipments = result.plan.shipments
    assert heights(titled(figure, "70 retailers together")) == pytest.approx(shipments.sum(axis=0))
    grid = titled(figure, "deliveries (the 10 largest of 70 facilities)")
    rows = [result.instance.names.index(label.get_text()) - 1 for label in grid.get_yticklabels()]
    assert sorted(shipments[rows].sum(axis=1)) == sorted(shipments.sum(axis=1))[-10:]
    assert np.array_equal(grid.collections[0].get_array().filled(0), shipments[rows])


def test_a_part_has_the_quantities_of_its_facility_item_and_periods():
    result = baseline("multi-item", 30, 12, recipe="planner", items=4, depots=2)
    instance = result.instance
    frame = result.plan.to_frame()
    item = instance.item_names[2]
    for name in (instance.names[17], instance.names[-1]):
        figure = result.plot(facility=name, item=item, period=range(3, 10))
        (axes,) = figure.axes
        rows = frame[(frame.facility == name) & (frame.item == item) & frame.period.between(3, 9)]
        assert rows.received.any()
        assert (axes.get_title(), heights(axes)) == (name, rows.received.tolist())
        assert [label.get_text() for label in axes.get_xticklabels()] == list("3456789")
        assert item in figure.get_suptitle()


@pytest.mark.parametrize("problem", NAMES)
def test_every_problem_draws_each_kind_of_part(problem):
    result = owmr.solve(owmr.example(problem), "decentralized")
    names = result.instance.names
    last = {"period": result.instance.periods} if hasattr(result.instance, "periods") else {}
    for brief in (False, True):
        for facility in ("warehouse", "retailers", names[-1]):
            figure = result.plot(brief=brief, facility=facility, **last)
            figure.draw_without_rendering()
            assert facility == "retailers" or not any(axes.get_title() == names[1] for axes in figure.axes)
    with pytest.raises(owmr.InputError, match=f"the nearest are {names[1]!r}"):
        result.plot(facility=names[1] + "x")


def test_a_long_horizon_is_drawn_by_weeks_and_loses_nothing():
    result = baseline("lot-sizing", 2, 365)
    figure = result.plot()
    weeks = [result.plan.orders[t : t + 7].sum() for t in range(0, 365, 7)]
    assert heights(titled(figure, "warehouse")) == pytest.approx(weeks)
    assert "7 periods" in figure.get_supxlabel()
    assert heights(titled(result.plot(period=range(1, 91)), "warehouse")) == pytest.approx(result.plan.orders[:90])
