"""Every file takes exactly the range that a field declares, and gives the same numbers back."""

import dataclasses
import math

import numpy as np
import pytest

import owmr
from owmr import problems
from owmr.core import NUMBER, POSITIVE, SERIES, At
from owmr.core.fields import REQUIRED
from owmr.core.instance import DEFAULT_PROBLEM
from owmr.core.schema import EACH_PERIOD
from owmr.files.sheets import sources
from owmr.files.spreadsheets import save_csv
from owmr.problems.lot_sizing.declarations import FIELDS, ITEM_DEFAULTS, POINT_FIELDS
from tests.files.draws import drawn, landmarks

# Some notes are right for some draws: on odd places and distances, and on a retailer that is named like a warehouse.
pytestmark = pytest.mark.filterwarnings(
    "error::owmr.InputWarning",
    "ignore:.*(x and y are rounded|is far from the others|is 0 away|was taken for the warehouse)",
)
OTHER_NAMES = ("multi-item", "three-level")
# The numbers inside the fields that have sheets of their own.
PARTS = {
    "tariff": {"breaks": NUMBER, "rates": NUMBER, "fixed_cost": NUMBER},
    "vehicles": {"capacity": POSITIVE, "trip_cost": NUMBER},
}


def contents(instance):
    """All that an instance holds. Unlike ``==``, this does not rely on the code that writes files."""

    def listed(value):
        if isinstance(value, tuple):
            return [listed(each) for each in value]
        return np.where(value == value, value, None).tolist() if isinstance(value, np.ndarray) else value

    return {each.name: listed(getattr(instance, each.name)) for each in dataclasses.fields(instance)}


def fits_one_table(instance):
    """Under the name "multi-item", a table that owmr did not write must have items."""
    if instance.problem == "multi-item":
        return False
    return set(instance._layout.tables(instance)) == {"facilities", "settings"} and not instance._layout.further_names(
        instance
    )


def top_level(instance):
    data = instance.to_dict()
    return {key: value for key, value in data.items() if key not in ("format", "warehouse", "retailers", "depots")}


def through(instance, path):
    """A CSV file has no place for the top-level fields, so they are given beside it, as a user would give them."""
    if path.suffix in (".json", ".xlsx"):
        owmr.write(instance, path)
        return owmr.read(path)
    if instance.problem == DEFAULT_PROBLEM and not instance.cross_dock:
        owmr.write(instance, path)
        return owmr.read(path, **({"name": instance.name} if instance.name else {}))
    save_csv(path, instance._layout.tables(instance)["facilities"], "," if path.suffix == ".csv" else "\t")
    return owmr.read(path, **top_level(instance))


@pytest.mark.parametrize("problem", problems.NAMES)
def test_every_field_survives_every_file_over_its_whole_range(problem, tmp_path, monkeypatch):
    in_one_table = 0
    many_cells = sources.MANY_CELLS
    for number, data in enumerate(drawn(problem)):
        instance = owmr.from_dict(data)
        # Large workbooks have a reader of their own, which gets every other one here.
        monkeypatch.setattr(sources, "MANY_CELLS", many_cells if number % 2 else 0)
        endings = ["json", "xlsx"]
        if fits_one_table(instance):
            endings += ["csv", "tsv"]
            in_one_table += 1
        for ending in endings:
            assert contents(through(instance, tmp_path / f"{number}.{ending}")) == contents(instance), (ending, data)
    needs_a_second_sheet = any(sheet.required for sheet in instance._layout.sheets)
    assert in_one_table >= 5 or needs_a_second_sheet or problem in OTHER_NAMES


def leaves(value):
    return [leaf for each in value for leaf in leaves(each)] if isinstance(value, list) else [value]


def assert_covered(fields, sections):
    """``sections`` has the drawn data by where they stand: at the top level, at the warehouse or at a retailer."""
    for field in fields:
        own = {at: listed for at, listed in sections.items() if at in field.at}
        given = {at: [each[field.name] for each in listed if field.name in each] for at, listed in own.items()}
        values = [value for listed in given.values() for value in listed]
        found = leaves(values)
        shape = field.shape
        assert all(given.values()), field.name
        assert len(values) < sum(map(len, own.values())) or field.default is REQUIRED, field.name
        if shape is SERIES or field.name == "tariff":
            assert {isinstance(value, list) for value in values} == {False, True}, field.name
        if shape.cell is float or field.name == "distances":
            assert {shape.range.least, shape.range.most, *landmarks(shape.range)} < set(found), field.name
        elif shape.cell is bool or shape.choices:
            assert set(found) == set(shape.choices or [False, True]), field.name
        elif field.name == "items":
            lists = {at: [each for each in listed if isinstance(each, list)] for at, listed in given.items()}
            assert any(isinstance(each, dict) for each in values)
            assert_covered(
                [each for each in POINT_FIELDS if any(at in each.at for at in lists)],
                {at: leaves(each) for at, each in lists.items()},
            )
        elif field.name == "depots":
            assert_covered([each for each in FIELDS if each.at is At.FACILITIES], {At.FACILITIES: found})
        elif field.name in PARTS:
            for key, part in PARTS[field.name].items():
                assert set(landmarks(part.range)) < set(leaves([each.get(key, []) for each in found])), key


@pytest.mark.parametrize("problem", [name for name in problems.NAMES if name not in OTHER_NAMES])
def test_the_draws_cover_each_field_and_each_end_of_its_range(problem):
    sections = {
        At.TOP: drawn(problem),
        At.WAREHOUSE: [data["warehouse"] for data in drawn(problem)],
        At.RETAILERS: [retailer for data in drawn(problem) for retailer in data["retailers"]],
    }
    assert_covered(problems.load(problem).instance._fields, sections)


def plain_data(problem, field):
    """Two retailers, and 1 for ``field`` and for all that is required, so that no number shows a decimal mark."""
    fields = problems.load(problem).instance._fields
    axes = ("x", "y") if field.name in ("x", "y") else ("latitude", "longitude")
    needed = (field.name, "holding_cost", "max_level", *axes)

    def section(at):
        given = [each for each in fields if at in each.at and (each.default is REQUIRED or each.name in needed)]
        return {each.name: [1] if each.shape is EACH_PERIOD else 1 for each in given}

    data = section(At.TOP) | ({"vehicles": [{"capacity": 1}]} if problem == "fleet" else {})
    retailers = [section(At.RETAILERS), section(At.RETAILERS)]
    return data | {"problem": problem, "warehouse": section(At.WAREHOUSE), "retailers": retailers}


def column_fields():
    """Each field that a column of retailers can hold, with the first problem that has it."""
    found = {}
    for problem in problems.NAMES:
        for field in problems.load(problem).instance._fields:
            if (
                At.RETAILERS in field.at
                and field.shape.cell is float
                and field.name != "demand"
                and field not in ITEM_DEFAULTS
            ):
                found.setdefault((field.name, field.shape.about), pytest.param(problem, field, id=field.name))
    return list(found.values())


def just_outside(allowed):
    if allowed.whole:
        return [allowed.least - 1, allowed.least + 0.5, allowed.most + 1]
    return [math.nextafter(allowed.least, -math.inf), math.nextafter(allowed.most, math.inf)]


@pytest.mark.parametrize("by_sale", [False, True])
@pytest.mark.parametrize(("problem", "field"), column_fields())
def test_a_column_takes_exactly_the_declared_range(problem, field, by_sale, tmp_path):
    data = plain_data(problem, field)
    keys = [key for key in data["retailers"][0] if key != "demand"]
    given = {key: value for key, value in data.items() if key != "retailers"}
    # Constant demand has no periods, and so no sales.
    demand = {"week": 1, "quantity": 1} if by_sale else {"week 1": 1}
    demand = {"demand": 1} if problem == "constant-demand" else demand

    def read(value):
        data["retailers"][1][field.name] = value
        rows = [
            [f"retailer {i}", *(retailer[key] for key in keys), *demand.values()]
            for i, retailer in enumerate(data["retailers"], 1)
        ]
        save_csv(tmp_path / "a.tsv", [["facility", *keys, *demand], *rows], "\t")
        return owmr.read(tmp_path / "a.tsv", **given).to_dict()["retailers"]

    for value in landmarks(field.shape.range):
        assert read(value) == owmr.from_dict(data).to_dict()["retailers"]
    for value in just_outside(field.shape.range):
        with pytest.raises(owmr.InputError, match=rf"row 3, column \w \({field.name}\)"):
            read(value)
        with pytest.raises(owmr.InputError, match=f"retailer 2, {field.name}"):
            owmr.from_dict(data)


def test_places_south_and_west_are_read_from_a_table(tmp_path):
    (path := tmp_path / "a.csv").write_text("facility,Lat,Lon,W1\nDC,-1,-70,\nA,1,-70,5\nB,−31,-70,5\n", "utf-8")
    instance = owmr.read(path, "production-routing", vehicle_capacity=9)
    assert instance.distances[0] == pytest.approx(6371 * np.radians([0, 2, 30]))


@pytest.mark.parametrize("name", ["NA", "-", "1", "depot 1"])
def test_a_depot_of_any_name_keeps_its_name_and_its_retailers(name, tmp_path):
    retailers = [{"demand": [1], "depot": 1}, {"demand": [2]}]
    data = {"problem": "three-level", "warehouse": {}, "depots": [{"name": name}], "retailers": retailers}
    instance = through(owmr.from_dict(data), tmp_path / "a.xlsx")
    assert (instance.given_names[-1], instance.depot.tolist()) == (name, [1, 0])


def test_periods_that_are_labelled_by_their_numbers_keep_their_labels_in_one_table(tmp_path):
    instance = owmr.from_dict({"period_labels": ["1", "2"], "warehouse": {}, "retailers": [{"demand": [3, 4]}]})
    assert through(instance, tmp_path / "a.csv").period_labels == ("1", "2")
