"""The rules for verdicts, on chosen intervals and on simulated samples whose true mean is known."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from owmr.experiments import Basis, Estimate, Study
from owmr.experiments.claims import level_difference, log_ratio_of_means, ratio_of_means
from owmr.experiments.verdicts import FAILS, HOLDS, OPEN, SMALLER, on_effect, on_level

SAMPLES = 4000
# The report promises one in twenty. The rest is three standard errors of a simulated frequency.
RARE = 0.05 + 3 * np.sqrt(0.05 * 0.95 / SAMPLES)
NOISES = (0.05, 0.2, 0.5, 1, 3, 10)


@pytest.fixture
def study(tmp_path):
    return Study("mine", output=tmp_path)


def verdict_of(study):
    return study.conclude().data.split("**")[1]


def timed(seconds, stopped=()):
    return pd.DataFrame({"cpu_seconds": seconds, "hit_limit": [at in stopped for at in range(len(seconds))]})


def estimates(mean, noise, count, seed=0):
    values = mean + noise * np.random.default_rng(seed).normal(size=(SAMPLES, count))
    margins = stats.t.ppf(0.975, count - 1) * stats.sem(values, axis=1)
    found = [Estimate(each, margin, count) for each, margin in zip(values.mean(axis=1), margins, strict=True)]
    assert Estimate.of(pd.Series(values[0])).margin == pytest.approx(found[0].margin)
    return found


def frequencies(verdicts):
    return Counter({verdict: count / SAMPLES for verdict, count in Counter(verdicts).items()})


def never_likelier(by_noise):
    """Whether more noise never makes "holds" likelier, beyond the chance that any verdict has of being wrong."""
    held = [each[HOLDS] for each in by_noise]
    return all(later <= max(min(held[: at + 1]), RARE) for at, later in enumerate(held[1:]))


@pytest.mark.parametrize("count", [5, 20])
@pytest.mark.parametrize("true", [-1, 0, 0.1, 0.3, 0.499, 0.501, 0.7, 1, 2])
def test_a_wrong_verdict_on_an_effect_is_rare_and_noise_does_not_help(true, count):
    by_noise = [
        frequencies(on_effect(e.mean - e.margin, e.mean + e.margin, 1) for e in estimates(true, noise, count))
        for noise in NOISES
    ]
    wrong = [SMALLER, FAILS] if true > 0.5 else [HOLDS] if true > 0 else [HOLDS, SMALLER]
    assert max(sum(each[verdict] for verdict in wrong) for each in by_noise) <= RARE
    assert never_likelier(by_noise)
    if right := {-1: FAILS, 0.3: SMALLER, 1: HOLDS}.get(true):
        assert by_noise[0][right] > 0.99


@pytest.mark.parametrize(("ours", "theirs"), [(5, 20), (20, 10), (8, 1)])
@pytest.mark.parametrize("true", [0, 0.2, -0.249, 0.251, -0.4, 1])
def test_a_wrong_verdict_on_a_level_is_rare_and_noise_does_not_help(true, ours, theirs):
    by_noise = []
    for noise in NOISES:
        published = noise / np.sqrt(theirs) * np.random.default_rng(1).normal(size=SAMPLES)
        apart = map(level_difference, estimates(true, noise, ours), published, [theirs] * SAMPLES)
        by_noise.append(frequencies(on_level(e.mean - e.margin, e.mean + e.margin, 0.25) for e in apart))
    assert max(each[FAILS if abs(true) < 0.25 else HOLDS] for each in by_noise) <= RARE
    assert never_likelier(by_noise)
    if right := {0: HOLDS, 1: FAILS}.get(true):
        assert by_noise[0][right] > 0.9


@pytest.mark.parametrize(
    ("mean", "published", "verdict"),
    [(3.5, 4, HOLDS), (1.5, 0, HOLDS), (1.5, 6, SMALLER), (-1.5, 0, FAILS), (0.5, 4, FAILS), (1.5, 4, OPEN)],
)
def test_a_trend_is_decided_by_its_interval(study, mean, published, verdict):
    study.trend("it", Estimate(mean, 1.0, 10), "points", published=published)
    assert verdict_of(study) == verdict
    assert ("the size is open. About n = 40 would" in study.conclude().data) == (verdict == OPEN)


@pytest.mark.parametrize(
    ("ours", "published", "verdict"),
    [
        (Estimate(14.8, 0.66, 15), 13.6, HOLDS),
        (Estimate(0.13, 0.08, 6), 0.05, OPEN),
        (Estimate(3.6, 1.0, 20), 1.06, FAILS),
        (Estimate(1.06, 0.01, 20), Estimate(1.06, 0.5, 20), OPEN),
    ],
)
def test_a_level_needs_its_whole_interval_on_one_side_of_the_margin(study, ours, published, verdict):
    study.about("it", ours, published, 20)
    assert verdict_of(study) == verdict


@pytest.mark.parametrize(
    ("quick_stopped", "slow_stopped", "published", "verdict"),
    [
        ((), (), 9, HOLDS),
        ((), (), 100, SMALLER),
        ((), (2, 3), 9, HOLDS),
        ((), (2, 3), 100, OPEN),
        ((2, 3), (), 9, OPEN),
    ],
)
def test_stopped_runs_leave_one_end_of_a_ratio_open(study, quick_stopped, slow_stopped, published, verdict):
    seconds = np.arange(1.0, 5)
    study.faster("it", timed(seconds, quick_stopped), timed(4 * seconds, slow_stopped)[::-1], published)
    assert verdict_of(study) == verdict
    closed, open_above = (
        "4.00 times as fast (95% interval 4.00 to 4.00",
        "at least 4.00 times as fast (95% interval from 4.00 up",
    )
    assert f"It is {open_above if slow_stopped else closed}, n = 4)" in study.conclude().data


@pytest.mark.parametrize(
    ("ratio", "quick_stopped", "slow_stopped", "verdict"),
    [(4, (0,), (), OPEN), (4, (), (0,), HOLDS), (0.9, (), (0,), OPEN), (0.9, (0,), (), FAILS), (1.2, (), (0,), OPEN)],
)
def test_even_one_more_stopped_run_keeps_a_verdict_from_the_other_side(
    study, ratio, quick_stopped, slow_stopped, verdict
):
    seconds = np.arange(1.0, 21)
    study.faster("it", timed(seconds, quick_stopped), timed(ratio * seconds, slow_stopped), 4)
    assert verdict_of(study) == verdict


@pytest.mark.parametrize(
    ("on_ladder", "at_size", "verdict"), [(4, 2, HOLDS), (4, 0.8, OPEN), (0.4, 1.1, FAILS), (0.4, 3, OPEN)]
)
def test_a_ladder_decides_nothing_that_the_papers_size_opposes(study, on_ladder, at_size, verdict):
    seconds = np.arange(1.0, 5)
    study.faster(
        "it", timed(seconds), timed(on_ladder * seconds), 4, at_size=(timed(seconds), timed(at_size * seconds))
    )
    assert verdict_of(study) == verdict


def test_more_stopped_runs_at_the_papers_size_oppose_a_ladder_whatever_the_mean_times(study):
    seconds = np.arange(1.0, 5)
    study.faster("it", timed(seconds), timed(4 * seconds), 4, at_size=(timed(seconds, (3,)), timed(2 * seconds)))
    assert verdict_of(study) == OPEN
    assert (
        "finishes 3 of 4 runs, and the other 4. Where both finish, it takes 2 s and the other 4 s"
        in study.conclude().data
    )


@pytest.mark.parametrize(
    ("on_ladder", "gaps", "verdict"),
    [(4, (0.1, 0.2), HOLDS), (4, (None, 0.2), OPEN), (0.4, (0.1, 0.2), OPEN), (0.4, (0.2, 0.1), FAILS)],
)
def test_the_gaps_of_stopped_runs_can_oppose_a_ladder(study, on_ladder, gaps, verdict):
    seconds = np.arange(1.0, 5)
    at_size = [timed(seconds, (2, 3)).assign(gap=[0, 0, gap, gap]) for gap in gaps]
    study.faster("it", timed(seconds), timed(on_ladder * seconds), 4, at_size=at_size)
    assert verdict_of(study) == verdict
    assert ("The ladder alone would give" in study.conclude().data) == (verdict == OPEN)


@pytest.mark.parametrize(("of_means", "verdict"), [(False, HOLDS), (True, FAILS)])
def test_a_few_very_quick_runs_rule_a_geometric_mean_but_not_a_ratio_of_means(study, of_means, verdict):
    study.faster("it", timed([0.01, 20.0] * 20), timed([10.0] * 40), 4, of_means=of_means)
    assert verdict_of(study) == verdict


def test_the_interval_of_a_ratio_of_means_covers_the_true_ratio():
    random, covered = np.random.default_rng(0), []
    for _ in range(500):
        difficulty = pd.Series(random.exponential(size=24))
        above, below = (scale * difficulty * random.uniform(0.5, 1.5, 24) for scale in (3, 1))
        low, high = log_ratio_of_means(above, below).interval
        covered.append(low < np.log(3) < high)
    assert 0.9 < np.mean(covered) < 0.99


def test_the_margin_of_a_ratio_of_means_reaches_both_ends_of_its_interval():
    above, below = pd.Series([1.0, 9, 2, 4]), pd.Series([3.0, 2, 8, 3])
    ratio, (low, high) = ratio_of_means(above, below), np.exp(log_ratio_of_means(above, below).interval)
    assert ratio.mean == pytest.approx(1)
    assert ratio.interval[0] < low
    assert ratio.interval[1] == pytest.approx(high)


@pytest.mark.parametrize(("mean", "verdict"), [(1.9, HOLDS), (2.1, OPEN), (3.9, OPEN), (4.1, FAILS)])
def test_a_ceiling_needs_the_whole_interval_on_one_side(study, mean, verdict):
    study.under("it", Estimate(mean, 1.0, 10), ceiling=3)
    assert verdict_of(study) == verdict


def test_an_effect_with_no_sampling_error_has_no_interval(study):
    study.trend("it", Estimate(2.0, 0, 160), "points")
    assert "By 2.00 points (n = 160)." in study.conclude().data


def test_without_a_published_ratio_only_the_direction_is_judged(study):
    seconds = np.arange(1.0, 5)
    study.faster("it", timed(seconds), timed(1.1 * seconds), published=0)
    assert verdict_of(study) == HOLDS
    assert "published" not in study.conclude().data


def test_the_summary_names_main_results_and_gives_failures_by_paper(tmp_path):
    def basis(**summary):
        return Basis("section 1", "the gap", 10, **summary)

    study = Study("fleet", "Kim and Lee (2011).", output=tmp_path)
    study.claim("A main theorem", True, "", basis=basis(main=True, why="Never shown."))
    study.claim("A lemma", True, "", basis=basis())
    study.claim("A false lemma", False, "", basis=basis(why="The lemma cuts off plans."))
    study.trend("It falls", Estimate(-2, 1, 10), "points", published=4, basis=basis())
    study.trend("It rises", Estimate(2, 1, 10), "points", published=4, basis=basis(main=True, why="It may rise."))
    study.claim("Ours: Not the paper's", True, "")
    study.conclude()
    first = (tmp_path / "README.md").read_text(encoding="utf-8").partition("## Contents")[0]
    assert "Of 5 claims from the papers' text and tables, 2 hold: 2 of 3 theorems and other statements and 0" in first
    assert "among them. A main theorem ([fleet](#fleet)).\n" in first
    assert "- [Kim and Lee (2011)](#fleet). The lemma cuts off plans. For *It falls* we find -2.00 points" in first
    assert "only the size is open. It may rise." in first
    assert "Never shown" not in first
