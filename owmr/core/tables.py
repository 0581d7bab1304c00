"""Named tables, and the HTML in which objects show them in a notebook."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

# The header, and then the rows.
Rows = list[list[Any]]
Tables = Mapping[str, Sequence[Sequence[Any]]]
# In a notebook, a table shows at most so many rows and columns.
MOST_SHOWN = 12
MOST_COLUMNS = 16
# Its tables are open until they have filled so many lines, which is about a laptop's screen. The others are folded.
SCREEN_LINES = 24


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


def to_html(title: str, tables: Tables) -> str:
    """The title and the whole tables as HTML."""
    return _block(title, (), [_html_table(name, rows) for name, rows in tables.items()])


def on_one_screen(title: str, tables: Tables, lines: Sequence[str] = (), leading: Sequence[str] = ()) -> str:
    """The title, some lines of text and the tables as HTML for a notebook.

    Large tables are cut, and those that would not fit on the screen are folded. The tables that are named in
    ``leading`` come first, whole and side by side.
    """
    first = {name: tables[name] for name in leading if name in tables}
    parts = [abreast([_html_table(name, rows) for name, rows in first.items()])]
    used = len(lines) + max((len(rows) + 1 for rows in first.values()), default=0)
    for name, rows in ((name, rows) for name, rows in tables.items() if name not in first):
        shown = [row[:MOST_COLUMNS] for row in rows[: MOST_SHOWN + 1]]
        is_cut = len(shown) < len(rows) or len(shown[0]) < len(rows[0])
        caption = name + f" (a part of {len(rows) - 1:,} rows and {len(rows[0]):,} columns)" * is_cut
        used += len(shown) + 1
        if used <= SCREEN_LINES:
            parts.append(_html_table(caption, shown))
        else:
            parts.append(folded(caption, _html_table("", shown)))
    return _block(title, lines, parts)


def abreast(parts: Sequence[str]) -> str:
    """Some pieces of HTML side by side, where there is room."""
    boxes = "".join(f"<div>{each}</div>" for each in parts)
    return f'<div style="display: flex; flex-wrap: wrap; gap: 0 3em">{boxes}</div>'


def folded(summary: str, markup: str, anchor: str = "") -> str:
    """HTML that stays hidden under a line of text until that is clicked. A link can lead to its ``anchor``."""
    named = f' id="{html.escape(anchor)}"' if anchor else ""
    return f"<details{named}><summary>{html.escape(summary)}</summary>\n{markup}</details>"


def _block(title: str, lines: Sequence[str], parts: list[str]) -> str:
    head = f"<p><strong>{html.escape(title)}</strong>{''.join(f'<br>{html.escape(line)}' for line in lines)}</p>"
    return without_mathematics("\n".join([head, *parts]))


def _html_table(caption: str, rows: Sequence[Sequence[Any]]) -> str:
    header, *body_rows = as_texts(rows)
    body = "".join(f"<tr>{_html_cells('td', line)}</tr>\n" for line in body_rows)
    return (
        f"<table>\n<caption>{html.escape(caption)}</caption>\n<thead><tr>{_html_cells('th', header)}</tr></thead>\n"
        f"<tbody>\n{body}</tbody>\n</table>"
    )


def without_mathematics(markup: str) -> str:
    """The HTML in a block whose dollar signs Jupyter does not read as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{markup}\n</div>'


def _html_cells(tag: str, texts: list[str]) -> str:
    return "".join(
        f'<{tag} style="text-align: {"right" if at else "left"}">{html.escape(text)}</{tag}>'
        for at, text in enumerate(texts)
    )
