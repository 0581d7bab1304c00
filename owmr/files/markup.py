"""Tables as HTML, Markdown and LaTeX, in which a user's names stay text."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any

Tables = Mapping[str, Sequence[Sequence[Any]]]

_LATEX = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}
_LATEX |= {"×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "²": "$^2$", "³": "$^3$", "≈": r"$\approx$", "±": r"$\pm$"}
_LATEX |= {"–": "--", "ı": r"{\i}", "ü": r"\"u", "μ": r"$\mu$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
STYLE = """body { font: 16px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 75em; padding: 0 1em }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1em 0; font-size: 0.9em }
th, td { border-bottom: 1px solid #ddd; padding: 0.25em 0.7em } th { background: #f2f2f2 } img { max-width: 100% }"""


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\|*_`\[\]$~#])", r"\\\1", html.escape(" ".join(text.splitlines()), quote=False))


def cell_text(value: Any) -> str:
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    return f"{value:,.4f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 or not value else f"{value:.3g}"


def _texts(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    """A header's numbers are labels, such as years. Short rows are filled."""
    width = max(map(len, rows))
    texts = [[str(value) for value in rows[0]], *([cell_text(value) for value in row] for row in rows[1:])]
    return [row + [""] * (width - len(row)) for row in texts]


def html_page(title: str, body: str) -> str:
    head = f'<meta charset="utf-8">\n<title>{html.escape(title)}</title>\n<style>\n{STYLE}\n</style>'
    return f'<!DOCTYPE html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n{body}\n</body>\n</html>\n'


def to_html(title: str, tables: Tables, most: int | None = None) -> str:
    """``most`` limits each table's rows and columns, for a notebook."""
    parts = [f"<p><strong>{html.escape(title)}</strong></p>"]
    for name, rows in tables.items():
        header, *lines = _texts([row[:most] for row in rows[:most]])
        cut = most is not None and max(len(rows), len(rows[0])) > most
        caption = html.escape(name) + f" (a part of {len(rows) - 1:,} rows and {len(rows[0]):,} columns)" * cut
        body = "".join(f"<tr>{_html_cells('td', line)}</tr>\n" for line in lines)
        parts.append(
            f"<table>\n<caption>{caption}</caption>\n<thead><tr>{_html_cells('th', header)}</tr></thead>\n"
            f"<tbody>\n{body}</tbody>\n</table>"
        )
    # The classes keep Jupyter from reading dollar signs as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _html_cells(tag: str, texts: list[str]) -> str:
    return "".join(
        f'<{tag} style="text-align: {"right" if at else "left"}">{html.escape(text)}</{tag}>'
        for at, text in enumerate(texts)
    )


def to_markdown(title: str, tables: Tables) -> str:
    parts = [f"# {markdown_text(title)}"]
    for name, rows in tables.items():
        header, *lines = ([markdown_text(text) for text in row] for row in _texts(rows))
        rule = [":---", *["---:"] * (len(header) - 1)]
        parts += [f"## {name}", "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *lines])]
    return "\n\n".join(parts) + "\n"


def latex_tabular(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> list[str]:
    head, *lines = (" & ".join(map(latex_text, row)) + r" \\" for row in [header, *rows])
    columns = "l" * labels + "r" * (len(header) - labels)
    return [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        head,
        r"\midrule",
        *lines,
        r"\bottomrule",
        r"\end{tabular}",
    ]


def to_latex(title: str, tables: Tables) -> str:
    lines = [r"% Needs \usepackage{adjustbox,booktabs}.", rf"\section*{{{latex_text(title)}}}"]
    for name, rows in tables.items():
        header, *body = _texts(rows)
        lines += [
            rf"\subsection*{{{name}}}",
            r"\begin{adjustbox}{max width=\linewidth, max totalheight=0.9\textheight}",
        ]
        lines += [*latex_tabular(header, body), r"\end{adjustbox}"]
    return "\n".join(lines) + "\n"
