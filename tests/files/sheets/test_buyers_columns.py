"""Tables with shortage costs, packs, minimum orders, firm orders and delivery days."""

import numpy as np
import pandas as pd
import pytest

import owmr

WEEK = "Mon,Tue,Wed,Thu,Fri,Sat,Sun"


def table(heading, north, south="", periods="W1,W2"):
    demand = ",5" * len(periods.split(","))
    rows = [f"Store,fixed_cost,{heading},{periods}", "DC,9,", f"North,2,{north}{demand}", f"South,2,{south}{demand}"]
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("heading", "field"),
    [
        *((each, "pack_size") for each in ("Case pack", "Multiple Quantity", "Units per case", "Pack size (units)")),
        *((each, "min_order") for each in ("MOQ", "Min order qty", "Minimum order quantity")),
        *((each, "shortage_cost") for each in ("Shortage cost", "Stockout cost per unit", "Backorder cost")),
    ],
)
@pytest.mark.filterwarnings("error::owmr.InputWarning")
def test_an_empty_cell_means_no_such_rule_even_with_missing_zero(read, heading, field):
    north, south = read(table(heading, 6), missing="zero").to_dict()["retailers"]
    assert (north[field], field in south) == (6, False)


@pytest.mark.parametrize(
    ("days", "open_days"),
    [
        ("Mon/Thu", [0, 3]),
        ('"Tuesday, Friday"', [1, 4]),
        ("Mon-Wed", [0, 1, 2]),
        ("Mon-Wed-Fri", [0, 2, 4]),
        ("Sat to Mon", [0, 5, 6]),
        ("Mo+Do", [0, 3]),
        ("Mondays and Fridays", [0, 4]),
        ("weekdays", [0, 1, 2, 3, 4]),
        ("daily", list(range(7))),
    ],
)
@pytest.mark.parametrize("periods", [WEEK, ",".join(f"2027-01-{day:02}" for day in range(4, 11))])
def test_delivery_days_close_the_other_days(read, days, open_days, periods):
    firm = read(table("Delivery days", days, periods=periods)).firm
    assert np.flatnonzero(np.isnan(firm[1])).tolist() == open_days
    assert (np.nansum(firm), np.isnan(firm[[0, 2]]).all()) == (0, True)


def test_days_that_may_mean_something_else_are_a_question(read):
    with pytest.raises(owmr.InputError, match=r"only as those on which deliveries arrive.*delivery_days=Closed on"):
        read(table("Closed on", "Sun", periods=WEEK))
    assert np.isnan(read(table("Tour", "Sun", periods=WEEK), column={"delivery_days": "Tour"}).firm[1]).sum() == 1


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("Delivery days", "Mon/Thu/Fry", periods=WEEK), {}, r"row 3, column C.*'fry' is no day of the week"),
        (table("Delivery days", "Mon", periods="Day 1,Day 2"), {}, "do not say which days of the week they are"),
        (table("Delivery days", "Mon", periods=WEEK), {"problem": "order-up-to"}, "does not model delivery days"),
        (table("Shortage cost", 0), {"problem": "order-up-to"}, "order-up-to does not model shortage_cost"),
        (table("Firm orders", 5), {}, "row 3, column C.*a firm order needs its period"),
        (table("Case pack", 0), {}, "row 3, column C.*must be more than 0"),
        (table("Minimum order value", 50), {}, "does not model a minimum order value"),
        (table("Backorders", 5), {}, "take them off the stock on hand"),
        (table("On hand", -8, -1), {}, "stock of North, South is negative.*--set retailers.shortage_cost=1"),
        (table("On hand", -8), {"problem": "order-up-to"}, "row 3, column C.*-8.0 is negative"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, options, message):
    with pytest.raises(owmr.InputError, match=message):
        read(text, **options)


def test_negative_stock_is_a_backorder_with_a_shortage_cost(read):
    instance = read(table("On hand", -8), **{"retailers.shortage_cost": 3})
    assert owmr.solve(instance).plan.shipments[0].tolist() == [18, 0]


def test_a_text_column_called_firm_names_the_stores(read):
    assert read("Firm,fixed_cost,W1,W2\nDC,9,,\nAcme,2,5,6").names == ["DC", "Acme"]


STOCK = "Store,fixed_cost,Case pack,On hand (cases),W1,W2\nDC,9,24,2,,\nNorth,2,{},4,5,6"


def test_cases_are_converted_by_each_points_pack_size(read):
    with pytest.warns(owmr.InputWarning, match="each case was counted as so many units as the pack_size says"):
        assert read(STOCK.format(6)).initial_stock.tolist() == [48, 24]
    with (
        pytest.warns(owmr.InputWarning),
        pytest.raises(owmr.InputError, match="counts packs, but North has no pack_size"),
    ):
        read(STOCK.format(""))
    with pytest.warns(owmr.InputWarning, match="each pallet was counted as one unit"):
        assert read(STOCK.format(6).replace("cases", "pallets")).initial_stock.tolist() == [2, 4]


@pytest.mark.filterwarnings("ignore::owmr.InputWarning")
def test_firm_orders_come_as_a_dated_list_and_stand_on_a_closed_day():
    days = [f"2027-01-{day:02}" for day in range(4, 8)]
    frames = {
        "forecast": pd.DataFrame(
            [["North", item, 1, 1, 1, 1] for item in ("tea", "cocoa")], columns=["Store", "SKU", *days]
        ),
        "sites": pd.DataFrame(
            [["DC", 9, None], ["North", 2, "Mon/Thu"]], columns=["Store", "Order cost", "Delivery days"]
        ),
        "items": pd.DataFrame([["tea", 6, 2], ["cocoa", 4, None]], columns=["SKU", "Case pack", "MOQ (cases)"]),
        "placed": pd.DataFrame([["North", "tea", days[1], 2]] * 2, columns=["Store", "SKU", "Due", "Firm orders"]),
    }
    instance = owmr.read(frames, missing="zero")
    assert np.nan_to_num(instance.firm[1], nan=-1).tolist() == [[-1, 4, 0, -1], [-1, 0, 0, -1]]
    assert instance.min_order.tolist() == [[12, 0], [12, 0]]
