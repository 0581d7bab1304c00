"""The README of a results folder, made from what its studies have found."""

import json
from pathlib import Path
from typing import Any

from owmr.core.saving import save_text
from owmr.experiments.catalogue import STUDIES


def claims_table(claims: list[dict[str, str]]) -> str:
    rows = [[text.replace("|", r"\|") for text in (c["claim"], f"**{c['verdict']}**", c["evidence"])] for c in claims]
    return "\n".join(f"| {' | '.join(row)} |" for row in [["claim", "verdict", "evidence"], ["---"] * 3, *rows])


def save_findings(output: Path, study: str, findings: dict[str, Any]) -> None:
    save_text(output / "findings" / f"{study}.json", json.dumps(findings, indent=1, ensure_ascii=False) + "\n")
    parts = [
        "# Results",
        "`owmr reproduce` wrote this page from the records in `runs/`. In the tables a figure in [brackets] is the "
        "published one. Unless a table says otherwise, its instances are drawn again by the paper's recipe, so compare "
        "within sampling error. Times and nodes stand beside the published ones, and are not judged against them.",
    ]
    for name in STUDIES:
        path = output / "findings" / f"{name}.json"
        if path.exists():
            parts += _section(name, json.loads(path.read_text(encoding="utf-8")))
    save_text(output / "README.md", "\n\n".join(parts) + "\n")


def _section(study: str, findings: dict[str, Any]) -> list[str]:
    parts = [f"## {study}", f"{findings['source']} Profile: {findings['profile']}."]
    links = [f"- [{table}](tables/{table}.md): {title}" for table, title in findings["tables"].items()]
    links += [f"- [{name}](details/{name}.csv): {title}" for name, title in findings.get("details", {}).items()]
    parts += ["\n".join(links)] * bool(links)
    parts += [claims_table(findings["claims"]), *findings["remarks"]]
    parts += [f"![{caption}](figures/{name}.png)\n\n*{caption}*" for name, caption in findings["figures"].items()]
    return parts
