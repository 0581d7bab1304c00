"""The fields and sheets of all problems, so that a table meant for one is not misread as another's."""

from collections.abc import Mapping

from owmr.core import SERIES, At, Field, Instance
from owmr.files.sheets import words


class Vocabulary:
    def __init__(self, kinds: Mapping[str, type[Instance]]) -> None:
        self.kinds = kinds
        fields = [field for kind in kinds.values() for field in kind._fields if field.shape.cell]
        self.columns = {field.name: field for field in in_column_order(fields)}
        self.settings = {field.name: field for field in fields if field.at is At.TOP}
        self.by_period = list({field.name: None for field in fields if field.shape is SERIES})
        self.sheets = {sheet.name: sheet for kind in kinds.values() for sheet in kind._layout.sheets}
        self.headings = (*self.columns, *words.FACILITY, "period", "quantity", "received", "interval")


def in_column_order(fields: list[Field]) -> list[Field]:
    """The facilities' fields, with the costs first and the demand last."""
    listed = (field for field in fields if field.at is not At.TOP and field.shape.cell)
    return sorted(listed, key=lambda field: (field.name == "demand", field.shape is not SERIES))
