"""The set-up decomposition: an exact method for retailers that share a warehouse's set-up costs.

Each set-up cost is split into a share for each retailer. With its shares to pay, a retailer's cheapest plan is a
shortest path, and the sum of those paths is a lower bound. ``sweeps`` improves the shares, and ``search`` branches
on the set-ups that the retailers still disagree about. docs/decomposition.md tells more.
"""

from owmr.algorithms.decomposition.blocks import in_blocks
from owmr.algorithms.decomposition.networks import MOST_ARCS, Networks, Sources, Stock, holding_until
from owmr.algorithms.decomposition.search import cheapest_paths, decompose, single_retailer, split_setups
from owmr.algorithms.decomposition.two_stages import in_two_stages

__all__ = [
    "MOST_ARCS",
    "Networks",
    "Sources",
    "Stock",
    "cheapest_paths",
    "decompose",
    "holding_until",
    "in_blocks",
    "in_two_stages",
    "single_retailer",
    "split_setups",
]
