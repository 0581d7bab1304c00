"""Tables as people save them give the clean table's instance, or a message with the place."""

import csv
import html
import io
import warnings
import zipfile
from datetime import datetime
from itertools import product

import pandas as pd
import pytest

import owmr
from owmr.files import decoding
from owmr.files.sheets import sources

ROWS = [
    ["facility", "fixed_cost", "holding_cost", "initial_stock", 1, 2, 3],
    ["warehouse", 60, 0.5, 34, None, None, None],
    ["North", 40, 0.7, 0, 1200, 77, 28],
    ["South", 30, 0.5, 0, 65, 89.5, 11],
]
DATA = {
    "warehouse": {"fixed_cost": 60, "holding_cost": 0.5, "initial_stock": 34},
    "retailers": [
        {"name": "North", "demand": [1200, 77, 28], "fixed_cost": 40, "holding_cost": 0.7},
        {"name": "South", "demand": [65, 89.5, 11], "fixed_cost": 30, "holding_cost": 0.5},
    ],
}
CLEAN = owmr.from_dict(DATA)
pytestmark = pytest.mark.filterwarnings("error::owmr.InputWarning")


def text(rows, separator=","):
    csv.writer(buffer := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


TEXT = text(ROWS)
GERMAN = text(ROWS, ";").replace(".", ",")


def extended(heading, *values):
    return [[*row, value] for row, value in zip(ROWS, [heading, *values], strict=True)]


FORMS = {
    "clean": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": text(ROWS, "\t").encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-le"),
    "Windows lines": TEXT.replace("\n", "\r\n"),
    "old Mac lines": TEXT.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "decimal commas and thousands": GERMAN.replace("1200", "1.200"),
    "thousands": TEXT.replace("1200", '"1,200"'),
    "thousands by a space": GERMAN.replace("1200", "1\u202f200"),
    "Swiss thousands": TEXT.replace("1200", "1'200"),
    "currency": TEXT.replace(",40,", ",$40.00,"),
    "declared separator": "sep=;\n" + GERMAN,
    "spaces": TEXT.replace(",", " , "),
    "headers": TEXT.replace(
        "facility,fixed_cost,holding_cost,initial_stock", "Store,FIXED COST,Holding Cost (€),InitialStock"
    ),
    "periods with a point": TEXT.replace("1,2,3", "1.0,2.0,3.0"),
    "title": "Demand plan\nExported,2026-12-01\n\n" + TEXT,
    "empty rows and columns": text([[None, *row[:2], None, *row[2:], None] for each in ROWS for row in (each, [None])]),
    "notes": text(extended("Notes", "call first", None, 12)),
    "text column": text(extended("Manager", "A. B.", "C. D.", None)),
    "totals column": text(extended("Total", None, 1305, 165.5)),
    "totals row": TEXT + "TOTAL,130,,34,1265,166.5,39\n",
    "totals row without a name": TEXT + ",,,,1265,166.5,39\n",
    "the trade's words": TEXT.replace(
        "fixed_cost,holding_cost,initial_stock", "Set-up costs,Carrying cost per unit,On hand"
    ),
    "currency codes": TEXT.replace(",0.7,", ",0.70 EUR,"),
    "zeros at the warehouse": TEXT.replace("34,,,", "34,0,0,0"),
    "one product": text([[item, *row] for item, row in zip(["SKU", None, 7, 7], ROWS, strict=True)]),
    "addresses": text(extended("Address", "12 High Street", "3 Elm Rd", "40b Quay")),
    "warehouse last": text([ROWS[0], *ROWS[2:], ROWS[1]]),
    "dashes at the warehouse": TEXT.replace("34,,,", "34,-,-,-"),
    "NULL at the warehouse": TEXT.replace("34,,,", "34,NULL,NULL,NULL"),
    "sales beside facilities with text": {
        "Stores": [[*row[:4], region] for row, region in zip(ROWS, ["Region", "a", "b", "b"], strict=True)],
        "Sales": [[row[0], *row[4:]] for row in [ROWS[0], *ROWS[2:]]],
    },
    "columns in another order": text([[row[at] for at in (0, 6, 4, 3, 5, 1, 2)] for row in ROWS]),
    "row numbers from pandas": pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_csv(),
    "workbook": {"Sheet1": ROWS},
    "workbook with a title and notes": {"Notes": [["hello", 1]], "Q4": [["Plan"], [], *([None, *row] for row in ROWS)]},
    "workbook of texts": {"Sheet1": [[None if value is None else str(value) for value in row] for row in ROWS]},
    "workbook with formulas for totals": {"Sheet1": [*ROWS, ["Total", None, None, None, "=SUM(E2:E4)"]]},
    "demand as long rows": {
        "Facilities": [row[:4] for row in ROWS],
        "Demand": [
            ["Period", "Retailer", "Quantity"],
            *([t, row[0], row[3 + t]] for t in (3, 1, 2) for row in ROWS[2:]),
        ],
    },
    "demand on its own sheet": {
        "facilities": [row[:4] for row in ROWS],
        "demand": [[r[0], *r[4:]] for r in [ROWS[0], *ROWS[:1:-1]]],
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_instance(read, form):
    assert read(FORMS[form]).to_dict() == CLEAN.to_dict()


@pytest.mark.parametrize(
    "labels",
    [
        ["Jan", "Feb", "Mar"],
        ["November", "December", "January"],
        ["Okt", "Nov", "Dez"],
        ["Week 51", "Week 52", "Week 1"],
        ["2026-12-21", "2026-12-28", "2027-01-04"],
        ["28/12/2026", "04/01/2027", "11/01/2027"],
        ["21 Dec", "28 Dec", "4 Jan"],
        ["Nov-26", "Dec-26", "Jan-27"],
        ["Q4 2026", "Q1 2027", "Q2 2027"],
        ["2026-W52", "2026-W53", "2027-W01"],
        ["2025", "2026", "2027"],
        ["Неделя 1", "Неделя 2", "Неделя 3"],
    ],
    ids="|".join,
)
def test_periods_keep_their_labels(read, labels):
    assert read(text([ROWS[0][:4] + labels, *ROWS[1:]])) == owmr.from_dict(DATA | {"period_labels": labels})


def test_dates_in_a_workbook_are_put_in_order(read):
    days = [datetime(2027, 1, day) for day in (4, 18, 11)]
    instance = read({"a": [ROWS[0][:4] + days, *ROWS[1:]]})
    assert (instance.labels, instance.demand[0].tolist()) == (
        ["2027-01-04", "2027-01-11", "2027-01-18"],
        [1200, 28, 77],
    )


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Zürich", "Besançon"]),
        ("cp1250", ["Łódź", "Białystok"]),
        ("cp1251", ["Москва", "Новосибирск"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη"]),
        ("cp932", ["東京センター", "大阪ストア"]),
    ],
)
def test_a_code_page_is_found_and_named(read, page, names):
    content = TEXT.replace("North", names[0]).replace("South", names[1]).encode(page)
    with pytest.warns(owmr.InputWarning, match=f"read as {page}"):
        assert read(content).names[1:] == names
    assert read(content, encoding=page).names[1:] == names


def test_frames_are_read_with_the_names_as_a_column_or_as_the_index():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    sheets = {
        "facilities": frame.convert_dtypes(),
        "settings": pd.DataFrame({"setting": ["problem"], "value": ["Lot sizing"]}),
    }
    assert all(owmr.from_frame(each) == CLEAN for each in (frame, frame.set_index("facility"), sheets))
    assert owmr.read(frame, "truckload", truck_capacity=25).truck_capacity == 25


WHOLE = "facility;fixed_cost;1;2\nW;60;;\nA;40;1.200;5\n"


def test_the_decimal_mark_settles_a_doubtful_number(read):
    assert [read(WHOLE, decimal=mark).demand[0, 0] for mark in ".,"] == [1.2, 1200]


def test_a_table_carries_constant_demand_and_routing(read):
    rates = read("facility,demand,fixed_cost,holding_cost\nW,,9,1\nA,50,3,2\n", problem="constant-demand")
    assert (rates.demand.tolist(), rates.names) == ([50], ["W", "A"])
    routing = read("facility,x,y,1\nW,0,0,\nA,-3,4,2\n", problem="production-routing", vehicle_capacity=5)
    assert owmr.solve(routing).cost == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("77", ""), "row 3, column F (2): the cell is empty"),
        (TEXT.replace(",11\n", "\n"), "row 4, column G (3): the cell is empty"),
        (TEXT.replace("77", "lots"), "row 3, column F (2): expected a number, found 'lots'"),
        (TEXT.replace("77", "-77"), "row 3, column F (2): -77.0 is negative"),
        (TEXT.replace("0.7", "7%"), "row 3, column C (holding_cost): expected a number"),
        (
            TEXT.replace("holding_cost", "holding_cots"),
            "column C (holding_cots): unknown column of numbers (did you mean 'holding_cost'?)",
        ),
        (text(extended("Zone 4", 1, 2, 3)), "column H (Zone 4): unknown column of numbers"),
        (text(extended("Total stock", 1, 2, 3)), "column H (Total stock): unknown column of numbers"),
        (text(extended(None, None, 2, 3)), "row 3, column H: a number in a column without a heading"),
        (text(extended("Fixed Cost", 1, 2, 3)), "column H (Fixed Cost): fixed_cost heads two columns"),
        (
            text(extended("max_level", None, 2, 3)),
            "row 3, column H (max_level): in lot-sizing, a retailer has no max_level",
        ),
        (TEXT.replace("South", "North"), "row 4, column E (1): the demand of North is given twice, first in row 3"),
        (TEXT.replace("South", ""), "row 4, column A (facility): expected the facility's name"),
        (TEXT.replace("65,89.5,11", ",,"), "row 4, column A (facility): there is no demand for 'South'"),
        (TEXT.replace("34,,,", "34,0,0,0").replace("warehouse", "West"), "there is no warehouse"),
        (TEXT + "Total,1,1,0,5,5,5\n", "row 5, column A (facility): this is not the total"),
        (TEXT.replace("1,2,3", "1,2,2"), "column G (2): the period '2' is there twice"),
        (TEXT.replace("1,2,3", "1,2,4"), "column G (4): this period does not follow '2'"),
        (TEXT.replace("1,2,3", "02/01/2027,01/03/2027,01/02/2027"), "the order of these dates is not clear"),
        (text(extended("Wait", "2 weeks", "1 week", "ca. 3 days")), "(Wait): unknown column of numbers with units"),
        (text(extended("Los", "5 Stk.", "20 Stk.", None)), "(Los): unknown column of numbers with units"),
        (text(extended("Shelf life", None, 6, 6)), "(Shelf life): owmr does not model shelf life. To leave"),
        (text(extended("Backorders", "no", "yes", "no")), "owmr does not model backorders"),
        (TEXT.replace("holding_cost", "Holding cost (%)"), "not as a percentage"),
        (TEXT.replace("initial_stock", "On hand (days)"), "in goods, not in days of demand"),
        (text(extended("Product", None, "tea", "rice")), "row 3: North has no row for the item 'rice'"),
        (text(extended("trip_time", None, 2, 3)), "has no trip_time; it belongs to --problem fleet"),
        (TEXT.replace("North", '"North'), "row 3: a quotation mark opens and never closes"),
        (TEXT.replace("North", "Zürich").encode().replace(b"South", b"S\xe9"), "line 4 is not UTF-8"),
        (WHOLE, "row 3, column C (1): '1.200' can be 1.2 or 1200"),
        (b"\x00\x01\x02\x03\x04\x05\x06\x07", "the file is not text"),
        (b"PK\x03\x04 and no more", "not an .xlsx workbook"),
        (
            {"Plan": [*ROWS[:3], [*ROWS[3][:6], "=E4+1"]]},
            "sheet 'Plan', row 4, column G (3): the formula =E4+1 has no saved value",
        ),
        ({"a": ROWS, "setings": [["problem", "fleet"]]}, "did you mean 'settings'?"),
        ({"a": ROWS, "settings": [["truck capcity", 5]]}, "sheet 'settings', row 1, column A (truck capcity): unknown"),
        ({"a": ROWS, "settings": [["problem", "truckload"]]}, "'truck_capacity' is missing; give it with --set"),
        (
            {"a": ROWS, "settings": [["problem", "order-up-to"]]},
            "sheet 'a', row 3: retailer 1 (North): 'max_level' is missing",
        ),
        (
            {"a": ROWS, "costs": [["facility", "field", 1, 2, 3], ["Nort", "unit cost", 1, 1, 1]]},
            "did you mean 'North'?",
        ),
        ({"a": ROWS, "costs": [["facility", "field", 1, 2], ["North", "unit_cost", 1, 1]]}, "missing for period '3'"),
        (
            {**FORMS["demand as long rows"], "Demand": FORMS["demand as long rows"]["Demand"][:-1]},
            "South has no row for period '2'",
        ),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_wrong_is_named_with_its_place(read, content, message):
    with pytest.raises(owmr.InputError) as error:
        read(content)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "Source: the sales system\n", "row 5 has text alone"),
        (TEXT.replace("0.7", ""), r"row 3, column C \(holding_cost\): an empty cost counts as 0"),
        ({"a": ROWS, "Budget": [["x"], [1]]}, "sheet 'Budget' was not read"),
        ({"a": ROWS, "What if": [["Case", "Holding cost"], ["low", 1]]}, "sheet 'What if' was not read"),
        ({"a": ROWS, "stock": [["facility", 1, 2, 3], ["North", 5, 5, 5]]}, "sheet 'stock' was not read"),
        (
            TEXT + "Hills subtotal,70,1.2,0,1265,166.5,39\n",
            "'Hills subtotal' is a total of other rows, and was skipped",
        ),
        (TEXT + "Jimla,,,,1265,166.5,39\n", "'Jimla' is the sum of 'North' and 'South', and was skipped"),
        (text([[row[0], *row[4:]] for row in ROWS]), "no costs, so every plan costs 0"),
        (
            text([ROWS[0], ROWS[2], ["New", *ROWS[1][1:]], ROWS[3]]),
            "'New' has no demand, so it was taken for the warehouse",
        ),
        (TEXT.replace("holding_cost", "Holding cost (cents)"), "'cents' was not converted"),
        (TEXT.replace("holding_cost", "Holding cost (per hour)"), "'per hour' was not converted"),
        (TEXT.replace("1,2,3", "Jan (000s),Feb (000s),Mar (000s)"), "'000s' was not converted"),
        (TEXT.replace("South", "Soma"), "'Soma' is no total of other rows, so it was read as a retailer"),
        (TEXT.replace("holding_cost", "Holding cost (€/an)"), "each was taken for a year"),
        (TEXT.replace("holding_cost", "Holding cost per week"), "no known length, so each was taken for a week"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_an_assumption_is_not_made_in_silence(read, content, message):
    with pytest.warns(owmr.InputWarning, match=message):
        assert read(content).demand.tolist() == CLEAN.demand.tolist()


def test_limits_are_kept(read, monkeypatch):
    with pytest.raises(owmr.InputError, match="the limit is 32 levels"):
        read("[" * 40 + "]" * 40, "a.json")
    with pytest.raises(owmr.InputError, match="retailers × periods is 12,000,000, above the limit"):
        owmr.from_dict({"warehouse": {}, "retailers": [{"demand": [1] * 4000}] * 3000})
    monkeypatch.setattr(sources, "MOST_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(owmr.InputError, match="unpacked, the workbook is above the limit"):
        read(packed.getvalue(), "a.xlsx")
    monkeypatch.setattr(sources, "MOST_CELLS", 20)
    with pytest.raises(owmr.InputError, match="above the limit of 20 cells"):
        read(TEXT)
    monkeypatch.setattr(decoding, "MOST_BYTES", 20)
    with pytest.raises(owmr.InputError, match="above the limit of 20 bytes"):
        read(TEXT)


def test_a_rate_by_another_unit_than_the_period_is_converted(read):
    monthly = TEXT.replace("1,2,3", "May,June,July")
    with pytest.warns(owmr.InputWarning, match="multiplied by 0.08333"):
        assert read(monthly.replace("holding_cost", "Annual holding cost")).holding_cost[1, 0] == pytest.approx(
            0.7 / 12
        )
    assert read(monthly.replace("holding_cost", "Holding cost (€/unit/month)")).holding_cost[1, 0] == 0.7


def test_a_store_that_happens_to_be_a_sum_is_kept_and_survives_writing(read, tmp_path):
    with pytest.warns(owmr.InputWarning, match="but was read as a retailer"):
        assert read(TEXT + "East,35,0.6,0,1265,166.5,39\n").retailers == 3
    instance = read(TEXT + '"""East""",70,1.2,0,1265,166.5,39\n')
    owmr.write(instance, tmp_path / "b.csv")
    assert (instance.names[3], owmr.read(tmp_path / "b.csv")) == ("East", instance)


def test_rounding_that_swamps_the_distances_gets_a_note(read):
    with pytest.warns(owmr.InputWarning, match="If x and y are degrees"):
        read("facility,x,y,1\nW,4.9,52.4,\nA,4.5,51.9,2\n", problem="production-routing", vehicle_capacity=5)


@pytest.mark.parametrize(
    "rows", [[[None, "W", "A"], ["W", 999, 4], ["A", 4, 999]], [["From", "To", "km"], ["A", "W", 4]]]
)
def test_distances_come_as_a_matrix_or_as_pairs(read, rows):
    book = {"facilities": [["facility", 1], ["W"], ["A", 2]], "distances": rows}
    assert read(book, problem="production-routing", vehicle_capacity=5).distances.tolist() == [[0, 4], [4, 0]]


def test_what_was_understood_is_said(read):
    shown = read(
        text(extended("Manager", "A", "B", "C")).replace("fixed_cost", "Order cost").replace("1,2,3", "W1,W2,W3")
    )
    said = ["Warehouse: warehouse (row 2)", "Retailers: 2: North, South", "Periods: 3: W1 to W3; each is one week"]
    said += ["fixed_cost from 'Order cost'", "Skipped: column 'Manager'"]
    assert [line for line in said if line not in html.unescape(shown._repr_html_())] == []


def test_a_large_workbook_is_counted_before_it_is_read_and_read_alike_by_both_readers(read, monkeypatch):
    book = {
        "a": [
            [],
            [None, *ROWS[0][:4], *(datetime(2027, 1, day) for day in (4, 5, 6))],
            *([None, *row] for row in ROWS[1:]),
        ]
    }
    expected = read(book)
    monkeypatch.setattr(sources, "MANY_CELLS", 0)
    with pytest.raises(owmr.InputError, match="has no saved value"):
        read({"a": [*ROWS[:3], [*ROWS[3][:6], "=E4+1"]]})
    monkeypatch.setattr(sources, "_load", None)
    assert read(book) == expected
    monkeypatch.setattr(sources, "_load_plain", None)
    monkeypatch.setattr(sources, "MOST_CELLS", 20)
    with pytest.raises(owmr.InputError, match="above the limit of 20 cells"):
        read(book)


def as_owmr_writes(labels, names=("W", "A", "B")):
    """Without quotation marks, as 0.1.0 does."""
    rows = [["facility", "fixed_cost", "unit_cost", "holding_cost", "initial_stock", *labels]]
    demands = [[None] * 4, [1, 2, 3, 4], [8, 7, 6, 9]]
    return rows + [[name, 5, 0, 1, 0, *demand] for name, demand in zip(names, demands, strict=True)]


@pytest.mark.parametrize("workbook", [False, True])
@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ("2027-01-04|2027-01-11|2027-02-01|2027-02-08", "W|A|B"),
        ("1 Mar|8 Mar|1 Apr|1 May", "W|A|B"),
        ("03/05/2027|03/06/2027|10/06/2027|11/07/2027", "W|A|B"),
        ("Jan-27|Feb-27|Nov-26|Dec-26", "W|A|B"),
        ("Jun-09|Jun-16|May-28|May-30", "W|A|B"),
        ("Day 11|Day 12|Day 1|Day 2", "W|A|B"),
        ("Store 1|Store 2|Store 3|Store 4", "W|A|B"),
        ("Total 1|Total 2|Total 3|Total 4", "W|A|B"),
        ("W1|W2|W3|W4", "All|Summa|Total Wine"),
        ("W1|W2|W3|W4", "Jan|Feb|Mar"),
    ],
)
def test_a_table_from_owmr_is_taken_as_it_stands(read, labels, names, workbook):
    warnings.simplefilter("ignore", owmr.InputWarning)
    rows = as_owmr_writes(labels := labels.split("|"), names := names.split("|"))
    instance = read({"facilities": rows, "settings": [["format", 1]]} if workbook else text(rows))
    assert (instance.labels, instance.names, instance.demand.tolist()) == (labels, names, [row[5:] for row in rows[2:]])


def test_an_edited_table_from_owmr_is_still_sorted_and_its_gap_is_named(read):
    content = text(as_owmr_writes(["2027-02-01", "2027-01-18", "2027-01-11", "2027-01-04"]))
    with pytest.warns(owmr.InputWarning, match="put in the order"), pytest.warns(match="skips '2027-01-25'"):
        assert read(content).demand[0].tolist() == [4, 3, 2, 1]
    with pytest.warns(owmr.InputWarning, match="put in the order"):
        assert read(content, missing="zero").demand[0].tolist() == [4, 3, 2, 0, 1]
    with pytest.raises(owmr.InputError, match="skips '2027-01-25'"):
        read(content.replace("facility", "Store"))


@pytest.mark.parametrize("problem", owmr.problems.NAMES)
def test_names_that_differ_only_in_letter_case_survive_a_workbook(problem, tmp_path):
    data, spellings = owmr.example(problem).to_dict(), map("".join, product(*zip("north", "NORTH", strict=True)))
    for facility in [data["warehouse"], *data["retailers"], *data.get("depots", [])]:
        facility["name"] = next(spellings)
    data |= {"item_names": [next(spellings) for _ in data["item_names"]]} if "item_names" in data else {}
    owmr.write(instance := owmr.from_dict(data), tmp_path / "a.xlsx")
    assert owmr.read(tmp_path / "a.xlsx") == instance
    for name in ("plan.xlsx", "plan.csv"):
        owmr.write(result := owmr.solve(instance, "decentralized"), tmp_path / name)
        assert owmr.check(instance, owmr.read_plan(instance, tmp_path / name)).cost == pytest.approx(result.cost)
