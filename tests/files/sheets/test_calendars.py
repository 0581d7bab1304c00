import pytest

from owmr.files.sheets.calendars import Unclear, calendar_of


@pytest.mark.parametrize(
    ("labels", "step"),
    [
        ("2027-03-04 2027-03-05 2027-03-08 2027-03-09", "working day"),
        ("2027-03-05 2027-03-06 2027-03-07 2027-03-08", "day"),
        ("2027-03-03 2027-03-04 2027-03-05 2027-03-06 2027-03-08 2027-03-09", "working day"),
        ("2027-03-22 2027-03-30 2027-04-05 2027-04-12 2027-04-19", "week"),
        ("2027-01-04 2027-01-18 2027-02-01", "2 weeks"),
        ("2027-01-31 2027-02-28 2027-03-31", "month"),
        ("2027-01-04 2027-02-01 2027-03-01 2027-04-05", "month"),
        ("2026-10-01 2027-01-01 2027-04-01", "quarter"),
        ("2027-01-01 2027-01-15 2027-02-01 2027-02-15", "half month"),
        ("22.02.2027 01.03.2027 08.03.2027", "week"),
        ("2/22/27 3/1/27 3/8/27", "week"),
        ("22-Feb 1-Mar 8-Mar", "week"),
        ("Nov-26 Dec-26 Jan-27 Feb-27", "month"),
        ("Nov Dec Jan Feb", "month"),
        ("202611 202612 202701", "month"),
        ("2026-W52 2027-W01 2027-W02", "week"),
        ("2026Q4 2027Q1 2027Q2", "quarter"),
        ("46447 46478 46508", "month"),
        ("2027-01-04T06:00 2027-01-04T14:00 2027-01-04T22:00", "8 hours"),
        ("10 20 30", None),
        ("2027-03-03 2027-03-04 2027-03-05 2027-03-06 2027-03-09 2027-03-10", "working day"),
        ("Ноябрь Декабрь Январь", "month"),
        ("Freitag Samstag Sonntag Montag", "day"),
        ("2026年11月 2026年12月 2027年1月", "month"),
        ("FY26-Q4 FY27-Q1 FY27-Q2", "quarter"),
        ("4Q26 1Q27 2Q27", "quarter"),
        ("T4-2026 T1-2027 T2-2027", "quarter"),
        ("KW52/26 KW1/27 KW2/27", "week"),
        ("sales_Nov sales_Dec sales_Jan", "month"),
        ("22:00 23:00 00:00 01:00", "hour"),
    ],
)
def test_the_step_and_the_order_are_found_however_the_labels_come(labels, step):
    labels = labels.split()
    for order in (labels, labels[::-1], sorted(labels))[: 2 if step == "hour" else 3]:
        calendar = calendar_of(order)
        assert (calendar.labels, calendar.step, calendar.regular) == (labels, step, True)


@pytest.mark.parametrize(
    ("labels", "skipped"),
    [
        ("2027-05-03 2027-05-10 2027-05-31", "2027-05-17 2027-05-24"),
        ("2027-03-04 2027-03-05 2027-03-08 2027-03-10", "2027-03-09"),
        ("2027-03-02 2027-03-03 2027-03-06", "2027-03-04 2027-03-05"),
        ("2027-01-01 2027-02-01 2027-04-01", "2027-03-01"),
        ("2026-11 2027-01 2027-02", "2026-12"),
        ("2027-W07 2027-W08 2027-W10", "2027-W09"),
        ("Nov Jan Feb", "Dec"),
        ("W51 W52 W2", "W1"),
        ("1 2 4", "3"),
        ("Jan Feb Mar May Jun Jul Aug Sep Oct Nov Dec", "Apr"),
        ("W30 W31 W1", " ".join(f"W{n}" for n in range(32, 53))),
        ("2027-03-01 2027-03-02 2027-03-08 2027-03-09", " ".join(f"2027-03-0{n}" for n in range(3, 8))),
    ],
)
def test_a_gap_is_named(labels, skipped):
    assert calendar_of(labels.split()).skipped == skipped.split()


@pytest.mark.parametrize(
    "labels",
    [
        "2027-02-15 2027-02-22 2027-03-01 2027-04-01 2027-05-01",
        "2027-03-06 2027-03-07 2027-03-08 2027-03-15 2027-03-22",
    ],
)
def test_a_change_of_step_is_no_gap(labels):
    assert calendar_of(labels.split()).uneven


def test_a_month_with_a_number_is_read_so_that_least_is_skipped():
    assert calendar_of(["Dec 29", "Dec 30", "Jan 01", "Jan 02"]).skipped == ["31 Dec"]
    assert calendar_of(["Jan-27", "Mar-27", "Nov-26", "Dec-26"]).skipped == ["2027-02-01"]


def test_weeks_and_months_do_not_mix():
    with pytest.raises(Unclear, match="unequal length"):
        calendar_of(["2027-W11", "2027-04"])


def test_day_and_month_are_settled_by_the_user_where_the_column_leaves_them_open():
    labels = ["03/05/2027", "03/06/2027", "10/05/2027"]
    with pytest.raises(Unclear, match="--dates day-first"):
        calendar_of(labels)
    assert calendar_of(labels, "day-first").without_skipped().labels == [labels[0], labels[2], labels[1]]
    assert calendar_of(labels, "month-first").without_skipped().labels == labels


@pytest.mark.parametrize(
    ("labels", "step"),
    [
        ("Day 30|Day 31|Day 1|Day 2", "day"),
        ("Mon|Fri", "4 days"),
        ("Mon|Wed|Fri|Sun", "2 days"),
        ("Feb 22-28|Mar 1-7|Mar 8-14", "week"),
        ("22-28 Feb|1-7 Mar|8-14 Mar", "week"),
        ("Mo 22.02.2027|Di 23.02.2027|Mi 24.02.2027", "day"),
        ("diciembre de 2026|enero de 2027", "month"),
    ],
)
def test_labels_that_are_in_order_stay_so(labels, step):
    calendar = calendar_of(labels := labels.split("|"))
    assert (calendar.labels, calendar.step, calendar.regular) == (labels, step, True)
