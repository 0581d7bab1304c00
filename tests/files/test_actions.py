"""A saved plan can be acted on, saved again by a spreadsheet, and edited."""

import re

import openpyxl
import pandas as pd
import pytest

import owmr
from owmr.problems import NAMES

pytestmark = pytest.mark.filterwarnings("error::owmr.InputWarning")


def saved(problem, path):
    owmr.write(result := owmr.solve(owmr.example(problem)), path)
    return result


@pytest.mark.parametrize("problem", [name for name in NAMES if name != "constant-demand"])
def test_the_sheets_add_up_to_the_plan(problem, tmp_path):
    result = saved(problem, tmp_path / "a.xlsx")
    sheets, shipped = pd.read_excel(tmp_path / "a.xlsx", None, engine="openpyxl"), result.plan.shipments.sum()
    assert sheets["actions"].query("action == 'ship'").quantity.sum() == pytest.approx(shipped)
    for name in ("cost by facility", "cost by period"):
        assert [sheets[name].total[:-1].sum(), sheets[name].total.iloc[-1]] == pytest.approx([result.cost] * 2)
    balance = sheets["balance"].fillna(0)
    left = balance["opening stock"] + balance.received - balance.demand - balance.shipped
    assert left.tolist() == pytest.approx(balance["closing stock"].tolist())
    for name in {"routes", "trips"} & sheets.keys():
        assert sheets[name].quantity.sum() == pytest.approx(shipped)
    if "routes" in sheets:
        assert sheets["routes"][["distance", "distance back"]].sum().sum() == result.costs["routing"]
        assert sheets["routes"].query("stop == 1")["load on arrival"].sum() == pytest.approx(shipped)


@pytest.mark.parametrize(
    ("problem", "sheet", "cell"),
    [("truckload", "trucks", "B2"), ("lot-sizing", "actions", "E3"), ("inventory-routing", "routes", "D2")],
)
def test_only_decisions_are_marked_and_an_edit_elsewhere_is_named(problem, sheet, cell, tmp_path):
    result = saved(problem, path := tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)
    assert (book["shipments"]["B2"].fill.fill_type, book[sheet][cell].fill.fill_type) == ("solid", None)
    book[sheet][cell].value += 1
    book.save(path)
    with pytest.warns(owmr.InputWarning, match=f"sheet '{sheet}', row {cell[1]}, column {cell[0]}.* was edited, but"):
        assert owmr.read_plan(result.instance, path).to_dict() == result.plan.to_dict()


def test_a_csv_plan_survives_a_spreadsheets_dates_and_lost_zeros_and_tells_of_other_edits(tmp_path):
    retailers = [{"name": "0042", "demand": [1, 2, 3], "holding_cost": 1}]
    labels = ["2027-02-01", "2027-02-08", "2027-02-15"]
    instance = owmr.from_dict({"period_labels": labels, "warehouse": {"name": "007"}, "retailers": retailers})
    owmr.write(result := owmr.solve(instance), path := tmp_path / "a.csv")
    text = path.read_text()
    for date in (r"\1/\2/2027", r"\2.\1.27"):
        path.write_text(re.sub(r"2027-0(\d)-0?(\d+)", date, text).replace("\n00", "\n"))
        assert owmr.read_plan(instance, path).to_dict() == result.plan.to_dict()
    path.write_text(text[:-2] + "5\n")
    with pytest.warns(owmr.InputWarning, match=r"\(stock\) is not a decision"):
        owmr.read_plan(instance, path)
