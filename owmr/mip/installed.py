"""Which solvers this installation has."""

from importlib import metadata

from owmr.mip import gurobi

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
    found = gurobi.licence()
    if found.failure:
        return f", with no working licence: {found.failure}"
    if found.size_limited:
        return f", with the free licence: {gurobi.FREE_LIMIT:,} variables and constraints, non-production use only"
    return ", with a full licence"
