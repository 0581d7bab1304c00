"""The layout of the instances of Gruson et al. (2019)."""

import csv
from pathlib import Path
from typing import Any

from owmr.core import fields
from owmr.errors import InputError
from owmr.files.benchmarks import NETWORKS, Lines


def read_public(lines: Lines) -> dict[str, Any] | None:
    """The sizes; then for each facility a label and its holding cost, its fixed costs and, for a retailer, demand."""
    if len(lines.first) != 5 or len(lines.second) != 2:
        return None
    sizes = lines.numbers("retailers, periods, an id, plants and depots", 5)
    retailers, periods, depots = (lines.count(sizes[at]) for at in (0, 1, 4))
    lines.expect("plants:", 1, sizes[3])
    fields.limit_cells(retailers + depots, periods)
    facilities: list[dict[str, Any]] = []
    for name in [
        "the plant",
        *(f"depot {d + 1}" for d in range(depots)),
        *(f"retailer {i + 1}" for i in range(retailers)),
    ]:
        holding_cost = lines.number(lines.words(f"the label and holding cost of {name}", 2)[1], 2)
        facilities.append(
            {"holding_cost": holding_cost, "fixed_cost": lines.numbers(f"the fixed costs of {name}", periods)}
        )
        if name.startswith("retailer"):
            facilities[-1]["demand"] = lines.numbers(f"the demand of {name}", periods)
    lines.finish()
    counts = _counts(lines.given.pop("network", None), lines.folder / NETWORKS, retailers, depots)
    served = (d for d, count in enumerate(counts, 1) for _ in range(count))
    shops = [each | {"depot": d} for each, d in zip(facilities[depots + 1 :], served, strict=True)]
    return {"warehouse": facilities[0], "depots": facilities[1 : depots + 1], "retailers": shops}


def _counts(network: Any, table: Path, retailers: int, depots: int) -> list[int]:
    """The file does not say who serves whom. Retailers go to the depots in order, so many to each."""
    if not fields.is_list(network):
        rows = (
            csv.reader(table.read_text(encoding="utf-8-sig", errors="replace").splitlines()) if table.is_file() else ()
        )
        known = {row[0]: row[3].split() for row in rows if row[1:3] == [str(retailers), str(depots)] and row[3:]}
        if network is None or not known:
            named = f"--set network={' or '.join(known)}, or " * bool(known)
            raise InputError(
                f"the file does not say which depot serves a retailer; give {named}each depot's count of retailers, as "
                f"in --set network=[10,40]"
            )
        short = {"balanced": "bal", "unbalanced": "unbal"}.get(network, network)
        network = [
            int(each) if each.isdecimal() else each
            for each in known[fields.choice(network if network in known else short, "", "network", known)]
        ]
    counts = [fields.whole_number(each, "network") for each in fields.entries(network, "network", "depot", depots)]
    if sum(counts) != retailers:
        raise InputError(f"network: the counts add up to {sum(counts)}, and there are {retailers} retailers")
    return counts
