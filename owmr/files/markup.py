"""Tables as HTML, Markdown and LaTeX, in which a user's names stay text."""

import html
import re
from collections.abc import Sequence

from owmr.core.tables import Tables, as_texts

_LATEX = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}
_LATEX |= {"×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "²": "$^2$", "³": "$^3$", "≈": r"$\approx$", "±": r"$\pm$"}
_LATEX |= {
    "–": "--",
    "ı": r"{\i}",
    "ü": r"\"u",
    "μ": r"$\mu$",
    "τ": r"$\tau$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}
STYLE = """body { font: 16px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 75em; padding: 0 1em }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1em 0; font-size: 0.9em }
th, td { border-bottom: 1px solid #ddd; padding: 0.25em 0.7em } th { background: #f2f2f2 } img { max-width: 100% }
td[style] { white-space: nowrap }
@media print { body { font-size: 9pt; margin: 0 } td, th { padding: 0.15em 0.4em } tr, img { break-inside: avoid } }"""


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\|*_`\[\]$~#])", r"\\\1", html.escape(" ".join(text.splitlines()), quote=False))


def html_page(title: str, body: str) -> str:
    head = f'<meta charset="utf-8">\n<title>{html.escape(title)}</title>\n<style>\n{STYLE}\n</style>'
    return f'<!DOCTYPE html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n{body}\n</body>\n</html>\n'


def pipe_table(rows: Sequence[Sequence[str]], rule: Sequence[str]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [rows[0], rule, *rows[1:]])


def to_markdown(title: str, tables: Tables) -> str:
    parts = [f"# {markdown_text(title)}"]
    for name, rows in tables.items():
        texts = [[markdown_text(text) for text in row] for row in as_texts(rows)]
        parts += [f"## {name}", pipe_table(texts, [":---", *["---:"] * (len(texts[0]) - 1)])]
    return "\n\n".join(parts) + "\n"


def latex_tabular(header: Sequence[str], rows: Sequence[Sequence[str]], height: float, labels: int = 1) -> list[str]:
    """Shrunk to the line's width, and to that share of the page's height."""
    # A heading that is wider than its column takes a line for each word.
    titles = [
        r"\shortstack[r]{" + r"\\".join(map(latex_text, title.split())) + "}"
        if " " in title and len(title) > max(map(len, column), default=0)
        else latex_text(title)
        for title, *column in zip(header, *rows, strict=True)
    ]
    head, *lines = (" & ".join(row) + r" \\" for row in [titles, *(map(latex_text, row) for row in rows)])
    box = rf"\begin{{adjustbox}}{{max width=\linewidth, max totalheight={height}\textheight}}"
    start = [box, rf"\begin{{tabular}}{{{'l' * labels + 'r' * (len(header) - labels)}}}", r"\toprule"]
    return [*start, head, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}", r"\end{adjustbox}"]


def to_latex(title: str, tables: Tables) -> str:
    lines = [r"% Needs \usepackage{adjustbox,booktabs}.", rf"\section*{{{latex_text(title)}}}"]
    for name, rows in tables.items():
        header, *body = as_texts(rows)
        lines += [rf"\subsection*{{{name}}}", *latex_tabular(header, body, 0.9)]
    return "\n".join(lines) + "\n"
