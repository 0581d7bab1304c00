"""The commands' arguments."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

import owmr
from owmr import problems
from owmr.cli import commands
from owmr.errors import InputError


def _seconds(value: str) -> float | None:
    try:
        return None if value.lower() == "none" else float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected seconds or 'none', found {value!r}") from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from owmr.experiments.machines import SOURCE, versions
        from owmr.mip.installed import describe_solvers

        print(f"owmr {owmr.__version__}", *describe_solvers(), f"source: {versions()[SOURCE]}", sep="\n")
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="owmr", description="One-warehouse multi-retailer planning.")
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show the version, the solvers and Gurobi's licence"
    )
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Any, summary: str) -> argparse.ArgumentParser:
        # Abbreviated flags would stop working whenever a flag is added.
        added = subparsers.add_parser(function.__name__, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(command=function)
        return added

    def reads_instance(added: argparse.ArgumentParser, nargs: str = "+") -> None:
        added.add_argument(
            "file", metavar="FILE", type=Path, nargs=nargs, help="JSON, or tables to join: CSV, Parquet or workbooks"
        )
        reading(added)

    def reading(added: argparse.ArgumentParser) -> None:
        added.add_argument("--problem", help="the problem, in place of the file's own")
        added.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="set a field: one at the top level, warehouse.FIELD or retailers.FIELD",
        )
        added.add_argument("--encoding", help="of a text file, such as cp1250 (default: found out)")
        added.add_argument("--decimal", metavar="MARK", help="a table's decimal mark, . or , (default: found out)")
        added.add_argument("--sheet", help="the workbook's sheet that lists the facilities")
        added.add_argument(
            "--missing",
            help="zero: absent rows, empty cells and skipped dates have no demand; skip: skipped dates are no periods",
        )
        added.add_argument("--duplicates", metavar="sum", help="add the rows of one retailer and period")
        added.add_argument(
            "--column",
            action="append",
            metavar="ROLE=HEADER",
            help="a role is retailer, period, item, depot, quantity, delivery_days, a field, or ignore",
        )
        added.add_argument("--item", metavar="NAME", help="take this item out of a table of several")
        added.add_argument("--dates", metavar="ORDER", help="day-first or month-first (default: found out)")

    def solves(added: argparse.ArgumentParser, seconds: float) -> None:
        reads_instance(added)
        limits(added, seconds)
        added.add_argument("--seed", type=int, default=0, help="for the method's random choices")
        added.add_argument("--threads", type=int, default=1, metavar="K", help="the most that a solver may use")
        added.add_argument("--json", action="store_true", help="print JSON")
        added.add_argument("--quiet", action="store_false", dest="progress", help="do not show a long solve as it goes")

    def batch(added: argparse.ArgumentParser, output: str) -> None:
        added.add_argument(
            "--profile", default="quick", help="a table's sizes: smoke, quick (default), standard or paper"
        )
        added.add_argument("--output", type=Path, metavar="DIR", help=f"default: results/{output}")
        added.add_argument("--workers", type=int, metavar="K", help="solves at a time (default: one for each core)")
        added.add_argument("--scheduler", metavar="ADDRESS", help="send the solves to this Dask scheduler")

    def limits(added: argparse.ArgumentParser, seconds: float) -> None:
        added.add_argument("--solver", default="auto", help="gurobi, highs, scip or auto (default)")
        added.add_argument(
            "--time-limit", type=_seconds, default=seconds, metavar="SECONDS", help=f"or 'none' (default: {seconds:g})"
        )
        added.add_argument(
            "--gap", type=float, default=1e-6, help="relative gap that counts as optimal (default: 1e-6)"
        )

    solve = command(commands.solve, "find a plan for an instance")
    solves(solve, 60)
    solve.add_argument("--method", default="auto", help="see 'owmr methods', or FILE.py:NAME (default: auto)")
    solve.add_argument(
        "--output", type=Path, metavar="FILE", help="also save the plan (.json, .xlsx, .csv, .html, .md or .tex)"
    )
    solve.add_argument("--plot", type=Path, metavar="FILE", help="draw the plan (.png, .svg or .pdf)")

    check = command(commands.check, "price a plan and name each violation")
    reads_instance(check)
    check.add_argument("plan", metavar="PLAN", type=Path, help="a plan as --output saves it, edited or not")
    check.add_argument(
        "--output", type=Path, metavar="NEW", help="save the plan anew, with its stock, costs, actions and broken rules"
    )

    compare = command(
        commands.compare, "set the methods side by side, with the saving over each facility planning for itself"
    )
    solves(compare, 10)
    compare.add_argument("--method", action="append", help="may be repeated (default: all that apply)")

    reads_instance(command(commands.methods, "list the methods, or those that apply to an instance"), "*")

    generate = command(commands.generate, "draw an instance by its paper's recipe")
    generate.add_argument("problem", metavar="PROBLEM", help=", ".join(problems.NAMES))
    generate.add_argument("--retailers", type=int, metavar="N")
    generate.add_argument("--periods", type=int, metavar="T")
    generate.add_argument("--seed", type=int, default=0, metavar="K")
    generate.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="set a factor of the recipe")
    generate.add_argument("--output", type=Path, metavar="FILE", help=".json or .xlsx (default: standard output)")

    command(commands.init, "copy the notebooks, examples and published tables out, to edit").add_argument(
        "folder", metavar="DIR", type=Path
    )

    command(commands.course, "write executed copies of the lessons, figures and all").add_argument(
        "--output", type=Path, default=Path("results", "course"), metavar="DIR", help="(default: results/course)"
    )

    reproduce = command(
        commands.reproduce, "regenerate the papers' tables; an interrupted run goes on where it stopped"
    )
    reproduce.add_argument(
        "what", nargs="*", metavar="STUDY or TABLE", help="such as lot-sizing or solyali-3.2 (default: all)"
    )
    batch(reproduce, "PROFILE")
    reproduce.add_argument("--method", action="append", default=[], help="with --force: solve only this method anew")
    reproduce.add_argument("--solver", help="one solver for all tables (default: each study's open solver)")
    reproduce.add_argument(
        "--instances", type=Path, metavar="DIR", help="the public routing instances (default: drawn)"
    )
    reproduce.add_argument(
        "--notebooks", type=Path, metavar="DIR", help="your own copy of notebooks/studies, from init"
    )
    reproduce.add_argument("--dry-run", action="store_true", help="only count each table's solves and core-hours")
    modes = reproduce.add_mutually_exclusive_group()
    for mode, summary in [
        ("force", "solve anew, whatever is stored"),
        ("tables-only", "rebuild the tables from stored runs"),
    ]:
        modes.add_argument(f"--{mode}", action="store_const", dest="mode", const=mode, default="resume", help=summary)

    benchmark = command(commands.benchmark, "run methods on many instances, and report as a paper would; it resumes")
    benchmark.add_argument(
        "sources", nargs="+", metavar="SOURCE", help="a file, a folder, or a table such as solyali-3.2"
    )
    benchmark.add_argument("--method", action="append", required=True, help="a name or FILE.py:NAME; may be repeated")
    limits(benchmark, 60)
    benchmark.add_argument("--seeds", type=int, default=1, metavar="K", help="runs of each method on each instance")
    benchmark.add_argument(
        "--values", metavar="FILE[:COLUMN]", help="best known costs (default: the folder's values.csv)"
    )
    batch(benchmark, "benchmark")
    benchmark.add_argument("--notebook", type=Path, metavar="FILE", help="your own copy of notebooks/benchmark.ipynb")
    benchmark.add_argument("--force", action="store_true", help="solve anew, whatever is stored")
    reading(benchmark)
    return parser
