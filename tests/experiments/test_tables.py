import pandas as pd
import pytest

from owmr.experiments import Estimate, Job, Recipe, Study, effort, percent_above, with_average
from owmr.experiments.runs import provenance
from owmr.experiments.tables import Table


def test_a_table_shows_both_figures_and_keeps_special_characters(tmp_path):
    ours = pd.DataFrame({"instance": [2], "%Gap": [1.234], "a|b_c": [float("nan")]}).set_index("instance")
    Table("solyali-4.5", "P & co", ours, ["50% × 2"], {}).save(tmp_path)
    assert (tmp_path / "solyali-4.5.csv").read_text() == "instance,%Gap,%Gap (published),a|b_c\n2,1.234,15.63,\n"
    assert all(part in (tmp_path / "solyali-4.5.md").read_text() for part in ("1.23 [15.63]", r"a\|b_c"))
    assert all(part in (tmp_path / "solyali-4.5.tex").read_text() for part in (r"P \& co", r"50\% $\times$ 2", r"b\_c"))


def test_a_percentage_pairs_its_values_by_label():
    above = percent_above(pd.Series({"a": 3.0, "b": 0.0, "c": 1.0}), pd.Series({"b": 0.0, "a": 2.0}))
    assert above.fillna(-1).to_dict() == {"a": 50, "b": 0, "c": -1}


def test_an_estimate_has_a_sign_only_where_the_sample_shows_one():
    assert f"{Estimate.of(pd.Series([1.0, 2.0, 3.0])):.2f}" == "2.00 ± 2.48"
    assert [Estimate.of(pd.Series(sample)).has_sign for sample in ([5.0], [1.0, -1.0], [5.0, 5.1])] == [
        False,
        False,
        True,
    ]


def test_a_table_of_ones_own_takes_published_figures_and_keeps_names_as_text(tmp_path):
    ours = pd.DataFrame({"cost": [1.26, -2.0], "runs": [3, 4]}, ["=a", "<b>*"]).rename_axis("name")
    table = Study("mine", output=tmp_path).table("t", "T", ours, published=ours[["cost"]].round(1)[:1])
    assert table.cells()[1] == [["=a", "1.3 [1.3]", "3"], ["<b>*", "-2.0", "4"]]
    assert r"&lt;b&gt;\*" in table.markdown()
    assert "\n'=a,1.26,1.3,3\n" in (tmp_path / "tables" / "t.csv").read_text()


def runs_of(seconds, stopped=(), **more):
    rows = pd.DataFrame({"cpu_seconds": seconds, "nodes": 10, "gap": 0.02, "row": "a", "relax": False} | more)
    return rows.assign(hit_limit=rows.index.isin(stopped))


def test_a_stopped_run_never_reads_as_a_time(tmp_path):
    runs = runs_of([1.0, 3.0, 5.0, 60.0, 60.0], [3, 4], row=list("aabbb"), gap=[0, 0, 0, 0.02, 0.05])
    rows = with_average(effort(runs, "row", published=10))
    theirs = pd.DataFrame({"Unsolved": [0, 4, 4]}, rows.index)
    table = Study("mine", output=tmp_path).table("t", "T", rows, published=theirs)
    assert table.cells()[1] == [
        ["a", "2.00", "10.00", "0 of 2 [0 of 10]", "–"],
        ["b", "≥41.67", "≥10.00", "2 of 3 [4 of 10]", "5.00"],
        ["Average", "≥21.83", "≥10.00", "2 of 5 [4 of 20]", "5.00"],
    ]
    assert "b,≥41.666667,≥10,2 of 3,4,5\n" in (tmp_path / "tables" / "t.csv").read_text()


def test_a_wide_table_is_shown_in_parts_that_keep_a_methods_columns_together():
    names = [f"{measure} {method}" for method in "ABCD" for measure in ("%Gap", "Seconds", "Nodes")]
    parts = Table("t", "T", pd.DataFrame([[1e12] * 12], columns=names), [], {}).parts()
    assert [(heading, header[1:]) for heading, header, _ in parts] == [
        ("Quality", ["%Gap A", "%Gap B", "%Gap C", "%Gap D"]),
        ("Effort, part 1 of 2", ["Seconds A", "Nodes A", "Seconds B", "Nodes B"]),
        ("Effort, part 2 of 2", ["Seconds C", "Nodes C", "Seconds D", "Nodes D"]),
    ]


@pytest.mark.parametrize(
    ("machines", "speeds", "timed", "mixed"),
    [
        ("aa", [20, 24], True, False),
        ("aa", [20, 45], True, True),
        ("ab", [20, 20], True, True),
        ("aa", [20, None], True, True),
        ("ab", [20, 45], [True, False], False),
    ],
)
def test_a_table_says_if_its_times_mix_machines(machines, speeds, timed, mixed):
    runs = runs_of(
        [1.0, 2.0], machine=list(machines), speed_test_ms=speeds, timed=timed, instance="x", status="optimal"
    )
    runs = runs.assign(versions=[{"owmr": "1"}] * 2, solver=None, time_limit=5)
    assert ("mix machines" in provenance(runs)[0]) == mixed


def test_values_that_share_a_seed_count_once():
    values = pd.Series([1.0, 3.0, 5.0, 7.0], pd.Index([0, 0, 1, 1], name="seed"))
    assert Estimate.of(values, "seed") == Estimate.of(pd.Series([2.0, 6.0]))


def test_a_trial_has_a_row_for_each_open_solver(tmp_path):
    study = Study("mine", output=tmp_path, workers=1)
    table = study.trial([Job(Recipe("lot-sizing", retailers=2, periods=3), "SES", labels={"table": "1"})])
    study.finish()
    assert list(table.ours.index) == [("1", "SES", "HiGHS"), ("1", "SES", "SCIP")]
    assert all(package in table.markdown() for package in ("highspy", "pyscipopt"))
