import pandas as pd

from owmr.experiments import Estimate, Study
from owmr.experiments.tables import Table


def test_a_table_shows_both_figures_and_keeps_special_characters(tmp_path):
    ours = pd.DataFrame({"instance": [2], "%Gap": [1.234], "a|b_c": [float("nan")]}).set_index("instance")
    Table("solyali-4.5", "P & co", ours, ["50% × 2"], {}).save(tmp_path)
    assert (tmp_path / "solyali-4.5.csv").read_text() == "instance,%Gap,%Gap (published),a|b_c\n2,1.234,15.63,\n"
    assert all(part in (tmp_path / "solyali-4.5.md").read_text() for part in ("1.23 [15.63]", r"a\|b_c"))
    assert all(part in (tmp_path / "solyali-4.5.tex").read_text() for part in (r"P \& co", r"50\% $\times$ 2", r"b\_c"))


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
