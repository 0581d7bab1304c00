"""The command line. Whatever is slow to import is imported by the command that needs it."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import owmr
from owmr import problems
from owmr.core.errors import InputError, NotApplicable, SolverError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = _parser().parse_args(arguments)
        status: int = options.command(options)
        sys.stdout.flush()
        return status
    except (InputError, NotApplicable) as error:
        return _fail(error, BAD_INPUT)
    except SolverError as error:
        return _fail(error, FAILED)
    except MemoryError:
        return _fail("out of memory", FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE


def _fail(reason: object, status: int) -> int:
    print(f"owmr: {reason}", file=sys.stderr)
    return status


def _solve(options: argparse.Namespace) -> int:
    from owmr.files.writing import check_data_name, save_data, to_json

    # A name that cannot be used should be refused before a long solve, not after it.
    if options.output:
        check_data_name(options.output)
        if options.output.resolve() == options.file.resolve():
            raise InputError(f"{options.output}: the result would overwrite the instance")
    if options.plot:
        from owmr.plots.style import check_picture_name, save_figure

        check_picture_name(options.plot)
    instance = _read(options)
    result = owmr.solve(instance, options.method, options.solver, options.time_limit, options.gap, options.seed)
    print(to_json(result.to_dict()) if options.json else result)
    if options.output:
        save_data(result.to_dict(), options.output)
    if options.plot and result.plan is not None:
        save_figure(result.plot(), options.plot)
    return FAILED if result.plan is None else DONE


def _check(options: argparse.Namespace) -> int:
    from owmr.files.reading import parse_json, read_text
    from owmr.files.report import describe_check

    instance = _read(options)
    try:
        check = owmr.check(instance, parse_json(read_text(options.plan)))
    except InputError as error:
        raise InputError(f"{options.plan}: {error}") from None
    print(describe_check(check))
    return DONE if check.feasible else FAILED


def _methods(options: argparse.Namespace) -> int:
    instance = _read(options) if options.file else None
    only = instance.problem if instance else options.problem
    for name in [only] if only else problems.NAMES:
        methods = problems.load(name).methods
        print(name)
        for method in methods:
            if instance is None or method.obstacle(instance) is None:
                aliases = f" (also {', '.join(method.aliases)})" if method.aliases else ""
                print(f"  {method.name:<{max(len(each.name) for each in methods)}}  {method.summary}{aliases}")
    return DONE


def _generate(options: argparse.Namespace) -> int:
    from owmr.files.writing import save_data, to_json

    design = _assignments(options.set, "problem", "retailers", "periods", "seed")
    data = owmr.generate(options.problem, options.retailers, options.periods, options.seed, **design).to_dict()
    if options.output:
        save_data(data, options.output)
    else:
        print(to_json(data))
    return DONE


def _reproduce(options: argparse.Namespace) -> int:
    from owmr.experiments.driver import reproduce

    done = reproduce(options.what, options.profile, options.output, options.workers, options.solver, options.instances)
    return DONE if done else FAILED


def _read(options: argparse.Namespace) -> "owmr.Instance":
    return owmr.read(options.file, options.problem, **_assignments(options.set, "path", "problem"))


def _assignments(settings: list[str], *reserved: str) -> dict[str, Any]:
    values = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: expected KEY=VALUE")
        if key in reserved:
            raise InputError(f"--set {setting}: {key} has an argument of its own")
        try:
            values[key] = json.loads(value)
        except ValueError:
            values[key] = value
    return values


def _seconds(value: str) -> float | None:
    try:
        return None if value.lower() == "none" else float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected seconds or 'none', found {value!r}") from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="owmr", description="One-warehouse multi-retailer planning.")
    parser.add_argument("--version", action="version", version=f"owmr {owmr.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Any, summary: str) -> argparse.ArgumentParser:
        # Abbreviated flags would stop working whenever a flag is added.
        added = commands.add_parser(function.__name__[1:], help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(command=function)
        return added

    def reads_instance(added: argparse.ArgumentParser, nargs: Any = None) -> None:
        added.add_argument("file", metavar="FILE", type=Path, nargs=nargs, help="an instance")
        added.add_argument("--problem", help="the problem, in place of the file's own")
        added.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="set a top-level field")

    solve = command(_solve, "find a plan for an instance")
    reads_instance(solve)
    solve.add_argument("--method", default="auto", help="see 'owmr methods' (default: auto)")
    solve.add_argument("--solver", default="auto", help="gurobi, highs, scip or auto (default)")
    solve.add_argument("--time-limit", type=_seconds, default=60.0, metavar="SECONDS", help="or 'none' (default: 60)")
    solve.add_argument("--gap", type=float, default=1e-6, help="relative gap that counts as optimal (default: 1e-6)")
    solve.add_argument("--seed", type=int, default=0, help="for the method's random choices")
    solve.add_argument("--json", action="store_true", help="print the result as JSON")
    solve.add_argument("--output", type=Path, metavar="FILE", help="also save the result (.json)")
    solve.add_argument("--plot", type=Path, metavar="FILE", help="draw the plan (.png, .svg or .pdf)")

    check = command(_check, "price a plan and name each violation")
    reads_instance(check)
    check.add_argument("plan", metavar="PLAN", type=Path, help="a plan, or a saved result")

    reads_instance(command(_methods, "list the methods, or those that apply to an instance"), "?")

    generate = command(_generate, "draw an instance by its paper's recipe")
    generate.add_argument("problem", metavar="PROBLEM", help=", ".join(problems.NAMES))
    generate.add_argument("--retailers", type=int, metavar="N")
    generate.add_argument("--periods", type=int, metavar="T")
    generate.add_argument("--seed", type=int, default=0, metavar="K")
    generate.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="set a factor of the recipe")
    generate.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")

    reproduce = command(_reproduce, "regenerate the papers' tables; an interrupted run goes on where it stopped")
    reproduce.add_argument(
        "what", nargs="*", metavar="STUDY or TABLE", help="such as lot-sizing or solyali-3.2 (default: all)"
    )
    reproduce.add_argument("--profile", default="quick", help="smoke, quick (default), standard or paper")
    reproduce.add_argument("--output", type=Path, metavar="DIR", help="default: results/PROFILE")
    reproduce.add_argument("--workers", type=int, metavar="K", help="solves at a time (default: one for each core)")
    reproduce.add_argument("--solver", help="one solver for all tables (default: each study's open solver)")
    reproduce.add_argument(
        "--instances", type=Path, metavar="DIR", help="the public routing instances (default: drawn)"
    )
    return parser
