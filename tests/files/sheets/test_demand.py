"""Sales exports, and tables with the periods down."""

import pandas as pd
import pytest

import owmr
from owmr.cli import main

pytestmark = pytest.mark.filterwarnings("error::owmr.InputWarning")
DAYS, DEMAND = ["2027-05-03", "2027-05-04", "2027-05-05"], [[5, 6, 7], [1, 0, 3]]
SALES = pd.DataFrame(
    [(day, store, "tea", DEMAND[i][t], 2.5) for t, day in enumerate(DAYS) for i, store in enumerate("AB")],
    columns=["Date", "Store", "Item", "Qty", "Price"],
)
COSTS = {"warehouse.fixed_cost": 9, "retailers.holding_cost": 1}
RIGHT = owmr.from_dict(
    {
        "period_labels": DAYS,
        "warehouse": {"fixed_cost": 9},
        "retailers": [{"name": name, "demand": row, "holding_cost": 1} for name, row in zip("AB", DEMAND, strict=True)],
    }
)
DATED = SALES.assign(Date=pd.to_datetime(SALES.Date))
FORMS = {
    "as it is": SALES,
    "other order": SALES[["Qty", "Item", "Store", "Date"]].sort_values(["Store", "Date"], ascending=[True, False]),
    "dates": DATED,
    "times of day": DATED.assign(Date=DATED.Date + pd.to_timedelta([1, 7, 3, 9, 2, 13], "h")),
    "parts of the date": DATED.assign(Week=18, Year=2027),
    "totals": pd.concat([SALES, SALES.groupby("Date", as_index=False).Qty.sum().assign(Store="Total")]),
    "periods down": DATED.pivot(index="Date", columns="Store", values="Qty"),
    "a pivot table with margins": SALES.pivot_table("Qty", "Date", "Store", "sum", margins=True, margins_name="Total"),
    "periods across": SALES.pivot(index="Store", columns="Date", values="Qty"),
}


@pytest.mark.parametrize("ending", ["frame", "csv", "xlsx", "parquet"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_same_instance(form, ending, tmp_path):
    frame, path = FORMS[form], tmp_path / f"a.{ending}"
    if ending != "frame":
        getattr(frame, f"to_{ending}".replace("xlsx", "excel"))(path, index=frame.index.name is not None)
    assert owmr.read(frame if ending == "frame" else path, **COSTS).to_dict() == RIGHT.to_dict()


@pytest.mark.parametrize(
    ("frame", "message", "way_out"),
    [
        (SALES[SALES.Qty > 0], "B has no row for period '2027-05-04'.*--missing zero", {"missing": "zero"}),
        (pd.concat([SALES, SALES[:1].assign(Qty=0)]), "row 8.*first in row 2.*--duplicates sum", {"duplicates": "sum"}),
        (
            pd.concat([SALES.assign(Item="rice", Qty=9), SALES]),
            r"\(Item\): there are 2 products.*--item",
            {"item": "tea"},
        ),
        (SALES.rename(columns={"Qty": "moved"}), "--column quantity=HEADER", {"column": {"quantity": "moved"}}),
        (SALES.assign(Shelf=3), "--column ignore=Shelf", {"column": ["ignore=Shelf"]}),
        (SALES.rename(columns={"Store": "Who"}), "--column retailer=HEADER", {"column": "retailer=Who"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_option_that_settles_it(frame, message, way_out):
    with pytest.raises(owmr.InputError, match=message):
        owmr.read(frame, **COSTS)
    assert owmr.read(frame, **COSTS, **way_out) == RIGHT


def test_skipped_dates_are_refused_filled_or_left_out(tmp_path):
    frame = SALES.replace(DAYS[2], "2027-05-07")
    with pytest.raises(owmr.InputError, match="skips '2027-05-05' and 1 more"):
        owmr.read(frame, **COSTS)
    assert owmr.read(frame, missing="zero", **COSTS).demand[0].tolist() == [5, 6, 0, 0, 7]
    owmr.write(closed_up := owmr.read(frame, missing="skip", **COSTS), tmp_path / "a.csv")
    assert (closed_up.demand.tolist(), owmr.read(tmp_path / "a.csv")) == (DEMAND, closed_up)


def test_a_year_beside_a_week_orders_it_and_fields_may_stand_in_each_row():
    frame = pd.DataFrame({"year": [2027, 2026], "week": [1, 52], "shop": "A", "units": [4, 3], "order cost": [8, 7]})
    instance = owmr.read(frame, **COSTS)
    assert (instance.labels, instance.demand.tolist(), instance.fixed_cost[1].tolist()) == (
        ["2026-W52", "2027-W01"],
        [[3, 4]],
        [7, 8],
    )


def test_one_command_takes_an_export_to_a_plan(tmp_path, capsys):
    SALES.to_csv(path := tmp_path / "a.csv", index=False)
    assert main(["solve", str(path)]) == 2
    assert "--set warehouse.fixed_cost=" in capsys.readouterr().err
    assert main(["solve", str(path), *(f"--set={key}={value}" for key, value in COSTS.items())]) == 0
    shown = capsys.readouterr().out
    assert shown.startswith("Warehouse")
    assert all(part in shown for part in ("each is one day", "demand from 'Qty'", "column 'Price'", " 9.00"))
