"""A job is one solve: what it is, what identifies it, and the record that it leaves."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import owmr
from owmr import problems
from owmr.api import _problem_of
from owmr.core import Instance, Settings
from owmr.errors import InputError
from owmr.experiments.functions import PickledFunction
from owmr.experiments.machines import machine, speed_test, versions
from owmr.solving.first_solve import always_compiling
from owmr.solving.own import function_in

FORMAT = 1
Record = dict[str, Any]


@dataclass(frozen=True, init=False)
class Recipe:
    """The arguments of ``owmr.generate``, which stand for an instance in a job. The worker draws the instance itself.

    Args:
        problem: The problem's name.
        **arguments: The other arguments of ``owmr.generate``. They are checked only when the instance is drawn.

    Attributes:
        problem: The problem's name.
        arguments: The other arguments, as JSON text.

    Examples:
        >>> from owmr.experiments import Recipe
        >>> Recipe("lot-sizing", retailers=2, periods=3)
        Recipe(problem='lot-sizing', arguments='{"periods": 3, "retailers": 2}')
    """

    problem: str
    arguments: str

    def __init__(self, problem: str, **arguments: Any) -> None:
        object.__setattr__(self, "problem", problem)
        object.__setattr__(self, "arguments", _canonical(arguments))

    def instance(self) -> Instance:
        """Draws the instance.

        Returns:
            What ``owmr.generate`` returns for these arguments.

        Raises:
            InputError: ``owmr.generate`` does not take these arguments.

        Examples:
            >>> from owmr.experiments import Recipe
            >>> Recipe("lot-sizing", retailers=2, periods=3).instance().demand.shape
            (2, 3)
        """
        return _drawn(self)

    @property
    def sha256(self) -> str:
        """The hash of the instance's data, in hexadecimal. The instance is drawn to compute it."""
        return _fingerprint(self)

    def describe(self) -> dict[str, Any]:
        """Describes the instance as a run's record does.

        Returns:
            The problem, the arguments and the ``sha256``.

        Examples:
            >>> from owmr.experiments import Recipe
            >>> list(Recipe("lot-sizing", retailers=2, periods=3).describe())
            ['problem', 'periods', 'retailers', 'sha256']
        """
        return {"problem": self.problem, **json.loads(self.arguments), "sha256": self.sha256}


@dataclass(frozen=True)
class Given:
    """An instance from a file. Its data travel with the job, so a worker needs no access to the file."""

    name: str
    sha256: str
    data: str = field(repr=False)

    @classmethod
    def of(cls, name: str, instance: Instance) -> "Given":
        return cls(name, _digest(data := instance.to_dict()), _canonical(data))

    @property
    def problem(self) -> str:
        return json.loads(self.data)["problem"]

    def instance(self) -> Instance:
        return owmr.from_dict(json.loads(self.data))

    def describe(self) -> dict[str, Any]:
        return {"file": self.name, "sha256": self.sha256}


@lru_cache(maxsize=8)
def _drawn(recipe: Recipe) -> Instance:
    return owmr.generate(recipe.problem, **json.loads(recipe.arguments))


@cache
def _fingerprint(recipe: Recipe) -> str:
    return _digest(recipe.instance().to_dict())


@dataclass(frozen=True)
class Job:
    """One solve, for ``Study.run``: an instance, a method and the settings.

    Attributes:
        recipe: A ``Recipe``, an instance, or the path of a file. A file is read at once, and its data travel with the
            job.
        method: A method's name, a function of your own, or "FILE.py:NAME".
        solver: "auto", "gurobi", "highs" or "scip", as for ``owmr.solve``.
        time_limit: The limit in seconds. None means no limit.
        gap: The search stops once (cost - lower bound) / cost is at most this.
        seed: The seed of the method, which is not that of the recipe.
        cuts: Which of its own cuts the solver may use: "all", "none" or "gomory-implied".
        presolve: Whether the solver presolves. None leaves that to the formulation.
        relax: Whether to solve only the formulation's linear relaxation, whose value is the run's ``lp_bound``.
        keep_history: Whether to store the method's bounds at each iteration, which would be most of its record.
        labels: Further columns of the job's row, by name. They do not change its key.
        keep_plan: Whether to keep the instance's best plan in the study's folder plans/. The file is named after the
            label "instance", if there is one.
        without: The names of families of constraints to leave out of the relaxation.

    Raises:
        InputError: ``without`` is given without ``relax``, the instance cannot be read, or the function cannot be
            loaded or pickled. The other settings are checked only when the job runs.

    Examples:
        >>> from owmr.experiments import Job, Recipe
        >>> recipe = Recipe("lot-sizing", retailers=2, periods=3)
        >>> jobs = [Job(recipe, method, time_limit=10, labels={"N": 2}) for method in ("standard", "shortest-path")]
        >>> jobs[0].time_limit
        10
    """

    recipe: Any
    method: Any
    solver: str = "auto"
    time_limit: float | None = 60
    gap: float = 1e-6
    seed: int = 0
    cuts: str = "all"
    presolve: bool | None = None
    relax: bool = False
    keep_history: bool = False
    labels: dict[str, Any] = field(default_factory=dict)
    keep_plan: bool = False
    without: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.without and not self.relax:
            raise InputError("without: only an LP bound can leave constraints out; give relax=True")
        if not isinstance(given := self.recipe, Recipe | Given):
            instance = owmr.read(Path(given)) if isinstance(given, str | os.PathLike) else given
            _problem_of(instance)
            object.__setattr__(self, "recipe", Given.of(instance.name or instance.problem, instance))
        if (function := function_in(self.method)) is not None:
            object.__setattr__(self, "method", PickledFunction.of(function))

    def is_of(self, method: str) -> bool:
        """Tells whether the job uses a method.

        Args:
            method: Any of the method's names, or the name of a function of your own.

        Returns:
            True if that is the job's method.

        Examples:
            >>> from owmr.experiments import Job, Recipe
            >>> Job(Recipe("lot-sizing"), "shortest-path").is_of("SP")
            True
        """
        if isinstance(self.method, PickledFunction):
            return self.method.name == method
        same = (each for each in problems.load(self.recipe.problem).methods if each.answers_to(method))
        return any(each.answers_to(self.method) for each in same)

    def settings(self) -> dict[str, Any]:
        """Gives the settings that identify the job, together with its instance.

        Returns:
            The method and its settings by name, without the labels. For a function of your own, "code" is the hash of
            all that it depends on.

        Examples:
            >>> from owmr.experiments import Job, Recipe
            >>> Job(Recipe("lot-sizing"), "standard", time_limit=5).settings()["time_limit"]
            5.0
        """
        settings = {key: value for key, value in vars(self).items() if key not in ("recipe", "labels")}
        # A setting at its default may be left out, so that adding one does not rename every stored record.
        settings = {key: value for key, value in settings.items() if value or not key.startswith(("keep_", "without"))}
        if isinstance(self.method, PickledFunction):
            settings |= {"method": self.method.name, "code": self.method.digest}
        return settings | {"time_limit": None if self.time_limit is None else float(self.time_limit)}

    def key(self) -> str:
        """Gives the name under which the job's record is stored.

        Returns:
            24 hexadecimal digits. They change with the instance's data and with every setting, so a record never
            serves another solve.

        Examples:
            >>> from owmr.experiments import Job, Recipe
            >>> recipe = Recipe("lot-sizing", retailers=2, periods=3)
            >>> Job(recipe, "standard").key() == Job(recipe, "standard", labels={"N": 2}).key()
            True
            >>> Job(recipe, "standard").key() == Job(recipe, "standard", seed=1).key()
            False
        """
        return _digest([self.recipe.sha256, self.settings()])[:24]

    def run(self) -> dict[str, Any]:
        """Solves the job in this process, and stores nothing. A study's workers call this.

        Returns:
            The job's ``record``. With ``keep_plan`` it also has the result with its plan, under "whole".

        Raises:
            InputError: A setting is not valid.
            NotApplicable: The method or the solver cannot take the instance.
            SolverError: The method or the solver failed.

        Examples:
            >>> from owmr.experiments import Job, Recipe
            >>> Job(Recipe("lot-sizing", retailers=2, periods=3), "standard").run()["result"]["status"]
            'optimal'
        """
        instance = self.recipe.instance()
        method = self.method.load() if isinstance(self.method, PickledFunction) else self.method
        settings = {key: getattr(self, key) for key in ("solver", "time_limit", "gap", "seed", "cuts", "presolve")}
        if self.relax:
            return self.record(_relaxation(instance, method, self.without, **settings))
        with always_compiling():
            result = owmr.solve(instance, method, **settings, progress=False).to_dict()
        if not self.keep_history:
            result["details"].pop("history", None)
        # The recipe and the settings give the plan again; storing it would multiply the size of the runs.
        record = self.record({key: value for key, value in result.items() if key not in ("format", "problem", "plan")})
        return record | {"whole": result} if self.keep_plan and result["plan"] else record

    def failure(self, reason: str) -> dict[str, Any]:
        """Makes the record of a run that failed.

        Args:
            reason: What went wrong.

        Returns:
            The job's ``record``, with the status "failed".

        Examples:
            >>> from owmr.experiments import Job, Recipe
            >>> Job(Recipe("lot-sizing", retailers=2, periods=3), "standard").failure("out of memory")["result"]
            {'status': 'failed', 'message': 'out of memory'}
        """
        return self.record({"status": "failed", "message": reason})

    def record(self, result: dict[str, Any]) -> dict[str, Any]:
        """Makes the record that a study stores for a run of this job.

        Args:
            result: The run's figures by name, with at least its "status".

        Returns:
            The result, with the job's key, instance and settings, the versions, the machine, and the time of day.

        Examples:
            >>> from owmr.experiments import Job, Recipe
            >>> job = Job(Recipe("lot-sizing", retailers=2, periods=3), "standard")
            >>> job.record({"status": "no-plan"})["key"] == job.key()
            True
        """
        return {
            "format": FORMAT,
            "key": self.key(),
            "instance": self.recipe.describe(),
            "settings": self.settings(),
            "result": result,
            "versions": versions(),
            "machine": machine(),
            "speed_test_ms": speed_test(),
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        }


def _relaxation(instance: Instance, method: Any, without: tuple[str, ...], **arguments: Any) -> dict[str, Any]:
    settings = Settings.checked(**arguments)
    with settings.licence:
        formulation = owmr.formulate(instance, method)
        outcome = formulation._lp_bound(settings.for_demand(instance._demands()), formulation._without(without))
    return {
        "status": "infeasible" if outcome.infeasible else "unfinished" if outcome.bound is None else "optimal",
        "lp_bound": None if outcome.infeasible else outcome.bound,
        "solver": outcome.solver,
        "seconds": settings.clock.seconds,
        "cpu_seconds": settings.clock.cpu_seconds,
    }


def _canonical(data: Any) -> str:
    return json.dumps(data, sort_keys=True, default=lambda scalar: scalar.item())


def _digest(data: Any) -> str:
    return hashlib.sha256(_canonical(data).encode()).hexdigest()
