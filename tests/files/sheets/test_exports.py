"""Kinds of export that are easy to misread, each with its right value."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import owmr

pytestmark = pytest.mark.filterwarnings("error::owmr.InputWarning")
COSTS = {"warehouse.fixed_cost": 9, "retailers.holding_cost": 1}
ROUTES = {"problem": "production-routing", "vehicle_capacity": 50}
# Two stores, two items, two periods.
DEMAND = [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]


def noted(match):
    return pytest.warns(owmr.InputWarning, match=match)


@pytest.fixture
def read_all(tmp_path):
    def read_all(files, **options):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return owmr.read([tmp_path / name for name in files], **options)

    return read_all


# Keys


@pytest.mark.parametrize(
    "text",
    [
        "store,sku,W1,W2\nA,x,1,2\nA,y,3,4\nB,x,5,6\nB,y,7,8\nTotal,,16,20\n",
        "store,sku,W1,W2\nA,x,1,2\nA,y,3,4\nA Total,,4,6\nB,x,5,6\nB,y,7,8\nB Total,,12,14\nGrand Total,,16,20\n",
        "store,sku,W1,W2\nA,x,1,2\nA,y,3,4\nSubtotal,,4,6\nB,x,5,6\nB,y,7,8\nSubtotal,,12,14\n",
        "store,sku,W1,W2\nA,x,1,2\n,y,3,4\n,Total,4,6\nB,x,5,6\n,y,7,8\n",
        "sku,store,W1,W2\nx,A,1,2\n,B,5,6\nx Total,,6,8\ny,A,3,4\n,B,7,8\n",
        "key,item_id,dept_id,store_id,state_id,d_1,d_2\nxA,x,f,A,N,1,2\nyA,y,f,A,N,3,4\nxB,x,f,B,S,5,6\nyB,y,f,B,S,7,8\n",
        "name,location,customer,item,due,quantity\n"
        + "".join(
            f"D{n},{'AB'[(n - 1) // 4]},any,{'xy'[(n - 1) // 2 % 2]},2027-01-0{2 - n % 2},{n}\n" for n in range(1, 9)
        ),
        "week,item,A,B\n1,x,1,5\n1,y,3,7\n2,x,2,6\n2,y,4,8\n",
    ],
    ids=["total", "subtotals", "plain subtotals", "pivot", "by item", "row id", "order numbers", "periods down"],
)
def test_items_are_read_in_any_layout_and_need_no_flag(read, text):
    warnings.filterwarnings("ignore", ".*(repeat the one above|is a total of other rows)")
    instance = read(text, **COSTS)
    assert (instance.names[1:], instance.item_names, instance.demand.tolist()) == (["A", "B"], ["x", "y"], DEMAND)


@pytest.mark.parametrize(
    "text",
    [
        "depot,store,W1\nEast,A,1\n,B,2\nWest,C,3\n,D,4\n",
        "depot,store,W1\nEast,A,1\n,B,2\nEast Total,,3\nWest,C,3\n,D,4\n",
        "depot,store,week,units\nEast,A,1,1\n,,2,0\n,B,1,2\n,,2,0\nWest,C,1,3\n,,2,0\n,D,1,4\n,,2,0\n",
    ],
)
def test_a_depot_that_is_written_once_serves_its_group(read, text):
    with noted("repeat the one above"):
        instance = read(text, **COSTS, **{"depots.fixed_cost": 4})
    assert (instance.names[5:], instance.depot.tolist()) == (["East", "West"], [1, 1, 2, 2])
    assert instance.demand[:, 0].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("nothing", ["", "0"])
@pytest.mark.parametrize("supplier", ["", "Plant"])
def test_depots_have_rows_without_demand_and_need_no_flag(read, nothing, supplier):
    rows = f"Plant,,9,{nothing}\nHub 1,{supplier},5,{nothing}\nA,Hub 1,2,7\nB,{supplier},3,8\n"
    instance = read("facility,depot,fixed_cost,W1\n" + rows)
    assert (instance.names, instance.depot.tolist()) == (["Plant", "A", "B", "Hub 1"], [1, 0])


@pytest.mark.parametrize(
    "text",
    [
        "depot,fixed_cost,W1\nMain,9,\nA,2,7\nB,3,8\n",
        "store,depot,fixed_cost,W1\nMain,Main,9,\nA,A,2,7\nB,B,3,8\n",
        "store,depot,fixed_cost,W1\nMain,,9,\nA,Main,2,7\nB,Main,3,8\n",
        "store,depot,item,fixed_cost,W1\nMain,,tea,9,\nA,Main,tea,2,7\nB,Main,tea,3,8\n",
    ],
)
def test_own_names_or_the_warehouses_add_no_level_and_one_item_no_axis(read, text):
    for options in ({}, {"warehouse.holding_cost": 0}):
        instance = read(text, **options)
        assert (instance.names, instance.demand.tolist()) == (["Main", "A", "B"], [[7], [8]])


@pytest.mark.parametrize(
    "text",
    [
        "id,item,Store name,fixed_cost,W1\nDC,,Mill,9,\nA,tea,Leeds,2,7\nB,tea,York,3,8\n",
        "Who,brand,Location,fixed_cost,W1\nDC,y,Town,9,\nA,x,Town,2,7\nB,y,Town,3,8\n",
        "Name,Depot,fixed_cost,W1\nDC,D0,9,\nA,D1,2,7\nB,D2,3,8\n",
    ],
)
def test_the_first_column_has_the_names_where_each_facility_has_one_row(read, text):
    instance = read(text)
    assert (instance.names, instance.demand.tolist()) == (["DC", "A", "B"], [[7], [8]])


@pytest.mark.parametrize(
    "sites",
    [[["Who"], ["Main"], ["A"]], [["Who", "Date", "lead_time"], ["Main", "2026-01-01", 0], ["A", "2026-01-01", 0]]],
)
def test_a_list_of_sites_may_have_names_alone_or_a_date(read, sites):
    with noted("'Main' has no demand, so it was taken for the warehouse"):
        assert read({"Sheet1": sites, "demand": [["Month", "A"], ["Jan", 1]]}, **COSTS).names == ["Main", "A"]


def test_a_fourth_level_is_refused(read):
    with pytest.raises(owmr.InputError, match=r"row 4, column B.*fourth level"):
        read("facility,depot,fixed_cost,W1\nPlant,,9,\nBig,,5,\nSmall,Big,5,\nA,Small,2,7\nB,Big,3,8\n")


def test_one_item_keeps_its_facilities_own_rows(read):
    text = "store,item,fixed_cost,holding_cost,W1\nDC,,20,0.1,\nDC,x,3,,\nA,,4,0.9,\nA,x,1,0.5,7\nA,y,2,0.6,8\n"
    instance = read(text, item="x")
    assert (instance.fixed_cost[:, 0].tolist(), instance.holding_cost[:, 0].tolist()) == ([23, 5], [0.1, 0.5])
    assert instance.demand.tolist() == [[7]]


def test_codes_that_differ_in_letter_case_are_two_where_both_are_sold_at_once(read):
    text = "week,store,sku,units\n1,A,7B,5\n1,A,7b,1\n"
    assert [read(text, item=code, **COSTS).demand.tolist() for code in ("7B", "7b")] == [[[5]], [[1]]]
    with noted("'7b' was read as another name than '7B'"):
        assert read(text, **COSTS).demand.tolist() == [[[5], [1]]]
    with noted("'7b' was taken for '7B'"):
        assert read(text, duplicates="sum", **COSTS).demand.tolist() == [[6]]


# Other columns


def test_the_other_columns_of_sales_are_skipped_with_one_note(read):
    text = "Store,Date,Sales,Open,Fuel price,Till no\n1,2027-01-04,5,1,2.1,7\n1,2027-01-05,6,1,2.2,7\n"
    with noted("'Open', 'Fuel price' were not read"):
        assert read(text, **COSTS).demand.tolist() == [[5, 6]]


def test_a_quantity_is_never_a_store(read):
    text = "Order date,Warehouse,Qty ordered,Qty sent\n2027-01-04 09:00,S1,5,4\n2027-01-05 11:30,S1,3,3\n"
    text += "2027-01-04 10:10,S2,2,2\n2027-01-05 12:00,S2,1,0\n"
    with pytest.raises(owmr.InputError, match="which column has the quantities"):
        read(text, duplicates="sum", **COSTS)
    instance = read(text, column=["quantity=Qty ordered", "ignore=Qty sent"], **COSTS)
    assert (instance.names[1:], instance.demand.tolist()) == (["S1", "S2"], [[5, 3], [2, 1]])


def test_goods_issues_are_negative_with_the_sign_behind(read):
    text = "Plant;Storage Location;Posting Date;Qty in unit\n10;01;04.01.2027;2,000-\n20;01;04.01.2027;3,000-\n"
    with noted("all quantities are negative"), noted("taken to be the comma"):
        instance = read(text, **COSTS)
    assert (instance.names[1:], instance.demand.tolist()) == (["10", "20"], [[2], [3]])


def table_with(heading, value, periods="W1,W2"):
    return f"facility,fixed_cost,{heading},{periods}\nDC,9,,,\nA,2,{value},5,6\n"


@pytest.mark.parametrize(
    ("heading", "value", "field", "expected"),
    [
        ("Inventory carrying cost", 0.5, "holding_cost", 0.5),
        ("Ending inventory", 4, "initial_stock", 4),
        ("In transit W+2", 4, "receipts", [0, 4]),
        ("Open orders W1", 4, "receipts", [4, 0]),
        ("Lead time (working days)", 5, "lead_time", 1),
        ("Lead time in business days", 10, "lead_time", 2),
    ],
)
def test_a_heading_gives_its_field(read, heading, value, field, expected):
    warnings.filterwarnings("ignore", ".*an empty cost")
    assert read(table_with(heading, value)).to_dict()["retailers"][0][field] == expected


@pytest.mark.parametrize(
    ("heading", "value", "note", "field", "expected"),
    [
        ("Lead time (days)", 8, "rounded up, such as 1.14 to 2", "lead_time", 2),
        ("On hand (cases)", 4, "each case was counted as one unit", "initial_stock", 4),
        ("Storage capacity (pallets)", 40, "each pallet was counted as one unit", "max_stock", 40),
        ("In transit W+3", 4, "after the last period", "receipts", None),
    ],
)
def test_what_is_rounded_or_not_converted_gets_a_note(read, heading, value, note, field, expected):
    with noted(note):
        assert read(table_with(heading, value)).to_dict()["retailers"][0].get(field) == expected


@pytest.mark.parametrize(
    ("heading", "value", "message"),
    [
        ("Min qty", 10, "ambiguous: in a reordering rule it is a stock level"),
        ("Remaining shelf life (days)", 30, "does not model shelf life"),
        ("On hand", -8, "That is a backorder"),
    ],
)
def test_what_is_not_modelled_is_called_that(read, heading, value, message):
    with pytest.raises(owmr.InputError, match=message):
        read(table_with(heading, value, "Mon,Tue"))


def test_delivery_days_do_not_bear_on_weeks(read):
    assert read(table_with("Delivery days", "Mon/Thu")).demand.tolist() == [[5, 6]]
    with noted("the periods are not known to be days"):
        read(table_with("Delivery days", "Mon/Thu", "1,2"))


def test_an_items_empty_cost_gets_a_note(read):
    with noted(r"row 5, column D \(holding_cost\): an empty cost"):
        read("store,item,fixed_cost,holding_cost,W1\nDC,,9,0.1,\nA,,4,,\nA,x,,0.5,1\nA,y,,,2\n")


def test_an_item_that_the_warehouse_has_no_row_for_gets_a_note(read):
    with noted(r"DC \(y\) has no row, so its holding_cost counts as 0"):
        read("store,item,holding_cost,W1\nDC,x,0.1,\nA,x,0.5,1\nA,y,0.5,2\n")


@pytest.mark.parametrize("day", ["2027-03-27", "2027-10-30"])
@pytest.mark.parametrize("as_text", [False, True])
def test_hours_run_on_across_a_change_of_the_clocks(read, day, as_text):
    hours = pd.date_range(day, periods=72, freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"timestamp": hours, "store": "A", "units": range(72)})
    for options in (COSTS, COSTS | {"duplicates": "sum"}):
        instance = read(frame.to_csv(index=False), **options) if as_text else owmr.read(frame, **options)
        assert instance.demand.tolist() == [list(range(72))]


# Several tables

FORECAST = "Store,Product,2027-01-04,2027-01-11\nA,x,1,2\nA,y,3,4\nB,x,5,6\nB,y,7,8\n"
SITES = "Store,Order cost,Holding cost\nDC,9,0.1\nA,2,0.5\nB,3,0.5\n"
BASE = {"forecast.csv": FORECAST, "sites.csv": SITES}


def test_the_narrower_key_wins_and_an_item_is_described_everywhere(read_all):
    files = {
        "items.csv": "Product,Name,Order cost\nx,Tea,1\ny,Rice,2\n",
        "own.csv": "Store,SKU,Holding cost\nB,y,0.9\n",
    }
    instance = read_all(BASE | files | {"peak.csv": "Store,Period,Order cost\nA,2027-01-11,7\n"})
    assert instance.fixed_cost.tolist() == [[9, 9], [2, 7], [3, 3]]
    assert instance.item_fixed_cost[:, :, 0].tolist() == [[1, 2]] * 3
    assert instance.holding_cost[:, :, 0].tolist() == [[0.1, 0.1], [0.5, 0.5], [0.5, 0.9]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Store,Holding cost\nA,0.6\n", r"more.csv, row 2, column B .* of A is 0.6 here, but 0.5 in sites.csv, row 3"),
        ("Product,Holding cost\nx,0.1\n", r"sites.csv, row 3, column C .* of A \(x\) is 0.5 here, but 0.1 in more.csv"),
    ],
)
def test_two_values_under_equally_narrow_keys_name_both_cells(read_all, text, message):
    with pytest.raises(owmr.InputError, match=message):
        read_all(BASE | {"more.csv": text})


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"stock.csv": "Store,Product,On hand\nA,x,1\nA,y,1\nB,x,1\nB,y,1\nC,x,5\n"}, "no demand for 'C'"),
        ({"stock.csv": "Store,Product,On hand\nA,x,1\nA,y,1\nB,x,1\n"}, r"stock.csv has no row for 'B \(y\)'"),
        ({"sites.csv": SITES.replace("B,3,0.5\n", "")}, "sites.csv has no row for 'B', and so gives no fixed_cost"),
        ({"sites.csv": SITES.replace("B,", "b,")}, "'B' was taken for 'b'"),
        (
            {"sites.csv": SITES.replace("B,", "007,"), "forecast.csv": FORECAST.replace("B,", "7,")},
            "'7' was taken for '007'",
        ),
        ({"items.csv": "Product,Order cost\nx,1\ny,1\nz,1\n"}, "no demand for 'z'"),
        ({"stock.csv": "Product,On hand\nx,1\ny,1\n"}, "every facility has this initial_stock"),
        ({"orders.csv": "Store,Product,Due,Open orders\nA,x,2026-12-01,5\n"}, "before the first period"),
        ({"later.csv": FORECAST.replace("01-04", "01-18").replace("01-11", "01-25")}, "joined to one horizon"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_one_table_has_and_another_lacks_is_reported(read_all, files, note):
    with noted(note) as notes:
        warnings.simplefilter("always")
        read_all(BASE | files, missing="zero")
    assert len(notes) <= 2


def test_depots_may_have_a_table_of_their_own(read_all):
    files = {"served.csv": "Store,Depot\nA,N\nB,S\n", "depots.csv": "Depot,Purchase cost\nN,4\nS,5\n"}
    instance = read_all(BASE | files)
    assert (instance.depot.tolist(), instance.unit_cost[3:, 0, 0].tolist()) == ([1, 2], [4, 5])


def test_a_misspelt_store_is_not_taken_for_a_new_one(read_all):
    files = {"forecast.csv": FORECAST.replace("B,", "Bristol,"), "sites.csv": SITES.replace("B,", "Bristl,")}
    with pytest.raises(owmr.InputError, match=r"sites.csv, row 4.*no demand for 'Bristl' \(did you mean 'Bristol'"):
        read_all(files)


def test_numbers_beside_the_items_are_not_taken_for_stores(read_all):
    files = {name: text.replace("A,", "1,").replace("B,", "6,") for name, text in BASE.items()}
    with pytest.raises(owmr.InputError, match=r"items.csv, row 1, column B \(Layers\): unknown column"):
        read_all(files | {"items.csv": "Product,Layers,Order cost\nx,1,2\ny,6,2\n"})


def test_a_key_is_found_by_its_values(read_all):
    instance = read_all(BASE | {"sites.csv": "Name,Ref,Order cost\nMain DC,DC,9\nLeeds,A,2\nYork,B,3\n"})
    assert (instance.names, instance.fixed_cost[:, 0].tolist()) == (["DC", "A", "B"], [9, 2, 3])


@pytest.mark.parametrize(
    "text",
    [
        "Store,Product,Order date,Due date,Qty\nA,y,2026-12-20,2027-01-12,4\nA,y,2026-12-21,2027-01-17,5\n",
        "Store,Product,2027-01-11\nA,y,9\n",
        "Store,Product,Field,2027-01-11\nA,y,receipts,9\n",
    ],
)
def test_a_list_of_receipts_has_none_in_the_periods_that_it_leaves_out(read_all, text):
    instance = read_all(BASE | {"open_orders.csv": text})
    assert (instance.receipts[1, 1].tolist(), instance.receipts.sum(), instance.demand.tolist()) == ([0, 9], 9, DEMAND)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Week", "2027-W01", "2027-W02"),
        ("Week ending", "2027-01-10", "2027-01-17"),
        ("Month", "2026-12-31", "2027-01-31"),
    ],
)
def test_an_order_arrives_in_the_period_that_has_its_date(read_all, heading, first, second):
    files = {
        "a.csv": f"{heading},Store,Qty\n{first},A,1\n{second},A,2\n",
        "b.csv": "Store,ETA,On order\nA,2027-01-13,9\n",
    }
    assert read_all(files, **COSTS).receipts[1].tolist() == [0, 9]


def test_goods_in_transit_that_each_sale_repeats_arrive_once(read):
    assert read("week,store,units,In transit W+2\n1,A,5,4\n2,A,5,4\n", **COSTS).receipts[1].tolist() == [0, 4]


def test_an_order_without_a_date_is_not_lost_in_silence(read_all):
    with noted(r"5 are on their way to A \(x\) without a date"):
        read_all(BASE | {"a.csv": "Store,SKU,Due,On order\nA,x,2027-01-04,9\n", "b.csv": "Store,SKU,On order\nA,x,5\n"})


def test_a_description_of_items_is_no_store(read_all):
    instance = read_all(BASE | {"items.csv": "Product,Text,Order cost\n,,EUR\nx,Tea,1\ny,Rice,2\n"})
    assert (instance.names, instance.item_fixed_cost[1, :, 0].tolist()) == (["DC", "A", "B"], [1, 2])


def test_a_value_without_any_key_is_refused(read_all):
    with pytest.raises(owmr.InputError, match=r"items\.csv, row 3, column A \(Product\): expected an item"):
        read_all(BASE | {"items.csv": "Product,Order cost\nx,1\n,2\n"})


def test_an_empty_list_of_orders_is_no_error(read_all):
    assert read_all(BASE | {"orders.csv": "Store,Product,Due,Open orders\n"}) == read_all(BASE)


def test_lots_of_stock_are_not_taken_for_one(read_all):
    files = BASE | {"stock.csv": "Store,Product,Qty\nA,x,5\nA,x,5\nA,y,0\nB,x,0\nB,y,0\n"}
    with pytest.raises(owmr.InputError, match="initial_stock of A is given twice"):
        read_all(files)
    assert read_all(files, duplicates="sum").initial_stock[1, 0] == 10


def test_the_summary_says_what_each_column_became(read_all):
    said = read_all(BASE | {"sites.csv": SITES.replace("\n", ",Town\n")})._understood
    assert said["sites.csv"] == [
        "facility from 'Store'",
        "fixed_cost from 'Order cost'",
        "holding_cost from 'Holding cost'",
        "skipped column 'Town'",
    ]
    assert said["forecast.csv"][1:] == ["item from 'Product'", "demand from '2027-01-04' to '2027-01-11'"]


def test_memory_follows_the_pairs_that_are_sold():
    rows = [(1 + n % 52, f"S{n}", f"P{n}", 1 + n % 7) for n in range(1000)]
    sales = pd.DataFrame(rows, columns=["week", "store", "item", "units"])
    owmr.read(sales[:1], **COSTS)
    tracemalloc.start()
    instance = owmr.read(sales, missing="zero", **COSTS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One array over every store, item and period would take 416 MB.
    assert (instance.retailers, instance.items, instance._demands().sum(), peak < 20e6) == (1000, 1000, 3997, True)


# Routes

PLACES = [("DC", 52.5, 13.4, ""), ("A", 52.4, 13.1, 5), ("B", 52.8, 13.2, 6), ("C", 52.3, 14.0, 7)]


def places(row, header="lat,lon", listed=PLACES):
    return f"facility,holding_cost,{header},W1\n" + "".join(f"{n},1,{row.format(y, x)},{d}\n" for n, y, x, d in listed)


@pytest.mark.parametrize(("row", "header"), [('"{}, {}"', "Position"), ("{1} {0}", "Lon/Lat")])
def test_both_degrees_may_stand_in_one_cell(read, row, header):
    assert read(places(row, header), **ROUTES) == read(places("{},{}"), **ROUTES)


@pytest.mark.parametrize("place", [(0, 0), (14.0, 52.3)])
def test_a_store_that_geocoding_has_misplaced_is_named(read, place):
    with noted("^C is far from the others"):
        read(places("{},{}", listed=[*PLACES[:3], ("C", *place, 7)]), **ROUTES)


@pytest.mark.parametrize("hours", ["08:00", "8:00-17:30", "Mon-Fri 8am to 5pm"])
def test_opening_hours_are_not_skipped_on_routes(read, hours):
    with pytest.raises(owmr.InputError, match="does not model time windows"):
        read(places("{},{}," + hours, "lat,lon,Gate"), **ROUTES)


SHOPS = [["facility", "holding_cost", "W1"], ["DC", 1], ["A", 1, 5], ["B", 1, 6]]


@pytest.mark.parametrize(
    "rows",
    [
        [[None, "DC", "A", "X", "B"], ["DC", 0, 3, 9, 4], ["A", 3, 0, 9, 5], ["X", 9, 9, 0, 9], ["B", 4, 5, 9, 0]],
        [
            ["from_id", "to_id", "distance_km", "time"],
            ["DC", "A", 3, 1],
            ["B", "DC", 4, 1],
            ["A", "B", 5, 1],
            ["A", "X", 1, 1],
        ],
        [
            ["Sum of km", "Column Labels"],
            ["Row Labels", "A", "B", "X", "Grand Total"],
            ["A", None, 5, 1, 6],
            ["DC", 3, 4, 1, 8],
            ["Grand Total", 3, 9, 2, 14],
        ],
    ],
    ids=["matrix", "pairs", "pivot"],
)
def test_distances_to_places_that_are_not_planned_are_skipped(read, rows):
    with noted("'X' is not planned"):
        instance = read({"facilities": SHOPS, "distances": rows}, **ROUTES)
    assert instance.distances.tolist() == [[0, 3, 4], [3, 0, 5], [4, 5, 0]]


def test_a_store_that_is_no_distance_from_anywhere_is_named(read):
    with noted("^B is 0 away"):
        read({"facilities": SHOPS, "distances": [[None, "DC", "A", "B"], ["DC", 0, 3, 0], ["A", 3, 0, 0]]}, **ROUTES)


def test_distances_may_be_a_workbook_of_their_own(tmp_path):
    pd.DataFrame({"from": ["DC", "DC", "A"], "to": list("ABB"), "km": [3, 4, 5]}).to_excel(
        tmp_path / "distances.xlsx", index=False
    )
    shops = pd.DataFrame(SHOPS[1:], columns=SHOPS[0])
    assert owmr.read([shops, tmp_path / "distances.xlsx"], **ROUTES).distances[1].tolist() == [3, 0, 5]


def test_routes_have_no_mixed_fleet(read):
    book = {"facilities": SHOPS, "vehicles": [["vehicle", "capacity"], ["Van", 4], ["Truck", 9]]}
    with pytest.raises(owmr.InputError, match="vehicles on routes are all alike; set vehicles and vehicle_capacity"):
        read(book, problem="production-routing")
    with noted("all alike, so this was not read"):
        assert read(book, vehicles=2, distances=[[0, 3, 4], [3, 0, 5], [4, 5, 0]], **ROUTES).vehicles == 2


def test_a_buyers_five_exports_are_one_instance(public_instances):
    files = sorted((public_instances / "vn2").glob("*.csv"))
    instance = owmr.read(files, missing="zero")
    assert instance._buyers_rules == ["shortage_cost", "pack_size"]
    assert (instance.retailers, instance.items, np.any(instance.demand, axis=2).sum() <= 599) == (67, 297, True)
    assert instance.receipts.sum() == pd.read_csv(public_instances / "vn2" / "open-orders.csv")["Open orders"].sum()
