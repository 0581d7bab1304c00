"""What each column of a table is.

A *key* says what a row is about: its facility, its item or its period. The other columns hold the values of fields.
A heading suggests what a column is, and the cells below it must bear that out. Where doubt remains, the user is asked.
"""

from collections.abc import Collection
from typing import NamedTuple

from owmr.errors import InputError, warn
from owmr.files.sheets import words
from owmr.files.sheets.labels import classify
from owmr.files.sheets.periods import labelled_columns, periods_across, runs_down
from owmr.files.sheets.table import NO_COLUMN, Table, bare
from owmr.files.sheets.vocabulary import ARRIVALS, Target


class FieldColumn(NamedTuple):
    """A column that its heading gives to a field, perhaps for one ``period``, as in "In transit W+1"."""

    field: str
    column: int
    period: str | None = None
    # Whether the value is the facility's, although it stands in the rows of its items.
    of_facility: bool = False


class Columns:
    """Finds the fields and the periods at once. ``take_keys`` finds the other keys.

    Attributes:
        facility, item, depot, period: the column of each, or ``NO_COLUMN``.
        fields: the columns whose heading names a field.
        measures: the columns of numbers whose heading does not. That is one column of quantities, or a column for each
            period (``across`` has their labels), or a column for each facility (``has_facilities_across``).
        meaning: the field of those numbers, unless the column ``field_names`` gives it row by row.
    """

    def __init__(self, table: Table, target: Target, meaning: str = "demand") -> None:
        self.table = table
        self.target = target
        self.meaning = meaning
        self.facility = self.item = self.depot = self.period = NO_COLUMN
        self.has_facilities_across = False
        self.measures: list[int] = []
        # Given labels come first, as they may be words that mean something else.
        self.across = {label: table.claim(at) for label, at in labelled_columns(table, target.labels).items()}
        table.drop_row_numbers()
        named = [at for at in table.find("field", "cost", "measure", "key_figure") if not table.is_numeric(at)]
        names_fields = named and any(map(target.known.field_in, table.sample(named[0])))
        self.field_names = table.claim(named[0], label=True) if names_fields else NO_COLUMN
        self.fields = self._take_fields()
        if not self.across:
            self._take_periods()
        self.measures += self.across.values()

    @property
    def has_demand(self) -> bool:
        return bool(self.measures) and self.meaning == "demand" and self.field_names == NO_COLUMN

    @property
    def lists_sales(self) -> bool:
        """Whether it has demand, and a row for each period of that."""
        return self.has_demand and self.period != NO_COLUMN

    @property
    def has_periods(self) -> bool:
        return bool(self.across) or self.period != NO_COLUMN

    @property
    def lists_places(self) -> bool:
        """Whether it lists the facilities, as a list of sales or of orders does not. A date may stand beside each."""
        is_dated = self.period != NO_COLUMN
        has_quantities = bool(self.measures) or any(each.field in ARRIVALS for each in self.fields)
        return self.facility != NO_COLUMN and not (is_dated and has_quantities)

    def describe(self) -> None:
        """Says what each column that is read became."""
        table = self.table
        roles = [("facility", self.facility), ("item", self.item), ("depot", self.depot), ("period", self.period)]
        roles += [("field", self.field_names), *((each.field, each.column) for each in self.fields)]
        meaning = self.meaning if self.field_names == NO_COLUMN else "values"
        for role, column in (each for each in roles if each[1] != NO_COLUMN):
            heading = words.shown(table.heading(column).value)
            source = repr(heading) if heading else "a column without a heading"
            table.say("Fields", role if heading == role else f"{role} from {source}")
        if self.measures:
            first, last = (repr(words.shown(table.heading(self.measures[at]).value)) for at in (0, -1))
            table.say("Fields", f"{meaning} from {first}" + f" to {last}" * (len(self.measures) > 1))

    def _take_fields(self) -> list[FieldColumn]:
        table = self.table
        known = self.target.known
        found = [
            FieldColumn(key, table.take(role), of_facility=role != key)
            for key in known.columns
            for role in (key, f"facility.{key}")
            if key != "demand" and role in table.roles
        ]
        for column in list(table.unread):
            heading = table.heading(column)
            key = known.field_in(heading.value, loosely=table.is_numeric(column))
            key, period = (key, None) if key else known.field_and_period(heading.value)
            # Above text, "Firm" is a company and "Pack" a kind of wrapping.
            is_text = key in ("firm", "pack_size") and not table.is_numeric(column) and table.sample(column)
            if key and key != "demand" and not is_text:
                if any((each.field, each.period) == (key, period) for each in found):
                    raise table.leave_out({column: f"{key} heads two columns"})
                found.append(FieldColumn(key, table.claim(column), period))
        return found

    # Periods and quantities

    def _take_periods(self) -> None:
        """The periods head columns, or they stand in one column, or the table has none."""
        table = self.table
        across = periods_across(table, self.target.labels)
        headed = table.find(*words.PERIOD)
        quantities = [at for at in self._quantities() if at not in across.values()]
        if across and not (headed and table.find(*words.QUANTITY) and table.find("retailer", *words.FACILITY)):
            is_down = not self.fields and runs_down(table, has_periods_across=True)
            period = (headed or table.unread)[0] if is_down else NO_COLUMN
        else:
            period = NO_COLUMN if self.target.is_steady else self._period_column(headed, quantities)
        if period == NO_COLUMN and across:
            self.across = {label: table.claim(column) for label, column in across.items()}
            return
        if period != NO_COLUMN:
            self.period = table.claim(period, label=True)
            self.has_facilities_across = not self._is_list(quantities)
        if self.has_facilities_across:
            others = [*self._item_columns(), *table.matching(*words.NOTES, *words.CALENDAR)]
            for column in [at for at in table.unread if at not in others and not table.heading(at).blank]:
                if table.is_numeric(column):
                    self.measures.append(table.claim(column))
                elif all(cell.empty for cell in table.cells(column)):
                    warn(f"{table.heading(column).place}: the column is empty, and was not read as a retailer")
        elif period != NO_COLUMN or self.target.is_steady or self.meaning != "demand":
            self._take_quantity(quantities)

    def _quantities(self) -> list[int]:
        """The columns that may hold the quantities. A word such as "sales" may mean money, so it counts last."""
        table = self.table
        if {"quantity", "demand"} & table.roles.keys():
            return table.find("quantity", "demand")
        exact = table.matching(*words.QUANTITY)
        likely = [at for at in table.mentioning(*words.QUANTITY) if table.is_numeric(at) and at not in exact]
        doubtful = table.mentioning(*words.INCIDENTAL)
        sure = sorted(set(exact) - set(table.matching(*words.INCIDENTAL)), key=exact.index)
        return sure + [at for at in likely if at not in doubtful] or exact or likely

    def _period_column(self, headed: list[int], quantities: list[int]) -> int:
        table = self.table
        is_orders = self.meaning in ARRIVALS or (not quantities and any(f.field in ARRIVALS for f in self.fields))
        dated = [at for at in table.unread if table.sample(at) and all(map(_is_date, table.sample(at)))]
        if "period" in table.roles:
            return headed[0]
        if is_orders and (due := [at for at in table.mentioning(*words.DUE) if at in dated or not headed]):
            return due[0]
        if headed:
            if is_orders and words.mentions(table.heading(headed[0]).value, ["order", "ship"]):
                warn(f"{table.heading(headed[0]).place}: these were taken for the dates on which the goods arrive")
            return table.take(*words.PERIOD, label=True)
        if not (quantities or is_orders) or not dated:
            return table.unread[0] if not self.fields and runs_down(table, has_periods_across=False) else NO_COLUMN
        if len(dated) > 1:
            raise table.which("period", "has the periods", dated)
        return dated[0]

    def _is_list(self, quantities: list[int]) -> bool:
        """Whether a table with a column of periods has a row for each facility too, and not a column for each."""
        table = self.table
        if self.fields or self.field_names != NO_COLUMN or table.roles.keys() & {"quantity", "demand"}:
            return True
        if table.find("retailer", *words.FACILITY):
            return True
        keys = [self.period, *self._item_columns(), *table.matching(*words.CALENDAR)]
        others = sorted(set(table.unread) - {*keys, *table.matching(*words.NOTES)})
        texts = [at for at in others if not table.is_numeric(at) and table.distinct(at) > 1]
        if len(others) < 2:
            return False
        if table.matching(*words.QUANTITY, *words.INCIDENTAL) or (quantities and texts):
            return True
        # Where periods are repeated, a column of labels may be what tells the rows apart.
        rows = len(table.rows)
        completes = (table.distinct(*keys, at) == rows >= 2 * table.distinct(at) for at in others[:-1])
        return table.distinct(*keys) < rows and bool(quantities or len(texts) == len(others) - 1 or any(completes))

    def _take_quantity(self, quantities: list[int]) -> None:
        table = self.table
        if self.meaning != "demand" and any(each.field == self.meaning for each in self.fields):
            return
        if len(quantities) == 1:
            self.measures = [table.claim(quantities[0])]
        elif quantities or not self.fields:
            labels = table.matching(*words.FACILITY, *words.ITEM, *words.CALENDAR)
            numbers = [at for at in reversed(table.unread) if table.is_numeric(at) and at not in labels]
            if quantities or (numbers and self.period != NO_COLUMN):
                raise table.which("quantity", "has the quantities", quantities or numbers)

    # Facilities, items and depots

    def take_keys(self, facilities: Collection[str] = (), items: Collection[str] = ()) -> None:
        """Finds those three columns. The arguments are the names that other tables have, as ``bare`` gives them."""
        table = self.table
        products = self._item_columns()
        of_facilities = table.mentioning(*words.FACILITY, *words.DEPOT)
        texts = [at for at in table.unread if at not in of_facilities and not table.is_numeric(at)]
        wanted = [] if table.reading.item is None else [bare(str(table.reading.item))]
        sure = (
            self._holding(products, wanted, least=0)
            or self._holding(products or texts, items)
            or (products if "item" in table.roles else table.matching(*words.SURELY_ITEM))
            or (products if self.target.has_items else [])
        )
        for column in sure:
            table.claim(column, label=True)
        if not self.has_facilities_across:
            self.facility = table.claim(self._facility_column(facilities, sure), label=True)
        if not sure:
            # A brand, say, is the item only if one facility has several.
            who = self.period if self.has_facilities_across else self.facility
            sure = [at for at in products if table.distinct(who, at) > table.distinct(who)]
        self.item = table.claim(max(sure, key=table.distinct, default=NO_COLUMN), label=True)
        table.unread = sorted({*table.unread, *sure} - {self.item})
        if self.target.is_tree and self.facility != NO_COLUMN:
            self.depot = table.take(*words.DEPOT, required=False, label=True)

    def facility_names(self) -> list[str]:
        if self.has_facilities_across:
            return [words.read_name(self.table.heading(column).value) for column in self.measures]
        return self.table.names_in(self.facility)

    def _item_columns(self) -> list[int]:
        """The columns that may hold the items, by their headings."""
        table = self.table
        if "item" in table.roles:
            return table.find("item")
        likely = [at for at in table.mentioning(*words.SURELY_ITEM) if table.is_label(at)]
        return sorted({*table.matching(*words.ITEM), *likely})

    def _holding(self, columns: list[int], names: Collection[str], least: float = 0.5) -> list[int]:
        """The columns that have the most of these names, if those are at least this share of what is in them."""
        own = {at: set(map(bare, self.table.names_in(at))) for at in columns if names}
        counts = {at: sum(name in names for name in each) for at, each in own.items()}
        return [at for at in own if counts[at] == max(counts.values()) >= max(least * len(own[at]), 1)]

    def _facility_column(self, names: Collection[str], items: list[int]) -> int:
        """``names`` are those of other tables, and ``items`` the columns that are sure to have items."""
        table = self.table
        if "retailer" in table.roles:
            return table.take("retailer")
        rows = len(table.rows)
        headed = table.matching(*words.FACILITY)
        likely = [at for at in table.unread if at not in headed and table.names_facilities(at)]
        likely.sort(key=table.distinct, reverse=True)
        is_sales = self.period != NO_COLUMN and bool(self.measures)
        if is_sales:
            # Two stores may share a name, so of a name and a number the one that tells more apart is taken.
            ranked = sorted(headed[:1] + table.matching(*words.STORE), key=table.distinct, reverse=True)
            ranked += headed + likely
        else:
            first = table.unread[:1] if table.unread[:1] < self.measures[:1] or not self.measures else []
            leading = [at for at in first if self._leads_with_names(at, has_rival=bool(headed))]
            ranked = table.find("facility") + leading + headed + likely + first
        # In a list of items, numbers such as pack sizes may be those of stores by chance.
        is_once_each = (len(table.names_in(at)) == rows - table.values(at).count(None) > 1 for at in items)
        lists_items = not self.has_demand and (any(is_once_each) or (rows == 1 and bool(items)))
        ranked = [at for at in ranked if at in (*headed, *likely) or not (lists_items or table.unmodelled(at))]
        if known := self._holding(ranked + [at for at in table.unread if not table.is_numeric(at)], names, 0.1):
            return known[0]

        # Where the rows differ in their period or item, a column whose every value differs only numbers them.
        has_other_key = any(len(table.sample(at)) > 1 for at in [*items, *[self.period] * is_sales])
        sure = table.matching("facility", *words.STORE)
        keys = [at for at in ranked if at in sure or not has_other_key or table.distinct(at) < rows]
        if lists_items and not keys:
            return NO_COLUMN
        is_doubtful = is_sales and not headed and sum(table.distinct(at) > 1 for at in likely) > 1
        if not is_doubtful and (keys or (ranked and not is_sales)):
            # The first column gives way only to one that, with the items, tells the rows apart.
            is_key = keys and (is_sales or keys[0] in sure or table.distinct(keys[0], *items) == rows)
            return keys[0] if is_key else ranked[0]
        if items and not self.has_demand:
            return NO_COLUMN
        if not table.unread:
            raise InputError(f"{table.place()}: the header has no column 'facility'")
        raise table.which("retailer", "names the retailers", ranked or sorted(table.unread, key=table.is_numeric))

    def _leads_with_names(self, column: int, *, has_rival: bool) -> bool:
        """Whether the column comes before all values, and has another name in most rows."""
        table = self.table
        named = [value for value in table.values(column) if value is not None]
        is_depot = has_rival and column in table.matching(*words.DEPOT)
        if is_depot and (self.target.has_depots or len(named) < len(table.rows)):
            return False
        is_first = all(column < at for at in [*self.measures, *(each.column for each in self.fields)])
        return is_first and len(set(named)) == len(named) > len(table.rows) / 2


def _is_date(value: object) -> bool:
    """Whether the value is a period by its own form, as a date or "Week 3" is and a bare number is not."""
    label = classify(words.read_name(value))
    return words.mentions_total(value) or bool(label and (label.named or label.kind in ("week", "month", "day")))
