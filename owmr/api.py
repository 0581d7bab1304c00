"""The calls that users make."""

import gc
import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from owmr import problems
from owmr.core import Check, Instance, Plan, Result, Section, Settings, fields
from owmr.core.instance import DEFAULT_PROBLEM, check_format
from owmr.core.result import conclude, plan_in
from owmr.errors import InputError, NotApplicable, UnknownKey, unknown, warn
from owmr.files.reading import PlanText, read_content
from owmr.files.sheets.edits import note_edits
from owmr.files.sheets.instances import instance_from_sheets
from owmr.files.sheets.options import Reading, listed_roles
from owmr.files.sheets.questions import with_all_questions
from owmr.files.sheets.sales import sales_in
from owmr.files.sheets.sources import Sheet, frame_sheets
from owmr.files.sheets.vocabulary import Vocabulary
from owmr.files.writing import save
from owmr.mip import Formulation
from owmr.problems.problem import Problem
from owmr.runtime.clock import remote
from owmr.runtime.kernel import announcing_compilation
from owmr.runtime.progress import interruptible, is_interactive, showing
from owmr.runtime.shipped import shipped
from owmr.solving.own import Function


def read(
    path: str | Path | Sequence[str | Path],
    problem: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    missing: str | None = None,
    duplicates: str | None = None,
    column: Mapping[str, Any] | Sequence[str] | None = None,
    item: str | int | None = None,
    dates: str | None = None,
    **top_level: Any,
) -> Instance:
    """Reads an instance from a file, or from several tables that are joined by their keys.

    The file may be JSON, a table (.csv, .tsv, .xlsx or .parquet) or a public benchmark instance (.dat or .prp).
    docs/files.md describes the layouts, and docs/fields.md the fields.

    Args:
        path: The file, or a list of files with tables. DataFrames are taken too, as by ``from_frame``.
        problem: The problem, such as "truckload". By default it is the file's own, or else "lot-sizing".
        encoding: The encoding of a text file, such as "cp1250". By default it is found out.
        decimal: A table's decimal mark, "." or ",". By default it is found out.
        sheet: The name of the workbook's sheet that lists the facilities.
        missing: With "zero", absent rows, empty demand cells and skipped dates have no demand. With "skip", skipped
            dates are not periods. "skip,zero" says the second of skipped dates and the first of the rest.
        duplicates: With "sum", the rows of one retailer and period are added up.
        column: The header of the column that has each role, as a dict or a list of "ROLE=HEADER". A role is
            "retailer", "period", "item", "depot", "quantity", "delivery_days", the name of a field, or "ignore".
            TABLE:HEADER is a column of one file or sheet alone.
        item: The one item to take out of a table of several.
        dates: "day-first" or "month-first". By default it is found out.
        **top_level: Fields to set or replace. Those of the whole instance go by their names, as in
            ``truck_capacity=20``. Those of the facilities go as in ``**{"retailers.holding_cost": 0.7}``.

    Returns:
        The instance.

    Raises:
        InputError: The file cannot be read, can be read in several ways, or does not hold a valid instance. The
            message has all the questions that the tables raise, and keywords that would settle them.

    Warns:
        InputWarning: The file was read on an assumption, or its data are unlikely to be what was meant.

    Examples:
        >>> import owmr, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "shops.json")
        ...     owmr.write(owmr.example("lot-sizing"), path)
        ...     instance = owmr.read(path, **{"warehouse.fixed_cost": 200})
        >>> instance.fixed_cost[:, 0].tolist()
        [200.0, 45.0, 60.0, 30.0]
    """
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    is_one_file = len(paths) == 1 and isinstance(paths[0], str | PathLike)
    given = top_level | ({} if problem is None else {"problem": problem})
    how: dict[str, Any] = {"decimal": decimal, "sheet": sheet, "missing": missing, "duplicates": duplicates}
    how |= {"column": listed_roles(column), "item": item, "dates": dates}
    reading = Reading(**how)
    with _in_file(paths[0]) if is_one_file else nullcontext(), _without_collecting():
        content = (
            read_content(Path(paths[0]), encoding, _vocabulary(), given) if is_one_file else _sheets(paths, encoding)
        )
        if isinstance(content, tuple):
            # For a table, warehouse={"fixed_cost": 200} means the same as "warehouse.fixed_cost".
            for group in ("warehouse", "retailers", "depots"):
                if isinstance(given.get(group), Mapping):
                    given |= {f"{group}.{name}": value for name, value in given.pop(group).items()}

            def from_sheets(options: dict[str, Any]) -> tuple[Instance, Reading]:
                own = Reading(**{key: options[key] for key in how}, takes_roles=True)
                fields_given = {key: value for key, value in options.items() if key not in how}
                return instance_from_sheets(content, fields_given, _vocabulary(), _with_dotted, own), own

            instance, reading = with_all_questions(from_sheets, how | given)
        elif isinstance(content, PlanText):
            raise InputError("this is a plan in the DIMACS layout, not an instance")
        elif item is not None or column:
            raise InputError("--item and --column are for tables, and this is none")
        else:
            instance = _with_dotted({**Section(content, "instance").data, **given})
    for key in sorted(given.keys() - {"problem"}):
        reading.say("Fields", f"{key} as set")
    for doubt in instance._doubts():
        warn(doubt)
    object.__setattr__(instance, "_understood", reading.understood)
    return instance


def _sheets(sources: list[Any], encoding: str | None) -> tuple[Sheet, ...]:
    """The tables in some files and DataFrames. If there are several of those, each table knows where it is from."""
    if not sources:
        raise InputError("the list of files is empty")
    names = [Path(each).name for each in sources if isinstance(each, str | PathLike)]
    sheets: list[Sheet] = []
    for number, source in enumerate(sources, 1):
        if not isinstance(source, str | PathLike):
            sheets += [replace(each, file=f"table {number}" if sources[1:] else None) for each in frame_sheets(source)]
            continue
        with _in_file(source):
            if not isinstance(content := read_content(Path(source), encoding, _vocabulary(), {}), tuple):
                raise InputError("only tables can be read together, and this is none")
            if not content:
                raise InputError("the workbook is empty")
        name = Path(source).name if names.count(Path(source).name) == 1 else str(source)
        sheets += [replace(each, file=name, is_alone=len(content) == 1) for each in content]
    return tuple(sheets)


def from_frame(frames: Any, problem: str | None = None, *, decimal: str | None = None, **top_level: Any) -> Instance:
    """Makes an instance from pandas DataFrames that are laid out as the tables of a file are.

    Args:
        frames: A DataFrame, a list of them, or a dict of them by sheet name.
        problem: The problem, such as "truckload". By default it is the tables' own, or else "lot-sizing".
        decimal: The decimal mark of numbers that are given as text, "." or ",". By default it is found out.
        **top_level: The other keywords of ``read``: how to read the table, and fields to set or replace.

    Returns:
        The instance.

    Raises:
        InputError: ``frames`` is a file's name, can be read in several ways, or does not hold a valid instance.

    Examples:
        >>> import owmr, pandas as pd
        >>> sales = pd.DataFrame({"retailer": ["A", "A", "B", "B"], "period": [1, 2, 1, 2], "demand": [5, 7, 3, 4]})
        >>> costs = {"warehouse.fixed_cost": 50, "warehouse.holding_cost": 1, "retailers.holding_cost": 2}
        >>> owmr.from_frame(sales, **costs).demand.tolist()
        [[5.0, 7.0], [3.0, 4.0]]
    """
    if isinstance(frames, str | PathLike):
        raise InputError("expected a DataFrame, or a dict of them by sheet name; owmr.read takes a file's name")
    return read(frames, problem, decimal=decimal, **top_level)


def _with_dotted(given: Mapping[str, Any]) -> Instance:
    """The instance, with each key such as ``retailers.fixed_cost`` given to those facilities."""
    data = dict(given)
    for key in given:
        owner, dot, name = key.partition(".")
        if not dot:
            continue
        kind = problems.load(data.get("problem", DEFAULT_PROBLEM)).instance
        value = data.pop(key)
        if fields.choice(owner, key, "group", ("warehouse", *kind._groups)) == "warehouse":
            data[owner] = kind._with_field(Section(data.get(owner, {}), owner), name, value)
        else:
            listed = fields.entries(data.get(owner), owner, owner.removesuffix("s"))
            data[owner] = [kind._with_field(Section(each, owner), name, value) for each in listed]
    return from_dict(data)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Turns the garbage collector off. With a million rows in memory it would take longer than the reading."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def write(what: Instance | Plan | Result, path: str | Path) -> None:
    """Saves an instance, a plan or a result. The file is written whole or not at all, and replaces one of that name.

    Args:
        what: An instance, a result with its plan, or a plan. That is saved with its costs and the rules that it breaks.
        path: The file, whose ending gives the format. A .json, .xlsx, .csv or .tsv file can be read back, and a
            .html, .md or .tex file is a document. A result of inventory routing may also be saved as .txt, in the
            layout of the DIMACS challenge. Missing folders are made.

    Raises:
        InputError: ``what`` is none of those three, the ending is unknown, the format has no place for
            some of the data, or the file cannot be written.

    Examples:
        >>> import owmr, tempfile
        >>> instance = owmr.example("truckload")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     owmr.write(instance, f"{folder}/towels.xlsx")
        ...     owmr.read(f"{folder}/towels.xlsx") == instance
        True
    """
    if not isinstance(what, Instance | Plan | Result):
        raise InputError(f"expected an instance, a plan or a result to write, not a {type(what).__name__}")
    save(what, Path(path))


def read_plan(instance: Instance, path: str | Path, *, encoding: str | None = None, decimal: str | None = None) -> Plan:
    """Reads a plan that ``write`` has saved, edited or not. It need not be feasible: ``check`` tells whether it is.

    Args:
        instance: The instance that the plan is for.
        path: A JSON file, a CSV file, a workbook or, for inventory routing, a text in the DIMACS layout.
        encoding: The encoding of a text file. By default it is found out.
        decimal: A table's decimal mark, "." or ",". By default it is found out.

    Returns:
        The plan.

    Raises:
        InputError: The file cannot be read, holds no plan, or does not fit the instance's facilities and periods.

    Examples:
        >>> import owmr, tempfile
        >>> instance = owmr.example("lot-sizing")
        >>> result = owmr.solve(instance, "decentralized")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     owmr.write(result, f"{folder}/plan.csv")
        ...     plan = owmr.read_plan(instance, f"{folder}/plan.csv")
        >>> plan.to_dict() == result.plan.to_dict()
        True
    """
    _problem_of(instance)
    with _in_file(path):
        content = read_content(Path(path), encoding, _vocabulary())
        if isinstance(content, tuple):
            plan = plan_in(instance, instance._layout.read_plan(content, instance, Reading(decimal)))
            note_edits(content, plan, Reading(decimal))
            return plan
        if isinstance(content, PlanText):
            content = instance._layout.from_text(content, instance)
        return plan_in(instance, content)


@cache
def _vocabulary() -> Vocabulary:
    return Vocabulary({name: problems.load(name).instance for name in problems.NAMES})


@contextmanager
def _in_file(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: {error.args[0]}",)
        raise error from None


def from_dict(data: Mapping[str, Any]) -> Instance:
    """Makes an instance from data in the layout of the JSON files.

    Args:
        data: A dict with a "warehouse", a list of "retailers", the "problem" unless that is "lot-sizing", and any
            fields of the whole instance. docs/fields.md lists the fields, and ``owmr.example(problem).to_dict()``
            shows the layout. Arrays may stand for lists.

    Returns:
        The instance.

    Raises:
        InputError: The problem or a key is unknown, a required field is missing, or a value is not allowed.

    Examples:
        >>> import owmr
        >>> owmr.from_dict({"warehouse": {"fixed_cost": 60}, "retailers": [{"demand": [10, 20], "holding_cost": 1}]})
        <lot-sizing instance: 1 retailer, 2 periods>
    """
    top = Section(data, "instance")
    check_format(top)
    kind = problems.load(top.data.get("problem", DEFAULT_PROBLEM)).instance
    try:
        return kind._parse(top)
    except UnknownKey as error:
        is_own_field = any(field.name == error.key for field in kind._fields)
        if not is_own_field and (elsewhere := _vocabulary().others_with(error.key, kind.problem)):
            raise InputError(f"{error.place}: {kind.problem} does not model {error.key!r}{elsewhere}") from None
        raise InputError(str(error)) from None


def example(problem: str) -> Instance:
    """Gives a small, made-up instance of a problem.

    Args:
        problem: The problem's name. ``help(owmr)`` lists them.

    Returns:
        The instance, which is the same at each call.

    Raises:
        InputError: The problem is unknown.

    Examples:
        >>> import owmr
        >>> owmr.example("fleet")
        <fleet instance 'two fuel tankers': 3 retailers, 5 periods, 2 vehicles>
    """
    return read(shipped("data", "examples", f"{problems.load(problem).instance.problem}.json"))


def generate(
    problem: str,
    retailers: int | None = None,
    periods: int | None = None,
    seed: int = 0,
    *,
    recipe: str = "paper",
    **design: Any,
) -> Instance:
    """Draws a random instance. The same arguments give the same instance on every machine and in every release.

    Args:
        problem: The problem's name. ``help(owmr)`` lists them.
        retailers: The number of retailers. By default it is the recipe's own.
        periods: The number of periods. By default it is the recipe's own. Constant demand has no periods.
        seed: The seed of the random numbers, a whole number from 0.
        recipe: "paper" follows the experiments of the problem's paper. "planner", which only some problems have,
            draws data like a planner's: constant costs, stock on hand, and stores of very different sizes.
        **design: The recipe's other factors, which docs/problems.md describes.

    Returns:
        The instance.

    Raises:
        InputError: The problem, the recipe or a factor is unknown, or a value is not allowed. The message for an
            unknown name lists the known ones.

    Examples:
        >>> import owmr
        >>> owmr.generate("lot-sizing", retailers=5, periods=8, seed=1, static_demand=True).demand.shape
        (5, 8)
    """
    loaded = problems.load(problem)
    recipes = {"paper": loaded.generate}
    if loaded.planner is not None:
        recipes["planner"] = loaded.planner
    draw = recipes[fields.choice(recipe, "", f"recipe of {problem}", recipes)]
    sizes = {"retailers": retailers, "periods": periods}
    arguments = design | {key: fields.whole_number(n, key, least=1) for key, n in sizes.items() if n is not None}
    known = inspect.signature(draw).parameters
    for key in arguments:
        if key not in known:
            raise unknown(f"factor of the {problem} recipe", key, known)
    return from_dict({"problem": problem} | draw(seed=fields.whole_number(seed, "seed"), **arguments))


def solve(
    instance: Instance,
    method: str | Function = "auto",
    solver: str = "auto",
    time_limit: float | None = 60,
    gap: float = 1e-6,
    seed: int = 0,
    *,
    start: Plan | Result | Mapping[str, Any] | None = None,
    cuts: str = "all",
    presolve: bool | None = None,
    progress: bool | None = None,
    threads: int = 1,
    gurobi_env: Any = None,
) -> Result:
    """Finds a plan, checks it and prices it.

    An infeasible instance is not an error, and neither is a search that ends without a plan: the result's ``status``
    says so. Ctrl-C ends one of our methods early, and the result then has the best plan so far.

    Args:
        instance: The instance to solve.
        method: One of the names that ``methods`` lists, a function of your own, or "FILE.py:NAME" for a function in
            a file. The method "auto" takes every instance. ``Answer`` describes a function of your own.
        solver: "gurobi", "highs" or "scip", for a method that needs one. "auto" is Gurobi if its licence takes the
            model, and otherwise HiGHS, or SCIP for a model with subtour cuts.
        time_limit: The limit in seconds, which covers building the model. None means no limit.
        gap: The search stops once (cost - lower bound) / cost is at most this.
        seed: The seed of the method's and the solver's random numbers, from 0 to 2,000,000,000.
        start: A feasible plan, in any form that ``check`` takes. The result is never worse. A MIP solver begins from
            it, but a heuristic may not: the routing search never reads it.
        cuts: Which of its own cuts the solver may use: "all", "none" or "gomory-implied".
        presolve: Whether the solver presolves. None leaves that to the formulation.
        progress: Whether a long solve shows its cost and bound on standard error. With None it does at a terminal
            and in a notebook.
        threads: The most threads that a solver or one of our methods may use.
        gurobi_env: Your own ``gurobipy.Env``, or a dict of the parameters for one.

    Returns:
        The result. Its cost is what ``check`` gives for the plan, and never a solver's objective.

    Raises:
        InputError: An argument is not valid, the method is unknown, or ``start`` is not feasible.
        NotApplicable: The method cannot take this instance, or the solver "gurobi" cannot take its model.
        SolverError: The solver or the method failed, its plan breaks a rule, or its bound is above the plan's cost.

    Examples:
        >>> import owmr
        >>> instance = owmr.example("lot-sizing")
        >>> result = owmr.solve(instance, "standard", solver="highs", time_limit=30)
        >>> result.status, round(result.cost, 2)
        ('optimal', 1445.0)
    """
    chosen = _problem_of(instance).method(method)
    settings = Settings.checked(solver, time_limit, gap, seed, cuts, presolve, threads, gurobi_env)
    settings = settings.for_demand(instance._demands())
    if start is not None:
        settings = replace(settings, start=_feasible_plan(instance, start, "start"))
    if (follower := remote.get()) is not None:
        follower.progress = settings.progress
    shown = is_interactive() if progress is None else fields.flag(progress, "progress")
    with (
        settings.licence,
        announcing_compilation(progress is not False),
        nullcontext() if chosen.own else interruptible(),
        showing(settings.progress, settings.clock) if shown else nullcontext(),
    ):
        return conclude(instance, chosen.name, settings, chosen.solve(instance, settings))


def check(instance: Instance, plan: Plan | Result | Mapping[str, Any]) -> Check:
    """Prices a plan, and names each rule that it breaks. It uses arithmetic alone, and no solver.

    Args:
        instance: The instance whose costs and rules apply. The plan may have been made for another of the same size.
        plan: A plan or a result, or either as a dict.

    Returns:
        The costs by kind, and the violations. An infeasible plan is priced too.

    Raises:
        InputError: The plan does not have the instance's shape, or the result holds no plan.

    Examples:
        >>> import owmr
        >>> instance = owmr.from_dict({"warehouse": {"fixed_cost": 60}, "retailers": [{"demand": [10, 20]}]})
        >>> owmr.check(instance, {"orders": [30, 0], "shipments": [[10, 20]]}).cost
        60.0
        >>> owmr.check(instance, {"orders": [25, 0], "shipments": [[10, 15]]}).violations
        ['retailer 1, period 2: is 5 short of demand']
    """
    _problem_of(instance)
    return instance._check(plan_in(instance, plan))


def roll(result: Result | Plan, periods: int = 1, demand: Any = None) -> Instance:
    """Gives the lot-sizing instance as it stands after the first periods of a plan, to be planned anew.

    Its horizon is that much shorter, and its initial stock is the closing stock. What has been sent and has not yet
    arrived becomes ``receipts``, whose fixed and unit costs are sunk.

    Args:
        result: A result, or a plan such as an edited one from ``read_plan``.
        periods: The number of periods that have passed. At least one must be left.
        demand: What was really sold in them. By default it is the forecast. It is an array shaped like
            ``instance.demand[..., :periods]``, or a table: a DataFrame or a file, in any layout that ``read`` takes.
            For one period, the table needs no dates. Rows with the same keys are added, and an absent one is zero.

    Returns:
        The new instance.

    Raises:
        InputError: The result has no plan, ``periods`` or ``demand`` does not fit the instance, or more was sold or
            sent than a stock point had. A retailer with a ``shortage_cost`` may sell more, and starts with backorders.
        NotApplicable: The plan is of another problem.

    Warns:
        InputWarning: The table has no row for something that was forecast to sell.

    Examples:
        >>> import owmr
        >>> shop = {"demand": [10, 20, 30], "initial_stock": 12, "lead_time": 1, "holding_cost": 1}
        >>> result = owmr.solve(owmr.from_dict({"warehouse": {"holding_cost": 1}, "retailers": [shop]}))
        >>> following = owmr.roll(result, demand=[[7]])
        >>> following.initial_stock.tolist(), following.receipts[1].tolist()
        ([0.0, 5.0], [18.0, 0.0])
    """
    from owmr.problems.lot_sizing import rolling
    from owmr.problems.lot_sizing.instance import LotSizing

    if not isinstance(result, Result | Plan):
        raise InputError(f"expected a result or a plan to roll forward, not a {type(result).__name__}")
    instance = result.instance
    if not isinstance(instance, LotSizing):
        raise NotApplicable(f"only lot sizing can be rolled forward, as {instance.problem} does not model receipts")
    plan = plan_in(instance, result)
    if (periods := fields.whole_number(periods, "periods", least=1)) >= instance.periods:
        raise InputError(f"periods: after {periods} of the plan's {instance.periods} periods, none is left")
    sales = None
    if isinstance(demand, str | PathLike) or hasattr(demand, "columns"):
        sales = sales_in(_sheets([demand], None), instance, periods, _vocabulary())
    elif demand is not None:
        sales = rolling.sales_from_array(instance, periods, demand)
    return rolling.rolled(instance, plan, periods, sales)


def methods(instance: Instance) -> list[str]:
    """Lists the methods that apply to an instance. The command ``owmr methods`` says what each one does.

    Args:
        instance: The instance. A method whose assumptions it does not meet is left out.

    Returns:
        The names, each of which ``solve`` takes as its ``method``.

    Raises:
        InputError: ``instance`` is not an instance.

    Examples:
        >>> import owmr
        >>> "standard" in owmr.methods(owmr.example("lot-sizing"))
        True
    """
    return [method.name for method in _problem_of(instance).methods if method.obstacle(instance) is None]


def formulate(instance: Instance, method: str = "standard") -> Formulation:
    """Builds a method's mixed-integer model, to bound, export or extend.

    Args:
        instance: The instance.
        method: The name of a method that is a formulation, such as "standard" or "shortest-path".

    Returns:
        The model, unsolved.

    Raises:
        InputError: ``instance`` is not an instance, or the method is unknown.
        NotApplicable: The method is not a formulation, or cannot take this instance.

    Examples:
        >>> import owmr
        >>> owmr.formulate(owmr.example("lot-sizing"), "standard")
        <formulation: 96 variables, 64 constraints>
    """
    problem = _problem_of(instance)
    chosen = problem.method(method)
    if chosen.formulate is None:
        models = ", ".join(each.name for each in problem.methods if each.formulate) or "none"
        raise NotApplicable(f"{chosen.name} is not a formulation; those of {instance.problem} are: {models}")
    chosen.require(instance)
    return chosen.formulate(instance)


def to_zero_inventory(instance: Instance, plan: Plan | Result | Mapping[str, Any]) -> Plan:
    """Changes a plan of the problem "discounts" so that each retailer orders only when it has run out.

    This is the transformation of Chan et al. (2002), section 3. It raises the cost by at most a third, and by at
    most 1/4.6 if no tariff varies over time.

    Args:
        instance: An instance of "discounts" whose warehouse has an incremental tariff.
        plan: A feasible plan, in any form that ``check`` takes.

    Returns:
        The zero-inventory-ordering plan.

    Raises:
        InputError: The plan does not have the instance's shape, or is not feasible.
        NotApplicable: The instance is of another problem, or the warehouse's tariff is not incremental.

    Examples:
        >>> import owmr
        >>> tariff = {"kind": "all-unit", "breaks": [0, 45], "rates": [4, 2]}
        >>> retailer = {"demand": [30, 60], "holding_cost": 1, "tariff": tariff}
        >>> instance = owmr.from_dict({"problem": "discounts", "warehouse": {}, "retailers": [retailer]})
        >>> owmr.to_zero_inventory(instance, {"orders": [45, 45], "shipments": [[45, 45]]}).to_dict()
        {'orders': [30, 60], 'shipments': [[30, 60]]}
    """
    from owmr.problems.discounts.instance import Discounts, concave_warehouse
    from owmr.problems.discounts.transformation import to_zio

    if not isinstance(instance, Discounts):
        raise NotApplicable(f"the transformation is for discounts, not {_problem_of(instance).instance.problem}")
    if reason := concave_warehouse(instance):
        raise NotApplicable(f"the transformation does not apply: {reason}")
    return to_zio(instance, _feasible_plan(instance, plan, "plan"))


def _feasible_plan(instance: Instance, given: Any, place: str) -> Any:
    plan = plan_in(instance, given)
    if broken := instance._check(plan).violations:
        raise InputError(f"{place}: the plan is not feasible: {broken[0]}")
    return plan


def _problem_of(instance: Any) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance from owmr.read or owmr.from_dict, not a {type(instance).__name__}")
    return problems.load(instance.problem)
