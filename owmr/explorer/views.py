"""What the explorer says and draws."""

import html
import inspect
import re
from collections.abc import Collection, Mapping
from io import BytesIO
from typing import Any

from owmr import api
from owmr.comparison import side_by_side
from owmr.core import Floats, Instance, Result
from owmr.core.names import part_of
from owmr.core.tables import cell_text, cost_table, folded, to_html
from owmr.errors import InputError, NotApplicable, SolverError
from owmr.files.report import comparison_rows
from owmr.problems.lot_sizing.instance import LotSizing
from owmr.questions.differences import difference
from owmr.solving.methods import Method

# A table shows at most so many rows.
MOST_ROWS = 300
# A picture that is higher than so many inches is drawn in its brief form, except for lot sizing, where that would
# leave out the retailers. It is then shrunk to this width.
MOST_INCHES = 7.5
WIDTH_INCHES = 7.6
STYLE = """<style>.owmr .widget-html-content { line-height: 1.4; min-width: 0; overflow-x: auto }
.owmr h3, .owmr p { margin: 0 0 0.2em } .owmr td, .owmr th { padding: 0 0.4em } .owmr table { margin-bottom: 0.8em }
.owmr table { border: 0; border-collapse: collapse; text-align: right } .owmr td, .owmr th { border: 0 }
.owmr caption { text-align: left; caption-side: top; font-weight: bold }
.owmr .widget-tab-contents { padding: 4px 8px !important } .owmr-question { margin-bottom: 0.6em }
.owmr-knob { margin-right: 8px } .owmr-knob > * { margin-top: 0; margin-bottom: 0 }
.owmr-knob .widget-slider, .owmr-knob .widget-readout { height: 20px; line-height: 20px; min-width: 50px }
.owmr-picture, .owmr-table { max-height: max(300px, 100vh - 425px); overflow-y: auto; align-items: flex-start }
.owmr-picture img { max-width: 900px } .owmr-table { font-size: 12px; white-space: nowrap }
.owmr-table th { position: sticky; top: 0; background: var(--jp-layout-color1) }
.owmr-table .widget-html-content { overflow: visible }
.owmr pre { white-space: pre-wrap; word-break: normal }</style>"""
_FLAG = re.compile(
    r"--(?:(set|column) (?:'([^']*)'|(\S+='[^']*'|\S+=[^\s,;]*[^\s,;.]))"
    r"|(missing|duplicates|dates|decimal|problem) (?:'(.)'|([a-z-]+))|([a-z]+))"
)
# The last sentences or clauses of a question, from the first that names a flag.
_ADVICE = re.compile(r"(?:[.;]|(?<=\?)|, with your own figures,) (?:(?![.;?] ).)*--[a-z]+ .*")


def message(text: str) -> str:
    """A message as HTML. Where it advises a flag of the command line, that becomes a keyword of ``owmr.read``."""
    if (changed := _with_keywords(text)) != text:
        text = f"{changed.rstrip('.')}. Keywords go to owmr.read, as in owmr.explore(owmr.read(FILE, …))."
    return f"<p>{html.escape(text)}</p>"


def failure(error: Exception) -> str:
    """An error as HTML. One that is no fault of the input may have a traceback, whose lines are kept."""
    if isinstance(error, InputError | NotApplicable):
        return message(str(error))
    return f"<pre>{html.escape(str(error) if isinstance(error, SolverError) else repr(error))}</pre>"


def question(text: str) -> str:
    """A question of the reader as HTML. The controls below it take the place of its advice on flags."""
    lines = (_ADVICE.sub("", line) for line in text.splitlines())
    return "".join(f"<p>{html.escape(_with_keywords(line))}</p>" for line in lines)


def _with_keywords(text: str) -> str:
    def keyword(flag: re.Match[str]) -> str:
        if flag[1]:
            key, _, value = (flag[2] or flag[3]).partition("=")
            owner, dot, name = key.partition(".")
            if flag[1] == "column":
                return f'column={{"{key}": "{value.strip(chr(39))}"}}'
            return f'{owner}={{"{name}": {value}}}' if dot else f"{key}={value}"
        return f'{flag[4]}="{flag[5] or flag[6]}"' if flag[4] else f"{flag[7]}=…"

    # Flags for the same facilities are one keyword.
    changed = _FLAG.sub(keyword, text)
    while (merged := re.sub(r"(\w+)=\{([^}]*)\} \1=\{", r"\1={\2, ", changed)) != changed:
        changed = merged
    return changed


def caption(knob: str, values: Floats) -> str:
    """A slider's label as HTML, with the least and the largest of the values that it now gives."""
    ends = dict.fromkeys(cell_text(float(f"{each:.4g}")) for each in (values.min(), values.max()))
    return f"{html.escape(knob)}: <b>{' to '.join(ends)}</b>"


def about(instance: Instance, methods: Mapping[str, Any], chosen: Collection[str]) -> str:
    """The summary of each chosen method as HTML, with those of the other methods folded away."""

    def line(name: str) -> str:
        method: Method = api._problem_of(instance).method(methods[name])
        summary = (inspect.getdoc(methods[name]) or "your own").partition("\n")[0] if method.own else method.summary
        return f"<p><b>{html.escape(name)}</b>: {html.escape(summary)}</p>"

    others = "".join(line(name) for name in methods if name not in chosen)
    if others:
        others = folded("the other methods", others)
    return "".join(map(line, chosen)) + others


def headline(best: Result, name: str | None, scenario: Result | None) -> str:
    """The best plan's cost as HTML, and how it compares with a scenario of this name."""
    assert best.cost is not None
    proved = "optimal" if best.status == "optimal" else "not proved optimal"
    proved += f", with a gap of {best.gap:.2%}" if best.gap and best.status != "optimal" else ""
    said = f"By {best.method}; {proved}." + " Stopped, with the best plan so far." * ("interrupted" in best.details)
    if scenario is not None and scenario.cost is not None:
        change = f" ({best.cost / scenario.cost - 1:+.1%})" if scenario.cost else ""
        said += f" In “{name}” it was {scenario.cost:,.2f}{change}.{_against(best, scenario)}"
    return f"<h3>Cost {best.cost:,.2f}</h3><p>{html.escape(said)}</p>"


def _against(best: Result, scenario: Result) -> str:
    """What keeping the scenario's plan would cost."""
    assert best.plan is not None
    assert scenario.plan is not None
    if best.instance.names != scenario.instance.names:
        return ""
    if best.plan.to_dict() == scenario.plan.to_dict():
        return " The plan is the same."
    try:
        kept = api.check(best.instance, scenario.plan.to_dict())
    except InputError:
        return ""
    return f" That plan would now {f'cost {kept.cost:,.2f}' if kept.feasible else 'be infeasible'}."


def comparison(best: Result, scenario: Result | None) -> str:
    """The costs by kind as HTML, and what has changed since the scenario."""
    costs = to_html("", {"Cost by kind": cost_table(best.costs)})
    try:
        return costs if scenario is None else difference(scenario, best)._html(MOST_ROWS)
    except InputError as error:
        return message(str(error)) + costs


def methods_table(results: dict[str, Result | Exception]) -> str:
    return to_html("", {"The methods, and their saving over each for itself": comparison_rows(side_by_side(results))})


def plan_table(result: Result, chosen: Mapping[str, str], *, only_received: bool) -> str:
    """The rows of the plan for the ``chosen`` facility, item and period, as HTML."""
    assert result.plan is not None
    instance: Any = result.instance
    frame = result.plan.to_frame()
    if "period" in frame:
        frame["period"] = frame.period.astype(str)
    if "facility" in chosen:
        facilities = part_of(instance, chosen["facility"]).facilities or ()
        frame = frame[frame.facility.isin([instance.names[f] for f in facilities])]
    for kind in chosen.keys() - {"facility"}:
        frame = frame[frame[kind] == chosen[kind]]
    if only_received and "received" in frame:
        frame = frame[frame.received > 0]
    count = f"the first {MOST_ROWS} of " * (len(frame) > MOST_ROWS) + f"{len(frame):,} row" + "s" * (len(frame) != 1)
    return to_html("", {count: [list(frame), *frame.head(MOST_ROWS).round(2).to_numpy(object).tolist()]})


def picture(result: Result, chosen: Mapping[str, Any]) -> bytes:
    """The picture of the ``chosen`` part as PNG. It is drawn small, so that its text is legible beside the table."""
    if (figure := result.plot(**chosen)).get_figheight() > MOST_INCHES and not isinstance(result.instance, LotSizing):
        figure = result.plot(brief=True, **chosen)
    figure.suptitle("")
    figure.set_size_inches(WIDTH_INCHES, 0.85 * figure.get_figheight())
    figure.savefig(image := BytesIO(), format="png", dpi=120, bbox_inches="tight")
    return image.getvalue()
