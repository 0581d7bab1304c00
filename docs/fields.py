"""Prints docs/fields.md from the fields' declarations: ``make docs``."""

from collections import defaultdict

from owmr import problems
from owmr.core.fields import REQUIRED
from owmr.core.schema import At, Field

PLACES = {At.TOP: "top level", At.WAREHOUSE: "warehouse", At.RETAILERS: "retailers", At.FACILITIES: "any facility"}


def default(field: Field) -> str:
    if field.default is REQUIRED:
        return "required"
    if str(field.default) in ("None", "inf", "nan") or isinstance(field.default, dict):
        return "none"
    return str(field.default).lower()


def page() -> str:
    rows = defaultdict(list)
    # The two other names of lot sizing have its fields.
    for name in (each for each in problems.NAMES if each not in ("multi-item", "three-level")):
        for field in problems.load(name).instance._fields:
            also = f" Also headed {field.spellings.replace(' ', ', ').replace('_', ' ')}." * bool(field.spellings)
            cells = (
                f"`{field.name}`",
                PLACES[field.at],
                field.shape.about,
                field.unit,
                default(field),
                field.about + also,
            )
            rows[cells].append(name)
    lines = [
        "# Fields\n",
        "T is the number of periods and N that of retailers. Use any units, but the same ones throughout. An instance",
        "and each facility may also have a `name`. [Problems](problems.md) has the rules that use the fields.\n",
        "| field | of | value | unit | default | meaning | problems |",
        "| --- " * 7 + "|",
        *(f"| {' | '.join(cells)} | {', '.join(rows[cells])} |" for cells in sorted(rows, key=lambda row: row[0])),
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
