"""What planners' data often hold and owmr does not model, so that a message can say so."""

import re

_KINDS = {
    "a minimum order value; min_order is a quantity of one item": "min(imum)?(order|purchase)(value|amount)",
    "backorders apart from stock; take them off the stock on hand, and give a shortage_cost": "back(log|order)s?(qty)?",
    "lost sales; with a shortage_cost, demand waits": "lostsales?.*",
    "uncertain demand": (
        "servicelevel|fillrate|(demand)?(std(dev)?|stdev|sigma|variance|standarddeviation)|reorder(point|level)"
    ),
    "shelf life": ".*shelflife.*|expir.*|spoilage.*|bestbefore.*",
    "time windows": "timewindow.*|servicetime",
    "a holding cost as a share of value; give holding_cost in money": (
        "(holding|carrying|interest)(cost)?(rate|percent|pct)"
    ),
}


def unmodelled(name: str) -> str | None:
    """If a key or a heading names something that owmr does not model, a sentence that says so."""
    key = re.sub(r"[\W_]", "", name.casefold())
    if re.fullmatch("min(imum)?(qty|quantity).*", key):
        return (
            "this is ambiguous: in a reordering rule it is a stock level, which is safety_stock here, "
            "and otherwise a minimum order, which is min_order"
        )
    return next((f"owmr does not model {kind}" for kind, words in _KINDS.items() if re.fullmatch(words, key)), None)
