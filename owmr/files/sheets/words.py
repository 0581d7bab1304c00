"""The words that head columns and name rows, however they are spelt."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time
from functools import lru_cache
from numbers import Real
from typing import Any


def _listed(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# What ``--column`` may say that a column is, beside a field.
ROLES = _listed("retailer period item quantity ignore depot delivery_days")
FACILITY = _listed("facility retailer name location site store shop customer outlet branch store_name")
FACILITY += tuple(f"{word}_{key}" for word in FACILITY[:-1] for key in ("name", "id", "no", "nbr", "number", "code"))
FACILITY += _listed(
    "filiale tienda magasin loja negozio kunde sucursal winkel sklep магазин 门店 店舗 ship_to restaurant"
)
# These are stores for certain, as a name, a location or a customer need not be.
STORE = tuple(word for word in FACILITY if word.startswith(("retailer", "store", "shop", "outlet", "branch")))
DEPOT = _listed("depot served_by dc distribution_centre distribution_center hub depot_name depot_id supplied_by")
# What the date of an open order is called if it is that of its arrival.
DUE = _listed("due eta arrival arrives expected promised delivery receipt")
DATE = _listed("date order_date sales_date sale_date invoice_date transaction_date delivery_date ship_date")
DATE += _listed("posting_date business_date datum fecha дата 日期 日付")
PARTS = {
    "week": _listed("week wk kw woche semana semaine"),
    "month": _listed("month monat mes mois"),
    "day": _listed("day tag dia jour"),
    "quarter": _listed("quarter"),
    "year": _listed("year jahr ano annee fiscal_year"),
}
PERIOD = ("period", *DATE, *(word for part in ("week", "month", "day", "quarter") for word in PARTS[part]))
PERIOD += _listed("week_start week_ending week_of week_commencing ds data timestamp datetime time") + PARTS["year"]
# The parts of a date, which beside it say nothing new.
CALENDAR = (*PERIOD, *_listed("weekday day_of_week week_no week_number wm_yr_wk"))
QUANTITY = _listed("quantity demand qty units units_sold unit_sales quantity_sold qty_sold sales_quantity sales_qty")
QUANTITY += _listed("order_qty order_quantity qty_shipped units_shipped total_units sales_units cartons cases pallets")
QUANTITY += _listed("pieces menge absatz cantidad unidades quantite qte quantidade quantita aantal ilość количество")
QUANTITY += _listed("销量 数量 volume forecast sold sales weekly_sales ventas")
# A table that is called so holds demand.
DEMAND = _listed("demand forecast sales sold facilities")
# Where these are no product, as a store's brand may be, they are not in the first group.
SURELY_ITEM = tuple(
    f"{word}{key}"
    for word in ("item", "sku", "product", "article", "material", "part", "artikel", "produkt", "producto", "produit")
    for key in ("", "_id", "_no", "_nbr", "_number", "_code", "_name", "_description")
)
SURELY_ITEM += _listed("upc ean gtin stock_code")
ITEM = (*SURELY_ITEM, "brand", "family", "dept")
# A sales export's columns that have no bearing on a plan.
INCIDENTAL = _listed("id index price unit_price sell_price revenue sales amount value turnover margin profit discount")
INCIDENTAL += _listed(
    "promo promotion onpromotion holiday is_holiday customers invoice invoice_no order_id transaction_id"
)
INCIDENTAL += _listed("order_no order_number invoice_number net_sales gross_sales sales_amount umsatz preis")
# A heading that ends so has labels below it, even if they are numbers.
CODES = _listed("id no nbr number code type status category location")
# Text that says what a row's numbers mean: in any table, and among one store's sales.
MEASURES = _listed("unit uom unit_of_measure einheit currency")
KINDS = _listed("status order_status type transaction_type category description measure scenario version")
STATISTICS = _listed("average avg mean median min max")
NOTES = _listed("note notes comment comments remark remarks description readme about info")
# The other words for a total may also be names, as Soma is.
_SURELY_TOTALS = "totals?|sum|sub ?total|grand ?total|summe|gesamt|totale|totaal|somme|suma|razem|итого|всего|合計|合计"
_TOTALS = _SURELY_TOTALS + "|(gesamt|zwischen)summe|gesamtergebnis|insgesamt|totales|totaux|(sub|eind)totaal|soma|summa"
_TOTALS += "|totalt|ogołem|celkem|osszesen|toplam|yhteensa|ukupno|jumlah|συνολο|итог|разом|всього|المجموع"
_TOTALS += "|总计|總計|小計|小计|합계|총계|소계"
_WAREHOUSES = (
    r"warehouse|wh|depot|[cr]?dc|hub|plant|factory|central|distribution|supplier|\w*lager|entrepot|almacen|armazem"
)
_WAREHOUSES += "|magazzino|magazijn|magazyn|склад"


def squeezed(value: Any) -> str:
    """Without letter case, accents, spacing, punctuation, or a unit in brackets. What is in quotation marks is no word.

    >>> squeezed(" Holding Cost (€/unit)")
    'holdingcost'
    """
    return "" if is_quoted(value) else spaced(re.sub(r"(?<=.)[(\[].*[)\]]\W*$", "", shown(value))).replace(" ", "")


@lru_cache(maxsize=10_000)
def spaced(text: str) -> str:
    """The words alone, in lower case and without accents."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", letters)))


def is_quoted(value: Any) -> bool:
    return isinstance(value, str) and value.startswith('"')


def match(value: Any, words: Iterable[str]) -> str | None:
    return _by_key(tuple(words)).get(squeezed(value))


@lru_cache(maxsize=1000)
def _by_key(words: tuple[str, ...]) -> dict[str, str]:
    return {squeezed(word): word for word in reversed(words)}


def mentions(value: Any, words: Iterable[str]) -> bool:
    """Whether one of the words is among those of the value.

    >>> mentions("QtyOrdered", ["qty"]), mentions("Stores", ["store"])
    (True, False)
    """
    return any(phrase in _by_key(tuple(words)) for phrase in phrases(value))


def ends_with(value: Any, words: Iterable[str]) -> bool:
    return bool(match(value, words) or any(match(last, words) for last in _words_of(value)[-1:]))


def phrases(value: Any) -> list[str]:
    """Each run of up to three of the value's words, without spaces. The longest come first."""
    found = _words_of(value)
    return ["".join(found[at : at + n]) for n in (3, 2, 1) for at in range(len(found) - n + 1)]


def _words_of(value: Any) -> list[str]:
    return [] if is_quoted(value) else spaced(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", shown(value))).split()


def some(names: Sequence[str], most: int = 3, show: Callable[[str], str] = repr) -> str:
    """The first few names, for a message, each as ``show`` writes it."""
    return ", ".join(map(show, names[:most])) + f" and {len(names) - most:,} more" * (len(names) > most)


def is_total(value: Any, *, surely: bool = False) -> bool:
    totals = _SURELY_TOTALS if surely else f"{_TOTALS}|all"
    return bool(re.fullmatch(f"({totals})(demand|quantity|units)?", squeezed(value)))


def mentions_total(value: Any) -> bool:
    pattern = f"(^| )({_TOTALS})( |$)|^all$|[合総总總小][計计]"
    return not is_quoted(value) and bool(re.search(pattern, spaced(shown(value))))


def names_warehouse(value: Any) -> bool:
    return bool(re.search(rf"(^| )({_WAREHOUSES})\d*( |$)", spaced(shown(value))))


def shown(value: Any) -> str:
    """A cell's value as a name or a label."""
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(float(value)))
    return "" if value is None else str(value)


def read_name(value: Any) -> str:
    """Undoes ``written_name``, and the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    text = shown(value)
    if re.fullmatch(r'".*"', text):
        try:
            return str(json.loads(text))
        except ValueError:
            return text
    return re.sub(r"^'(?=[=+\-@])", "", text)


def written_name(name: str, *, special: bool = False) -> str:
    """A name that a sheet would lose, or that a reader would take for something else, goes in quotation marks."""
    awkward = name != name.strip() or not name.isprintable() or name[:1] in "\"'#" or is_total(name)
    return json.dumps(name, ensure_ascii=not name.isprintable()) if awkward or special else name
