import html
import json
import random
import re
import threading
import time
from datetime import UTC, datetime

import pytest

import owmr
from owmr.explorer.knobs import Knobs
from owmr.explorer.script import typed_value
from owmr.explorer.views import message
from owmr.problems import NAMES
from owmr.runtime.shipped import shipped

EXPORTS = sorted(shipped("data", "examples", "exports").glob("*.csv"))


def upload(explorer, *names_and_contents):
    files = zip(names_and_contents[::2], names_and_contents[1::2], strict=True)
    explorer.upload.value = tuple(
        {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
        | {"last_modified": datetime.now(UTC)}
        for name, content in files
    )


def controls(widget):
    """The controls within a widget, by their labels."""
    own = {widget.description: widget} if getattr(widget, "description", "") else {}
    for child in getattr(widget, "children", ()):
        own |= controls(child)
    return own


def edit(explorer, field, how, text, **part):
    changes = explorer.changes
    changes.field.value = field
    changes.how.value = how
    changes.value.value = text
    for kind, menu in changes.part.menus.items():
        menu.value = part.get(kind)
    changes.apply.click()


def run_code(explorer):
    names = {"explorer": explorer}
    exec(html.unescape(re.sub("</?pre>", "", explorer.code.value)), names)
    return names


def scaled(instance, factors):
    return instance._edited(Knobs(instance).edits(factors))


def test_the_controls_change_the_plan(shops):
    explorer = owmr.explore(shops)
    assert "Cost 414.82" in explorer.headline.value
    picture = explorer.picture.value
    explorer.sliders["warehouse fixed cost"].value = 10
    assert explorer.instance.fixed_cost[0].tolist() == [700, 600, 700, 500]
    assert f"Cost {owmr.solve(explorer.instance).cost:,.2f}" in explorer.headline.value
    assert explorer.picture.value != picture
    explorer.methods.value = ("echelon", "decentralized")
    assert all(part in explorer.tables.value for part in ("echelon", "decentralized"))
    assert "retailer holding" in explorer.comparison.value


def test_every_problem_can_be_picked_and_every_knob_changes_it():
    explorer = owmr.explore()
    for problem in NAMES:
        explorer.problem.value = problem
        assert explorer.result.cost == pytest.approx(owmr.solve(example := owmr.example(problem)).cost)
        assert all(scaled(example, {knob: 2}) != example for knob in explorer.sliders)


def test_what_has_no_plan_gets_a_message():
    explorer = owmr.explore("production-routing")
    explorer.sliders["vehicle capacity"].value = 0.1
    assert (explorer.result, explorer.picture.layout.display) == (None, "none")
    assert "This setting is infeasible. By period 1" in explorer.headline.value
    explorer.sliders["vehicle capacity"].value = 1
    assert (explorer.result.status, explorer.picture.layout.display) == ("optimal", None)
    explorer.methods.value = ()
    assert "Choose at least one method" in explorer.headline.value


def test_a_file_of_ones_own_is_opened_or_its_fault_is_shown():
    explorer = owmr.explore()
    upload(explorer, "mine.csv", b"facility,fixed_cost,1,2\nW,5,,\nA,7,1,<x>\n")
    assert "<p>mine.csv: row 3, column D (2): expected a number, found &#x27;&lt;x&gt;" in explorer.headline.value
    upload(explorer, "mine.csv", b"facility,fixed_cost,1,2\nW,5,,\nA,7,1,2\n")
    assert (explorer.source.value, explorer.result.cost) == ("your own", 12)


def test_several_tables_are_opened_once_their_questions_are_answered(monkeypatch):
    explorer = owmr.explore()
    upload(explorer, *(each for path in EXPORTS for each in (path.name, path.read_bytes())))
    assert explorer.result is None
    assert controls(explorer.opening)["missing"].value == "zero"
    explorer.opening.read_button.click()
    assert explorer.instance == owmr.read(EXPORTS, missing="zero")
    monkeypatch.chdir(EXPORTS[0].parent)
    assert run_code(explorer)["instance"] == explorer.instance


def test_a_sales_export_is_read_with_the_users_own_column_and_costs(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text("Store,Week,Alpha,Beta\nA,1,5,50\nA,2,6,60\nB,1,7,70\nB,2,8,80\n")
    explorer = owmr.explore([path])
    asked = controls(explorer.opening)
    asked["the column"].value = "Beta"
    explorer.opening.read_button.click()
    assert explorer.result is None, "the costs in the examples are not the user's"
    costs = [each for name, each in controls(explorer.opening).items() if name.endswith("cost")]
    for value, control in enumerate(costs, 1):
        control.value = str(value)
    explorer.opening.read_button.click()
    instance = explorer.result.instance
    assert instance.demand.tolist() == [[50, 60], [70, 80]]
    assert (instance.fixed_cost[:, 0].tolist(), instance.holding_cost[:, 0].tolist()) == ([1, 3, 3], [2, 4, 4])
    with pytest.warns(owmr.InputWarning, match="'Alpha' were not read"):
        assert run_code(explorer)["instance"] == instance


def test_the_screen_belongs_to_the_controls_whatever_is_pressed(shops):
    explorer, rng = owmr.explore(shops, time_limit=1), random.Random(0)
    explorer._worker.is_threaded = True
    steps = [
        lambda: setattr(explorer.problem, "value", rng.choice(["lot-sizing", "truckload", "constant-demand"])),
        lambda: setattr(explorer.source, "value", rng.choice(["the example", "your own"])),
        lambda: upload(explorer, f"{rng.random()}.json", rng.choice([b"{", json.dumps(shops.to_dict()).encode()])),
        lambda: [setattr(slider, "value", rng.choice([1, 2])) for slider in list(explorer.sliders.values())[:1]],
        explorer.keep.click,
    ]
    for _ in range(25):
        for step in rng.choices(steps, k=3):
            step()
        if explorer.result is None:
            assert (explorer.source.value, explorer.sliders, explorer.instance) == ("your own", {}, None)
            assert (explorer.answers.layout.display, explorer.save.disabled) == ("none", True)
            continue
        base = shops if explorer.source.value == "your own" else owmr.example(explorer.problem.value)
        assert explorer.result.instance == scaled(base, {knob: each.value for knob, each in explorer.sliders.items()})
        assert f"Cost {explorer.result.cost:,.2f}" in explorer.headline.value
        assert base.problem == explorer.problem.value


def test_a_change_is_set_against_the_start_or_a_scenario(shops):
    explorer = owmr.explore(shops)
    assert "start" not in explorer.headline.value
    first = explorer.result
    explorer.sliders["warehouse fixed cost"].value = 10
    second = explorer.result
    assert f"it was 414.82 ({second.cost / first.cost - 1:+.1%})" in explorer.headline.value
    assert f"would now cost {first.cost + 9 * first.costs['warehouse_fixed']:,.2f}" in explorer.headline.value
    explorer.keep.click()
    explorer.sliders["warehouse fixed cost"].value = 5
    assert f"falls by {second.cost - explorer.result.cost:,.2f}" in explorer.comparison.value
    assert run_code(explorer)["before"].cost == second.cost
    explorer.scenario.value = "the start"
    assert f"rises by {explorer.result.cost - first.cost:,.2f}" in explorer.comparison.value


def test_one_facility_item_and_period_is_edited_and_a_refused_edit_changes_nothing():
    explorer = owmr.explore("multi-item")
    example = explorer.instance
    part = {"facility": example.names[1], "item": example.item_names[1], "period": example.labels[2]}
    explorer.sliders["demand"].value = 2
    edit(explorer, "demand", "value", "500", **part)
    expected = example.edit("demand", times=2).edit("demand", 500, **part)
    assert explorer.result.instance == expected == run_code(explorer)["instance"]
    for text, cause in [("-1", "negative"), ("1,500", "write a number as"), ("<b>", "&lt;b&gt;")]:
        edit(explorer, "demand", "value", text, **part)
        assert cause in explorer.changes.listed.value
        assert explorer.result.instance == expected
    explorer.changes.undo.click()
    assert explorer.result.instance == example.edit("demand", times=2)


@pytest.mark.parametrize("text", ["1 500,5", "1 000", "", "ten"])
def test_a_typed_number_that_could_be_misread_is_refused(text):
    with pytest.raises(owmr.InputError, match="demand: "):
        typed_value(text, "demand")


def test_the_filter_picks_the_rows_and_the_picture_and_names_stay_text():
    name = "<img src=x> 'A' $1$"
    shops = [{"name": name, "demand": [5, 6], "holding_cost": 9}, {"name": "warehouse 2", "demand": [7, 8]}]
    explorer = owmr.explore(owmr.from_dict({"warehouse": {"fixed_cost": 1}, "retailers": shops}))
    whole = explorer.picture.value
    explorer.plan_view.part.menus["facility"].value = name
    explorer.plan_view.part.menus["period"].value = "2"
    cells = [html.unescape(each) for each in re.findall("<td[^>]*>(.*?)</td>", explorer.plan_view.table.value)]
    assert cells == [name, "2", "6", "6", "0"]
    assert explorer.picture.value != whole
    edit(explorer, "demand", "times", "3", facility=name)
    assert run_code(explorer)["instance"] == explorer.instance
    texts = [explorer.headline, explorer.comparison, explorer.code, explorer.plan_view.table, explorer.changes.listed]
    assert not any("<img" in each.value for each in texts)


def test_why_is_one_click(shops):
    explorer = owmr.explore(shops)
    explorer.why.click()
    assert f"{owmr.why(explorer.result).extra_cost[1]:,.2f}" in explorer.reasons.value
    assert "owmr.why(result" in explorer.code.value
    explorer.problem.value = "truckload"
    assert (explorer.why.disabled, explorer.reasons.value) == (True, "")


def test_stop_keeps_the_best_plan_and_leaves_other_solves_alone(shops):
    began, pressed = threading.Event(), threading.Event()

    def slow(instance):
        began.set()
        assert pressed.wait(120)
        return owmr.solve(instance, "decentralized")

    explorer = owmr.explore(shops, time_limit=600)
    explorer._worker.is_threaded = True
    explorer._listed["auto"] = slow
    explorer.time_limit.value = 500
    assert began.wait(120)
    while "s: " not in explorer.headline.value:
        time.sleep(0.05)
    explorer.stop.click()
    assert owmr.solve(shops).details == {}
    pressed.set()
    assert explorer.result.plan is not None
    assert "Stopped" in explorer.headline.value


@pytest.mark.parametrize(
    ("advice", "shown"),
    [
        ("give --missing zero", 'give missing="zero". Keywords go to owmr.read'),
        ("give --decimal ',' or --sheet", 'decimal="," or sheet=…'),
        (
            "by --column 'ignore=Net sales'; or --column item=HEADER.",
            'column={"ignore": "Net sales"}; or column={"item": "HEADER"}.',
        ),
        (
            "--set warehouse.fixed_cost=200 --set warehouse.holding_cost=0.5",
            'warehouse={"fixed_cost": 200, "holding_cost": 0.5}',
        ),
    ],
)
def test_a_message_has_keywords_in_place_of_flags(advice, shown):
    assert shown in html.unescape(message(advice))
