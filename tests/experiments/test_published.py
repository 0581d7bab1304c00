"""Each transcription is held against the averages that its table prints."""

import pandas as pd
import pytest

from owmr.experiments import published


def assert_average(rows, average):
    for column, printed in average.items():
        if printed and "." in printed:
            # The rows and the average are each rounded to the last place.
            place = 10.0 ** -len(printed.partition(".")[2])
            assert pd.to_numeric(rows[column]).mean() == pytest.approx(float(printed), abs=1.01 * place), column


@pytest.mark.parametrize("table", ["solyali-3.2", "solyali-3.3", "solyali-4.5"])
def test_the_last_row_is_the_average(table):
    rows = published(table)
    assert_average(rows[:-1], rows.iloc[-1])


@pytest.mark.parametrize("table", [f"solyali-4.{n}" for n in range(1, 5)])
def test_each_block_of_chapter_4_has_its_average(table):
    rows = published(table)
    for _, block in rows[:-1].groupby(["demand", "p"]):
        assert_average(block[:-1], block.iloc[-1])
    assert_average(rows[rows.f0 != "Average"], rows.iloc[-1])


def test_table_4_4_leaves_47_unsolved():
    assert pd.to_numeric(published("solyali-4.4").Unsolved).sum() == 47


def test_kim_and_lees_table_4_has_its_averages_and_errors():
    rows = published("kim-lee-4")
    assert_average(rows[:-1], rows.iloc[-1])
    ours, best, error = (pd.to_numeric(rows[column][:-1]) for column in ("Heuristic cost", "MIP cost", "Error"))
    assert (100 * (ours - best) / best).tolist() == pytest.approx(error.tolist(), abs=0.0051)


@pytest.mark.parametrize("table", ["kim-lee-1", "kim-lee-2", "kim-lee-3"])
def test_kim_and_lees_means_lie_between_their_extremes(table):
    least, mean, most = (pd.to_numeric(published(table)[f"Error {each}"]) for each in ("min", "mean", "max"))
    assert len(mean) == 27
    assert ((least <= mean) & (mean <= most)).all()


@pytest.mark.parametrize("table", ["jin-muriel-2", "jin-muriel-3"])
def test_jin_and_muriels_averages_are_below_their_maxima(table):
    rows = published(table).set_index(["statistic", "case", "T", "N"]).astype(float)
    assert (rows.loc["Average"] <= rows.loc["Max"]).all(axis=None)


def test_chans_overall_ratios_follow_from_the_fractional_cases():
    for _, row in published("chan-1").iterrows():
        share = int(row["fractional"].removesuffix("/200")) / 200
        implied = 1 + share * (float(row["ratio, fractional cases"]) - 1)
        assert implied == pytest.approx(float(row["ratio, all cases"]), abs=1e-4)


@pytest.mark.parametrize("table", ["solyali-5.1", "solyali-5.2", "solyali-5.3"])
def test_each_block_of_chapter_5_has_its_average(table):
    rows = published(table)
    for _, block in rows[:-1].groupby(["H", "holding"]):
        assert_average(block[:-1], block.iloc[-1])
    assert_average(rows[rows.n.str.isdigit()], rows.iloc[-1])


def test_tables_5_4_to_5_6_agree_with_the_text():
    gaps = [published(f"solyali-5.{n}")["%Gap"].astype(float) for n in (5, 6)]
    assert [(each == 0).sum() for each in gaps] == [18, 15]
    assert (pd.concat(gaps) >= 2.7).sum() == 6
    assert published("solyali-5.4").Seconds.astype(float).max() < 2.5 * 3600


def test_chapter_6_has_its_averages():
    for table in ("solyali-6.4", "solyali-6.6"):
        assert_average(published(table)[:-1], published(table).iloc[-1])
    for table, column in [("solyali-6.2", "info"), ("solyali-6.5", "algorithm")]:
        for _, block in published(table).groupby(column):
            assert_average(block[:-1], block.iloc[-1])
    second, third = published("solyali-6.2"), published("solyali-6.3")
    assert third.Seconds[2::3].tolist() == second["G&IB, started"][:8:2].tolist()
    assert third["# solved"][::3].astype(int).sum() == 96 - 52
