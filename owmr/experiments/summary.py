"""The first screen of a results folder: what reproduced and what did not, with a figure."""

from collections import Counter
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from owmr.experiments.verdicts import FAILS, HOLDS, OPEN, SMALLER, UNTESTABLE, VERDICTS

# A claim as a study's findings have it, with the name of that "study" and its "source".
Claim = dict[str, Any]

FIGURE = "figures/summary.png"
CAPTION = (
    "Each point is a claim that has a published figure, and the line marks agreement. A cross on the line is a claim "
    "that the paper's own table contradicts. The axes are logarithmic, except near zero."
)
_UNDECIDED = {UNTESTABLE: "rest on details that the papers do not give", OPEN: "have too few runs, ours or the paper's"}
_KINDS = {
    "statement": "theorems and other statements",
    "figure": "claims on gaps and costs",
    "speed": "claims on speed",
}
# The axes for percentages are linear up to this value, so that they can show zero and negative values.
_LINEAR_UP_TO = 0.1


def summary(claims: list[Claim], beyond: dict[str, str]) -> list[str]:
    """Markdown blocks on the papers' claims. ``beyond`` has what the solver could not solve, each with its runs."""
    by_verdict = {verdict: [each for each in claims if each["verdict"] == verdict] for verdict in VERDICTS}
    judged, held = (Counter(each["kind"] for each in some) for some in (claims, by_verdict[HOLDS]))
    kinds = [f"{held[kind]} of {judged[kind]} {name}" for kind, name in _KINDS.items() if judged[kind]]
    blocks = [
        f"**What reproduced.** Of {len(claims)} claims from the papers' text and tables, {held.total()} hold: "
        f"{_listed(kinds)}."
    ]
    if main := [
        f"{each['claim']} ([{each['study']}](#{each['study']}))." for each in by_verdict[HOLDS] if each.get("main")
    ]:
        blocks[-1] += f" These main results are among them. {' '.join(main)}"
    if failed := by_verdict[FAILS]:
        bullets = (
            f"- [{source}](#{study}). {' '.join(map(_finding, own))}"
            for (study, source), own in groupby(failed, itemgetter("study", "source"))
        )
        blocks += [f"**What did not.** The runs speak against {len(failed)} of the claims.", "\n".join(bullets)]
    if smaller := by_verdict[SMALLER]:
        blocks.append(f"**Same direction, smaller.** {' '.join(map(_finding, smaller))}")
    undecided = [f"{len(by_verdict[verdict])} {text}" for verdict, text in _UNDECIDED.items() if by_verdict[verdict]]
    if undecided:
        blocks.append(f"**Undecided.** Of the other claims, {_listed(undecided)}.")
    if signed := sum(each.get("has_sign", False) for each in by_verdict[OPEN]):
        blocks[-1] += f" For {signed} of those the runs do show the paper's sign, and only the size is open."
    for each in by_verdict[OPEN]:
        if each.get("main") and each["why"]:
            blocks[-1] += f" {each['why']}"
    if beyond:
        named = (f"{what} ({runs})" for what, runs in beyond.items())
        blocks.append(
            "**Out of reach.** The papers gave a MIP up to four hours, and it did not always finish. "
            f"In our minutes, an open solver cannot finish {_listed(list(named))}."
        )
    return blocks


def _finding(claim: Claim) -> str:
    """The study's own sentences on a claim that fails, or else the claim with its figures."""
    if claim.get("why"):
        return str(claim["why"])
    if "ours" not in claim:
        return f"We cannot confirm *{claim['claim']}*."
    ours, published = (f"{claim[key]:,.{0 if abs(claim[key]) >= 10 else 2}f}" for key in ("ours", "published"))
    unit = claim.get("unit", "") + " on smaller instances" * claim.get("on_ladder", False)
    return f"For *{claim['claim']}* we find {ours}{unit}, where the paper has {published}."


def _listed(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def draw_summary(claims: list[Claim], output: Path) -> bool:
    """Saves the figure, with a point for each claim that has both values. Returns whether there is any."""
    from owmr.plots.style import BLUE, GREY, ORANGE, new_figure, save_figure

    if not (measured := [each for each in claims if "ours" in each]):
        return False
    marks = {HOLDS: (BLUE, "o"), SMALLER: (ORANGE, "v"), FAILS: ("#D55E00", "X"), OPEN: (GREY, ".")}
    figure = new_figure(4.2, 6.2)
    panels = {"figure": "gaps, costs and their changes (%)", "speed": "times as fast"}
    keys = {}
    for axes, (kind, title) in zip(figure.subplots(2), panels.items(), strict=True):
        own = [each for each in measured if each["kind"] == kind]
        for verdict, (colour, marker) in marks.items():
            x, y = ([each[key] for each in own if each["verdict"] == verdict] for key in ("published", "ours"))
            (keys[verdict],) = axes.plot(x, y, marker, color=colour, alpha=0.85)
        for set_scale, axis in [(axes.set_xscale, axes.xaxis), (axes.set_yscale, axes.yaxis)]:
            set_scale("log") if kind == "speed" and own else set_scale("symlog", linthresh=_LINEAR_UP_TO)
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter("")
        ends = sorted(each[key] for each in own for key in ("published", "ours"))
        axes.plot(ends, ends, color="black", linewidth=0.6, zorder=0)
        axes.set(xlabel="published", ylabel="measured")
        axes.set_title(title, fontsize=10)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    save_figure(figure, output / FIGURE)
    return True
