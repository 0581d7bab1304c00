"""Our method for lot sizing: the Lagrangian decomposition, with a large neighbourhood search where there are limits.

method.py decides what runs, and for how long. commodities.py and supply.py turn an instance into the decomposition's
input. completion.py turns its answers into plans, and plans.py repairs and improves those. subproblems.py solves what
is left once the warehouse's orders are fixed, in part by the MIP of fixed_orders.py. recombination.py puts the depots'
plans together anew. docs/decomposition.md describes it all. Under a buyer's rules, buying.py runs another engine.
"""

from functools import partial

from . import baselines
from .baselines import decentralized
from .method import decomposition, one_retailer, quickest_model

each_item = partial(baselines.each_item, decomposition)

__all__ = ["decentralized", "decomposition", "each_item", "one_retailer", "quickest_model"]
