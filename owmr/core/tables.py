"""Named tables, and the HTML in which objects show them in a notebook."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

# The header, and then the rows.
Rows = list[list[Any]]
Tables = Mapping[str, Sequence[Sequence[Any]]]
MOST_SHOWN = 30


def cost_table(costs: dict[str, float]) -> Rows:
    rows = [[kind.replace("_", " "), cost] for kind, cost in costs.items() if cost]
    return [["kind", "cost"], *rows, ["total", sum(costs.values())]]


def cell_text(value: Any) -> str:
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    return f"{value:,.4f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 or not value else f"{value:.3g}"


def as_texts(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    """The cells as text, with short rows padded. Numbers in the header are labels, such as years, and stay as is."""
    width = max(map(len, rows))
    texts = [[str(value) for value in rows[0]], *([cell_text(value) for value in row] for row in rows[1:])]
    return [row + [""] * (width - len(row)) for row in texts]


def to_html(title: str, tables: Tables, most: int | None = None, lines: Sequence[str] = ()) -> str:
    """The title, some lines of text and the tables as HTML. ``most`` limits each table's rows and columns."""
    parts = [f"<p><strong>{html.escape(title)}</strong>{''.join(f'<br>{html.escape(line)}' for line in lines)}</p>"]
    for name, rows in tables.items():
        header, *body_rows = as_texts([row[:most] for row in rows[:most]])
        caption = html.escape(name)
        if most is not None and max(len(rows), len(rows[0])) > most:
            caption += f" (a part of {len(rows) - 1:,} rows and {len(rows[0]):,} columns)"
        body = "".join(f"<tr>{_html_cells('td', line)}</tr>\n" for line in body_rows)
        parts.append(
            f"<table>\n<caption>{caption}</caption>\n<thead><tr>{_html_cells('th', header)}</tr></thead>\n"
            f"<tbody>\n{body}</tbody>\n</table>"
        )
    return without_mathematics("\n".join(parts))


def without_mathematics(markup: str) -> str:
    """The HTML in a block whose dollar signs Jupyter does not read as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{markup}\n</div>'


def _html_cells(tag: str, texts: list[str]) -> str:
    return "".join(
        f'<{tag} style="text-align: {"right" if at else "left"}">{html.escape(text)}</{tag}>'
        for at, text in enumerate(texts)
    )
