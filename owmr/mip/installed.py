"""Which solvers this installation has."""

from importlib import metadata

from owmr.runtime.licence import Licence

PACKAGES = {"gurobi": "gurobipy", "highs": "highspy", "scip": "pyscipopt"}


def describe_solvers() -> list[str]:
    lines = []
    for solver, package in PACKAGES.items():
        try:
            lines.append(
                f"{solver}: {package} {metadata.version(package)}" + (_licence() if solver == "gurobi" else "")
            )
        except metadata.PackageNotFoundError:
            lines.append(f"{solver}: {package} is not installed")
    return lines


def _licence() -> str:
    with Licence() as licence:
        if licence.failure:
            return f", with no working licence: {licence.failure}"
        if limit := licence.size_limit:
            return f"; {limit}" + ", for non-production use only" * ("free" in limit)
        return ", with a full licence"
