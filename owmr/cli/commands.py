"""What each command does. Whatever is slow to import is imported by the command that needs it."""

import argparse
import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import owmr
from owmr import problems
from owmr.errors import InputError

# The exit statuses.
DONE = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def solve(options: argparse.Namespace) -> int:
    from owmr.files.report import describe_instance
    from owmr.files.writing import check_output_name, to_json

    # A name that cannot be used should be refused before a long solve, not after it.
    _keep(options.file, options.output, "the instance")
    if options.plot:
        from owmr.plots.style import check_picture_name, save_figure

        check_picture_name(options.plot)
    # What a user's method prints must not enter the answer.
    with redirect_stdout(sys.stderr):
        instance = _read(options)
        if options.output:
            check_output_name(options.output, instance)
        result = owmr.solve(instance, options.method, **_how_to_solve(options))
    try:
        print(to_json(result.to_dict()) if options.json else f"{describe_instance(result.instance)}\n\n{result}")
    finally:
        if options.output:
            owmr.write(result, options.output)
        if options.plot and result.plan is not None:
            save_figure(result.plot(), options.plot)
    return FAILED if result.plan is None else DONE


def _keep(inputs: list[Path], output: Path | None, what: str) -> None:
    if output and output.exists() and any(map(output.samefile, filter(Path.exists, inputs))):
        raise InputError(f"{output}: the result would overwrite {what}")


def _how_to_solve(options: argparse.Namespace) -> dict[str, Any]:
    return {key: getattr(options, key) for key in ("solver", "time_limit", "gap", "seed", "progress", "threads")}


def check(options: argparse.Namespace) -> int:
    from owmr.files.report import describe_check
    from owmr.files.writing import check_output_name

    _keep(options.file, options.output, "the instance")
    _keep([options.plan], options.output, "the edited plan, and whatever else is in its file; give another name")
    instance = _read(options)
    if options.output:
        check_output_name(options.output, instance)
    # The options that read the instance need not fit a plan that owmr wrote, so they are only a second try.
    try:
        plan = owmr.read_plan(instance, options.plan)
    except InputError:
        plan = owmr.read_plan(instance, options.plan, encoding=options.encoding, decimal=options.decimal)
    found = owmr.check(instance, plan)
    try:
        print(describe_check(found))
    finally:
        if options.output:
            owmr.write(plan, options.output)
    return DONE if found.feasible else FAILED


def compare(options: argparse.Namespace) -> int:
    from owmr.files.report import describe_comparison

    with redirect_stdout(sys.stderr):
        table = owmr.compare(_read(options), options.method, **_how_to_solve(options))
    print(table.reset_index().to_json(orient="records", indent=2) if options.json else describe_comparison(table))
    return DONE if table.cost.notna().any() and "failed" not in table.status.tolist() else FAILED


def init(options: argparse.Namespace) -> int:
    from owmr.cli.starter import copy_out

    written, kept = copy_out(options.folder)
    print(f"Wrote {len(written)} files to {options.folder}. To open them: jupyter lab {options.folder}")
    for path in kept:
        print(f"Kept your {path}")
    return DONE


def methods(options: argparse.Namespace) -> int:
    instance = _read(options) if options.file else None
    only = instance.problem if instance else options.problem
    for name in [only] if only else problems.NAMES:
        listed = problems.load(name).methods
        print(name)
        for method in listed:
            if instance is None or method.obstacle(instance) is None:
                aliases = f" (also {', '.join(method.aliases)})" if method.aliases else ""
                print(f"  {method.name:<{max(len(each.name) for each in listed)}}  {method.summary}{aliases}")
    return DONE


def generate(options: argparse.Namespace) -> int:
    from owmr.files.writing import to_json

    design = _assignments(options.set, "problem", "retailers", "periods", "seed")
    instance = owmr.generate(options.problem, options.retailers, options.periods, options.seed, **design)
    if options.output:
        owmr.write(instance, options.output)
    else:
        print(to_json(instance.to_dict()))
    return DONE


def reproduce(options: argparse.Namespace) -> int:
    from owmr.experiments import driver

    succeeded = driver.reproduce(
        options.what,
        options.profile,
        driver.Folders(options.output, options.instances, options.notebooks),
        driver.Solving(options.solver, options.workers, options.scheduler, options.mode, options.method),
        dry_run=options.dry_run,
    )
    return DONE if succeeded else FAILED


def course(options: argparse.Namespace) -> int:
    from owmr.experiments import driver

    return DONE if driver.course(options.output) else FAILED


def benchmark(options: argparse.Namespace) -> int:
    from owmr.experiments import driver

    parameters = {
        key: getattr(options, key) for key in ("sources", "time_limit", "gap", "seeds", "values", "solver", "profile")
    }
    parameters |= {
        "methods": options.method,
        "mode": "force" if options.force else "resume",
        "reading": _reading(options),
    }
    output = options.output or Path("results", "benchmark")
    succeeded = driver.benchmark(parameters, output, options.workers, options.scheduler, options.notebook)
    return DONE if succeeded else FAILED


def _read(options: argparse.Namespace) -> "owmr.Instance":
    return owmr.read(options.file, **_reading(options))


def _reading(options: argparse.Namespace) -> dict[str, Any]:
    how = {
        key: getattr(options, key)
        for key in ("problem", "encoding", "decimal", "sheet", "missing", "duplicates", "column", "item", "dates")
    }
    return {key: value for key, value in how.items() if value} | _assignments(options.set, "path", *how)


def _assignments(settings: list[str], *reserved: str) -> dict[str, Any]:
    """The values of ``--set KEY=VALUE`` by key: as JSON where they are that, and else as text."""
    values = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: expected KEY=VALUE")
        if key in reserved:
            raise InputError(f"--set {setting}: {key} has an argument of its own")
        try:
            values[key] = json.loads(value)
        except (ValueError, RecursionError):
            values[key] = value
    return values
