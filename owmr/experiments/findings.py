"""The README of a results folder, and the same with every table as one HTML page, made from its studies' findings."""

import base64
import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from owmr.core.tables import folded
from owmr.experiments.catalogue import STUDIES, introduction
from owmr.experiments.store import exclusive
from owmr.experiments.summary import CAPTION, FIGURE, Claim, draw_summary, summary
from owmr.experiments.verdicts import FAILS, SMALLER, VERDICTS
from owmr.files.markup import html_page, pipe_table
from owmr.runtime.saving import save_text
from owmr.runtime.shipped import shipped

# A claim that begins with this is ours, not a paper's.
OURS = "Ours: "
_OUTDATED = "These verdicts follow the rules of an earlier release, and need a new run."
_OWN_QUESTIONS = "Some studies answer questions of our own. The summary leaves their verdicts out."
_STYLE = """<style>
body { margin-top: 0.6em; max-width: 82em } h1 { font-size: 1.5em; margin: 0 0 0.3em } h2 { margin: 1em 0 0.3em }
.first { display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-start; font-size: 14px; line-height: 1.35 }
.first > div:first-child { flex: 1 1 30em } .first p, .first ul { margin: 0 0 0.5em } .first img { width: 100% }
.first > div:last-child { flex: 0 1 23em }
summary { cursor: pointer; padding: 0.1em 0 } details[open] { margin-bottom: 1em }
details details { margin-left: 1.5em }
</style>"""


@dataclass(frozen=True)
class Fold:
    """Blocks of a page that stay hidden under a title until it is clicked. A block is Markdown, or another fold."""

    title: str
    blocks: "list[str | Fold]"
    anchor: str = ""


Blocks = list[str | Fold]


def _table(*rows: list[str]) -> str:
    return pipe_table([[text.replace("|", r"\|") for text in row] for row in rows], ["---"] * len(rows[0]))


def claims_table(claims: list[Claim]) -> str:
    """Each claim with its verdict and evidence, and with what it rests on if any claim says so."""
    rows = [[c["claim"], f"**{c['verdict']}**", c["evidence"], c.get("basis", "")] for c in claims]
    width = 4 if any(row[3] for row in rows) else 3
    return _table(*(row[:width] for row in [["claim", "verdict", "evidence", "place and basis"], *rows]))


def save_findings(output: Path, study: str, findings: dict[str, Any]) -> None:
    save_text(output / "findings" / f"{study}.json", json.dumps(findings, indent=1, ensure_ascii=False) + "\n")
    write_pages(output)


def write_pages(output: Path) -> None:
    """Writes the folder's README.md and report.html from the findings and tables of all its studies."""
    with exclusive(output, "pages"):
        paths = {path.stem: path for path in sorted((output / "findings").glob("[!.]*.json"))}
        names = dict.fromkeys([*STUDIES, *paths])
        found = {name: json.loads(paths[name].read_text(encoding="utf-8")) for name in names if name in paths}
        papers = {name: findings for name, findings in found.items() if name in STUDIES}
        outdated = [name for name, findings in papers.items() if _is_outdated(findings)]
        claims = [
            each | {"study": name, "source": findings["source"].rstrip(".")}
            for name, findings in papers.items()
            if name not in outdated
            for each in _the_papers(findings)
        ]
        beyond = {what: runs for findings in papers.values() for what, runs in findings.get("beyond", {}).items()}
        first = summary(claims, beyond) if claims else []
        first += [f"**Left out here** are {', '.join(outdated)}. {_OUTDATED}"] * bool(outdated)
        has_figure = draw_summary(claims, output)
        figure = [f"![Published against measured]({FIGURE})", CAPTION] * has_figure

        readme: Blocks = ["[report.html](report.html) has all of this, with the tables, on one page."]
        report: Blocks = []
        if papers:
            for page in (readme, report):
                page += ["## Contents", _contents(papers), _OWN_QUESTIONS, _shipped_page("verdicts.md")]
        for name in names:
            tables = STUDIES[name] if name in STUDIES else found[name]["tables"]
            written = [table for table in tables if (output / "tables" / f"{table}.md").exists()]
            if name in found or written:
                readme += _section(name, found.get(name), _links(found.get(name), written))
                report += _section(name, found.get(name), _tables(output, name, found.get(name), written))
        if papers:
            for page in (readme, report):
                page += ["## Sources", _shipped_page("bibliography.md")]
        save_text(output / "README.md", _as_markdown(["# Results", *first, *figure, *readme]) + "\n")
        columns = "".join(f"<div>{_as_html([*blocks], output)}</div>" for blocks in (first, figure))
        body = f'{_STYLE}\n<h1>Results</h1>\n<div class="first">{columns}</div>\n{_as_html(report, output)}'
        save_text(output / "report.html", html_page("owmr results", body))


def _shipped_page(name: str) -> Fold:
    title, _, text = shipped("data", "published", name).read_text(encoding="utf-8").partition("\n")
    return Fold(title.lstrip("# "), [text.strip()])


def _is_outdated(findings: dict[str, Any]) -> bool:
    """Whether they come from a release with other rules for verdicts. Those did not record a claim's kind."""
    return any("kind" not in each for each in findings["claims"])


def _the_papers(findings: dict[str, Any]) -> list[Claim]:
    """The claims that are the paper's, not ours."""
    return [each for each in findings["claims"] if not each["claim"].startswith(OURS)]


def _contents(found: dict[str, Any]) -> str:
    rows = []
    for name, findings in found.items():
        verdicts = Counter(each["verdict"] for each in _the_papers(findings) or findings["claims"])
        rows.append([f"[{name}](#{name})", findings["source"].rstrip("."), *(str(verdicts[each]) for each in VERDICTS)])
    return _table(["study", "source", *VERDICTS], *rows)


def _links(findings: dict[str, Any] | None, written: list[str]) -> Blocks:
    """A list of a study's tables, for the README. ``written`` names them, which is all that a partial run leaves."""
    titles = findings["tables"] if findings else dict.fromkeys(written, "")
    links = [f"- [{table}](tables/{quote(table)}.md): {title}".rstrip(": ") for table, title in sorted(titles.items())]
    links += [_link(findings, name) for name in findings.get("details", {})] if findings else []
    return ["\n".join(links)] if links else []


def _link(findings: dict[str, Any], name: str) -> str:
    ending = "md" if name in findings.get("shown", ()) else "csv"
    return f"- [{name}](details/{quote(name)}.{ending}): {findings['details'][name]}"


def _tables(output: Path, study: str, findings: dict[str, Any] | None, written: list[str]) -> Blocks:
    """A study's tables themselves, for the report. Those of the papers' studies are folded."""
    shown = findings.get("shown", ()) if findings else ()
    paths = [output / "tables" / f"{each}.md" for each in written] + [
        output / "details" / f"{each}.md" for each in shown
    ]
    blocks: Blocks = []
    for path in filter(Path.exists, paths):
        title, _, rest = (text := path.read_text(encoding="utf-8")).partition("\n")
        blocks.append(Fold(title.lstrip("# "), [rest], path.stem) if study in STUDIES else text)
    if findings and (files := [_link(findings, name) for name in findings.get("details", {}) if name not in shown]):
        blocks.append("\n".join(files))
    return blocks


def _section(study: str, findings: dict[str, Any] | None, tables: Blocks) -> Blocks:
    """One study. In those of the papers, all but a summary is folded."""
    if findings is None:
        return [f"## {study}", "Run the whole study for its verdicts.", *tables]
    theirs = _the_papers(findings)
    ours = [each | {"claim": each["claim"].removeprefix(OURS)} for each in findings["claims"] if each not in theirs]
    checks = findings.get("checks", [])
    failed = sum(each["verdict"] == FAILS for each in checks)
    parts: dict[str, Blocks] = {
        "The question, the model and the terms": [*filter(None, [introduction(study)])],
        "Verdicts": [claims_table(theirs), *findings["remarks"]] if theirs else [],
        "Our own methods" if theirs else "Findings": [
            *[claims_table(ours)] * bool(ours),
            *([] if theirs else findings["remarks"]),
            *findings.get("advances", []),
        ],
        "Tables": tables,
        "Figures": [f"![{text}](figures/{quote(name)}.png)\n\n*{text}*" for name, text in findings["figures"].items()],
        "Checks" + f" ({failed} failed)" * bool(failed): [claims_table(checks)] if checks else [],
    }
    filled = {title: blocks for title, blocks in parts.items() if blocks}
    if study not in STUDIES:
        shown = (block for title, blocks in filled.items() for block in [f"### {title}", *blocks])
        return [f"## {study}", findings["source"], *shown]
    line = f"{findings['source']} Profile: {findings['profile']}. {_in_short(theirs or ours)}"
    line += f" {_OUTDATED}" * _is_outdated(findings)
    return [f"## {study}", line, *(Fold(title, blocks) for title, blocks in filled.items())]


def _in_short(claims: list[Claim]) -> str:
    counts = Counter(each["verdict"] for each in claims)
    sentences = [f"Verdicts: {'; '.join(f'{each} ({counts[each]})' for each in VERDICTS if counts[each])}."]
    for verdict, opening in [(FAILS, "These do not hold"), (SMALLER, "These are smaller than published")]:
        if named := [f"*{each['claim']}*" for each in claims if each["verdict"] == verdict]:
            sentences.append(f"{opening}: {'; '.join(named)}.")
    return " ".join(sentences)


def _as_markdown(blocks: Blocks) -> str:
    return "\n\n".join(
        each if isinstance(each, str) else folded(each.title, f"\n{_as_markdown(each.blocks)}\n\n", each.anchor)
        for each in blocks
    )


def _as_html(blocks: Blocks, output: Path) -> str:
    """The blocks as HTML, with their figures embedded so that the one file can be passed on."""
    from markdown_it import MarkdownIt

    def embedded(found: re.Match[str]) -> str:
        path = output / unquote(found[1])
        return (
            f'src="data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"' if path.exists() else found[0]
        )

    def rendered(markdown: str) -> str:
        # HTML in the Markdown stays text, since it may be part of a user's name for something.
        markup = MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown)
        markup = re.sub(r"<(h[23])>([a-z][\w.-]+)(?=[:<])", r'<\1 id="\2">\2', markup)
        return re.sub(r'src="(figures/[\w.%+-]+\.png)"', embedded, markup)

    return "\n".join(
        rendered(each)
        if isinstance(each, str)
        else folded(each.title, _as_html(each.blocks, output) + "\n", each.anchor)
        for each in blocks
    )
