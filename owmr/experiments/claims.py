"""Recording verdicts on claims, with their evidence. ``Study`` inherits these methods; verdicts.py has the rules."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from owmr.experiments.shaping import Estimate
from owmr.experiments.verdicts import (
    AT_PAPERS_SIZE,
    FAILS,
    HOLDS,
    OPEN,
    UNTESTABLE,
    USUAL_MARGIN,
    Basis,
    on_effect,
    on_level,
)

# Below so many seconds, a ratio of two times is noise.
SHORTEST_TIME = 0.01
# A run that the limit stopped would have taken longer. Beyond this fraction of such runs, a method's time is unknown.
MOST_STOPPED = 0.1


def log_speed_up(quick: pd.DataFrame, slow: pd.DataFrame, by: Any = None) -> Estimate:
    """The logarithm of the ratio of CPU times, slow over quick. A pair of runs that were both stopped tells nothing."""
    quick, slow = quick.align(slow, "inner", axis=0)
    ratio = np.log(slow.cpu_seconds.clip(lower=SHORTEST_TIME) / quick.cpu_seconds.clip(lower=SHORTEST_TIME))
    return Estimate.of(ratio[~(quick.hit_limit & slow.hit_limit)], by)


def log_ratio_of_means(above: pd.Series, below: pd.Series, by: Any = None) -> Estimate:
    """The logarithm of the ratio of the means of two paired samples, with an interval by the delta method."""
    spread = Estimate.of(above / above.mean() - below / below.mean(), by)
    return replace(spread, mean=float(np.log(above.mean() / below.mean())))


def ratio_of_means(above: pd.Series, below: pd.Series, by: Any = None) -> Estimate:
    """The ratio of the means of two paired samples. The margin is the upper side of its interval, the longer one."""
    log = log_ratio_of_means(above, below, by)
    ratio = float(np.exp(log.mean))
    return Estimate(ratio, ratio * float(np.expm1(log.margin)), log.count)


def as_ratio(log: Estimate, at_least: bool = False) -> str:
    """An estimate of a logarithm as the ratio itself, with its interval. If ``at_least``, that has no upper end."""
    mean, low, high = np.exp([log.mean, *log.interval])
    if at_least:
        return f"at least {mean:.2f} times as fast (95% interval from {low:.2f} up, n = {log.count})"
    return f"{mean:.2f} times as fast (95% interval {low:.2f} to {high:.2f}, n = {log.count})"


def level_difference(ours: Estimate, published: float | Estimate, count: float) -> Estimate:
    """Our mean less the paper's, with the sampling errors of both. The arguments are those of ``Claims.about``."""
    if isinstance(published, Estimate):
        return Estimate(ours.mean - published.mean, math.hypot(ours.margin, published.margin), ours.count)
    return Estimate(ours.mean - published, ours.margin * math.sqrt(1 + ours.count / count), ours.count)


class Claims:
    """The part of a ``Study`` that judges claims."""

    profile: str
    _findings: dict[str, Any]

    def claim(
        self, claim: str, holds: object, evidence: str, *, enough: object = True, basis: Basis | None = None
    ) -> None:
        """Records the verdict "holds", "does not hold" or "too few runs" on a claim that needs no interval.

        Such a claim is about every instance, as a theorem is. It holds if no instance refutes it.

        Args:
            claim: The claim, as a sentence. A later verdict on the same claim replaces this one.
            holds: Whether the runs bear it out.
            evidence: The figures on which the verdict rests.
            enough: False if the runs cannot decide the claim, whatever ``holds`` says.
            basis: What the verdict rests on, for the report.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.claim("SP is tight", True, "No gap in 30 runs.")
            ...     print(study.conclude().data.splitlines()[-1])
            | SP is tight | **holds** | No gap in 30 runs. |
        """
        self._record(claim, OPEN if not enough else HOLDS if holds else FAILS, evidence, basis, kind="statement")

    def untestable(self, claim: str, evidence: str, *, basis: Basis | None = None) -> None:
        """Records the verdict "cannot be tested", for a claim that rests on parameters which the paper does not give.

        Args:
            claim: The claim, as a sentence.
            evidence: Why it cannot be tested.
            basis: What the verdict rests on, for the report.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.untestable("It saves 5%", "The costs are not given.")
            ...     print(study.conclude().data.splitlines()[-1])
            | It saves 5% | **cannot be tested** | The costs are not given. |
        """
        self._record(claim, UNTESTABLE, evidence, basis, kind="figure")

    def check(self, claim: str, holds: object, evidence: str) -> None:
        """Records a test of the runs themselves, such as that two exact methods agree. The report lists these apart.

        Args:
            claim: What should be true, as a sentence.
            holds: Whether it is. If it is not, the report says so, and no error is raised.
            evidence: The figures on which the verdict rests.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.check("SP and ES agree", False, "They differ in 1 run of 30.")
            ...     print(study.conclude().data.splitlines()[-1])
            | SP and ES agree | **does not hold** | They differ in 1 run of 30. |
        """
        verdict = HOLDS if holds else FAILS
        self._findings["checks"][claim] = {"claim": claim, "verdict": verdict, "evidence": evidence}

    def trend(
        self,
        claim: str,
        estimate: Estimate,
        unit: str,
        *,
        published: float = 0,
        more: str = "",
        enough: object = True,
        basis: Basis | None = None,
    ) -> None:
        """Records a verdict on the claim that a quantity is positive.

        The claim holds if the 95% interval lies above half of the published value. If the interval lies below that
        half, the verdict is "same direction, smaller" where it also lies above zero, and otherwise "does not hold".

        Args:
            claim: The claim, as a sentence.
            estimate: Our estimate of the quantity.
            unit: The quantity's unit, for the evidence.
            published: The paper's own value, or 0 if it gives none.
            more: Further sentences of evidence.
            enough: False if the runs cannot decide the claim, whatever the interval is.
            basis: What the verdict rests on, for the report.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Estimate, Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.trend("SP is tighter", Estimate(mean=2, margin=0.5, count=10), "points")
            ...     print(study.conclude().data.splitlines()[-1])
            | SP is tighter | **holds** | By 2.00 ± 0.50 points (95% interval, n = 10). |
        """
        low, high = estimate.interval
        verdict = on_effect(low, high, published)
        sentences = [
            f"By {_with_interval(estimate, f' {unit}')}" + f"; published: {published:z.2f}" * bool(published) + ".",
            _what_is_lacking(estimate, published, low) * (verdict == OPEN and bool(enough)),
            more,
        ]
        figures: dict[str, Any] = (
            {"ours": estimate.mean, "published": published, "unit": f" {unit}"} if published else {}
        )
        figures["has_sign"] = bool(enough and low > 0)
        self._judged(claim, verdict if enough else OPEN, estimate, sentences, basis, kind="figure", **figures)

    def faster(
        self,
        claim: str,
        quick: pd.DataFrame,
        slow: pd.DataFrame,
        published: float,
        by: Any = None,
        *,
        enough: object = True,
        more: str = "",
        at_size: tuple[pd.DataFrame, pd.DataFrame] | None = None,
        of_means: bool = False,
        basis: Basis | None = None,
    ) -> None:
        """Records a verdict on the claim that one method is faster than another.

        The verdict is that of ``trend`` on the logarithm of the ratio of CPU times. A pair of runs that were both
        stopped by the limit is left out. If it stopped more than a tenth of one method's runs, that method may be
        slower by any amount, and the interval is taken to have no end on that side. The claim also stays open if the
        numbers of stopped runs point against the verdict.

        Args:
            claim: The claim, as a sentence.
            quick: The runs of the method that is said to be faster.
            slow: The runs of the other method. The two are paired by index.
            published: The paper's ratio of the slower method's time to the faster one's, or 0 if it gives none.
            by: Groups of pairs that are not independent, as for ``Estimate.of``.
            enough: False if the runs cannot decide the claim, whatever the interval is.
            more: Further sentences of evidence.
            at_size: If those runs are on a ladder, the two methods' runs at the paper's size. Where their times, the
                numbers that finish or the gaps of those that do not point the other way, there are too few runs.
            of_means: Judge the ratio of the mean times, and not the geometric mean of the ratios. Use it if the paper
                gives only mean times over instances of very different difficulty.
            basis: What the verdict rests on, for the report.

        Examples:
            >>> import pandas as pd, tempfile
            >>> from owmr.experiments import Study
            >>> quick = pd.DataFrame({"cpu_seconds": [1.0, 2.0, 3.0], "hit_limit": False})
            >>> slow = pd.DataFrame({"cpu_seconds": [9.0, 22.0, 30.0], "hit_limit": False})
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.faster("SP is faster than ES", quick, slow, published=8)
            ...     "**holds**" in study.conclude().data
            True
        """
        quick, slow = quick.align(slow, "inner", axis=0)
        if of_means:
            lead = log_ratio_of_means(slow.cpu_seconds, quick.cpu_seconds, by)
        else:
            lead = log_speed_up(quick, slow, by)
        low, high = lead.interval
        low = low if quick.hit_limit.mean() <= MOST_STOPPED else -np.inf
        high = high if slow.hit_limit.mean() <= MOST_STOPPED else np.inf
        their_lead = np.log(published or 1)
        verdict = on_effect(low, high, their_lead)
        theirs = f"; published: {published:,.{2 * (published < 10)}f}" * bool(published)
        ratio = as_ratio(lead, at_least=bool(np.isfinite(low) and np.isinf(high)))
        sentences = [f"{'By the mean times it' if of_means else 'It'} is {ratio}{theirs}."]
        if quick.hit_limit.any() or slow.hit_limit.any():
            sentences.append(
                f"The limit stopped {quick.hit_limit.sum()} of its {len(quick)} runs and {slow.hit_limit.sum()} of "
                "the other's, which count as they stood."
            )
        if verdict == OPEN and enough and np.isfinite(high - low):
            sentences.append(_what_is_lacking(lead, their_lead, low))
        # A stopped run may hide a much longer time, so the numbers that finish must not point the other way.
        finishes_more = slow.hit_limit.sum() - quick.hit_limit.sum()
        is_opposed = verdict != OPEN and (finishes_more < 0 if verdict == HOLDS else finishes_more > 0)
        if is_opposed:
            sentences.append(f"The times alone would give '{verdict}', but the stopped runs leave the claim open.")
            verdict = OPEN
        if at_size is not None:
            # Against "does not hold", a lead in time counts only if it is more than half of the paper's.
            leads, found = _leads_at_size(*at_size, their_lead / 2 if verdict == FAILS else 0)
            is_opposed |= max(leads) > 0 if verdict == FAILS else low > 0 and min(leads) < 0
            sentences += found
            if is_opposed and verdict != OPEN:
                sentences.append(f"The ladder alone would give '{verdict}', but these runs leave the claim open.")
                verdict = OPEN
        figures: dict[str, Any] = {"ours": float(np.exp(lead.mean)), "published": published} if published else {}
        figures["unit"] = " times as fast"
        figures["has_sign"] = bool(enough and low > 0 and not is_opposed)
        self._judged(claim, verdict if enough else OPEN, lead, [*sentences, more], basis, kind="speed", **figures)

    def about(
        self,
        claim: str,
        ours: Estimate,
        published: float | Estimate,
        count: float,
        more: str = "",
        *,
        enough: object = True,
        margin: float | None = None,
        unit: str = "%",
        basis: Basis | None = None,
    ) -> None:
        """Records a verdict on the claim that a mean is about as published.

        The 95% interval of the difference has the sampling errors of both means. The claim holds if that interval lies
        within the margin, and does not hold if it lies wholly beyond it.

        Args:
            claim: The claim, as a sentence.
            ours: Our estimate of the mean.
            published: The paper's mean. Unless it is an ``Estimate``, its instances are taken to vary as ours do.
            count: The number of independent instances behind the paper's mean.
            more: Further sentences of evidence.
            enough: False if the runs cannot decide the claim. A single run never can.
            margin: The largest difference that does not matter. Choose it before the runs. By default it is a quarter
                of the published mean.
            unit: What follows a figure in the evidence.
            basis: What the verdict rests on, for the report.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Estimate, Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.about("The gap is 8%", Estimate(mean=7.5, margin=1, count=10), published=8, count=10)
            ...     "**holds**" in study.conclude().data
            True
        """
        paper = published.mean if isinstance(published, Estimate) else published
        margin = USUAL_MARGIN * abs(paper) if margin is None else margin
        apart = level_difference(ours, published, count)
        verdict = on_level(*apart.interval, margin)
        digits = ".3f" if margin < 0.1 or 0 < paper < 0.1 else ".2f"
        if ours.margin:
            sentences = [
                f"Ours is {_with_interval(ours, unit, digits)}; published: {paper:z{digits}}{unit}.",
                f"With both samples' errors they differ by {apart:{digits}}, and the margin is {margin:{digits}}.",
            ]
        else:
            sentences = [f"Ours is {ours.mean:{digits}}{unit}; published: {paper:{digits}}{unit}."]
            sentences.append(f"The margin is {margin:{digits}}.")
        if verdict == OPEN and np.isfinite(ours.margin) and apart.margin**2 - ours.margin**2 > margin**2:
            assuming = "The" if isinstance(published, Estimate) else "If its instances vary as ours do, the"
            sentences.append(f"{assuming} paper has too few runs for any number of ours to show agreement.")
        verdict = verdict if enough and ours.count > 1 else OPEN
        figures = {"ours": ours.mean, "published": paper, "unit": unit}
        self._judged(claim, verdict, ours, [*sentences, more], basis, kind="figure", **figures)

    def under(
        self,
        claim: str,
        ours: Estimate,
        ceiling: float,
        more: str = "",
        *,
        enough: object = True,
        unit: str = "%",
        basis: Basis | None = None,
    ) -> None:
        """Records a verdict on the claim that a mean is small.

        The claim holds if the 95% interval lies below the ceiling, and does not hold if it lies above it.

        Args:
            claim: The claim, as a sentence that names the ceiling.
            ours: Our estimate of the mean.
            ceiling: The largest value that counts as small.
            more: Further sentences of evidence.
            enough: False if the runs cannot decide the claim, whatever the interval is.
            unit: What follows a figure in the evidence.
            basis: What the verdict rests on, for the report.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Estimate, Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.under("The gap is under 3%", Estimate(mean=1, margin=0.5, count=10), ceiling=3)
            ...     print(study.conclude().data.splitlines()[-1])
            | The gap is under 3% | **holds** | Ours is 1.00 ± 0.50% (95% interval, n = 10). |
        """
        low, high = ours.interval
        verdict = on_effect(ceiling - high, ceiling - low, published=0) if enough else OPEN
        self._judged(claim, verdict, ours, [f"Ours is {_with_interval(ours, unit)}.", more], basis, kind="figure")

    def reach(self, what: str, runs: pd.DataFrame) -> None:
        """Notes for the report's summary that a method cannot solve a paper's size, if the limit stopped most runs.

        Args:
            what: The method and the instances, as part of a sentence.
            runs: Its runs on those instances.

        Examples:
            >>> import pandas as pd, tempfile
            >>> from owmr.experiments import Study
            >>> runs = pd.DataFrame({"hit_limit": [True, True, False], "time_limit": 60.0})
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.reach("P on 50 retailers", runs)
            ...     print(study.conclude().data)
            Beyond the solver's reach: P on 50 retailers (1 of 3 solved in 60 s).
        """
        if runs.hit_limit.mean() > 0.5:
            solved = f"{(~runs.hit_limit.astype(bool)).sum()} of {len(runs)} solved in {runs.time_limit.max():g} s"
            self._findings["beyond"][what] = solved

    def remark(self, text: str, *, ours: bool = False) -> None:
        """Adds a paragraph to the report, unless it is there already.

        Args:
            text: The paragraph, in Markdown.
            ours: True if it is on our own methods. Otherwise it explains the verdicts on the paper's claims.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.remark("Presolve closes most of the gap.")
            ...     print(study.conclude().data)
            Presolve closes most of the gap.
        """
        if text not in (paragraphs := self._findings["advances" if ours else "remarks"]):
            paragraphs.append(text)

    def _judged(
        self, claim: str, verdict: str, estimate: Estimate, sentences: list[str], basis: Basis | None, **more: Any
    ) -> None:
        if estimate.count:
            self._record(claim, verdict, " ".join(filter(None, sentences)), basis, **more)
        else:
            self._record(claim, OPEN, "No runs to compare.", basis, kind=more["kind"])

    def _record(self, claim: str, verdict: str, evidence: str, basis: Basis | None, **more: Any) -> None:
        entry: dict[str, Any] = {"claim": claim, "verdict": verdict, "evidence": evidence}
        if basis is not None:
            if basis.size == AT_PAPERS_SIZE and self.profile in ("smoke", "quick"):
                basis = replace(basis, size="less than the paper's size")
            entry |= {"basis": str(basis), "why": basis.why, "main": basis.main, "on_ladder": "ladder" in basis.size}
        figures = {key: float(f"{each:.4g}") if isinstance(each, float) else each for key, each in more.items()}
        self._findings["claims"][claim] = entry | figures


def _with_interval(estimate: Estimate, unit: str, digits: str = ".2f") -> str:
    """The estimate as text. One that has no sampling error gets no interval."""
    if estimate.margin:
        return f"{estimate:{digits}}{unit} (95% interval, n = {estimate.count})"
    return f"{estimate.mean:{digits}}{unit} (n = {estimate.count})"


def _leads_at_size(quick: pd.DataFrame, slow: pd.DataFrame, least_lead: float) -> tuple[list[float], list[str]]:
    """Compares two methods' runs at the paper's size.

    Stopped runs may have been cut off at different times, so they are counted and not timed.

    Args:
        quick: The runs of the method that is said to be faster.
        slow: The runs of the other method.
        least_lead: What is taken off the logarithm of the ratio of their times.

    Returns:
        Numbers that are positive where ``quick`` is ahead and negative where it is behind, and sentences on them.
    """
    quick, slow = quick.align(slow, "inner", axis=0)
    finished = [(~each.hit_limit).sum() for each in (quick, slow)]
    leads = [finished[0] - finished[1]]
    sentences = [f"At the paper's size it finishes {finished[0]} of {len(quick)} runs, and the other {finished[1]}."]
    if (both := ~(quick.hit_limit | slow.hit_limit)).any():
        seconds = [each.cpu_seconds[both].mean() for each in (quick, slow)]
        leads.append(seconds[1] - np.exp(least_lead) * seconds[0])
        sentences.append(f"Where both finish, it takes {seconds[0]:.3g} s and the other {seconds[1]:.3g} s.")
    if (neither := quick.hit_limit & slow.hit_limit).any():
        # A run with no plan or no bound has the widest gap of all.
        first, second = (each.gap[neither].astype(float).fillna(np.inf) for each in (quick, slow))
        leads.append((first < second).sum() - (first > second).sum())
        sentences.append(f"Where neither does, it leaves the narrower gap in {(first < second).sum()} of {len(first)}.")
    return leads, sentences


def _what_is_lacking(estimate: Estimate, published: float, low: float) -> str:
    """For an effect that the runs leave open: what they do show, and how many more would decide it."""
    if not 0 < estimate.margin < np.inf:
        return ""
    needed = replace(estimate, mean=estimate.mean - max(published, 0) / 2).count_to_decide()
    sign = "The sign is the paper's, but the size is open. " * bool(low > 0)
    return f"{sign}About n = {float(f'{needed:.2g}'):,.0f} would decide it."
