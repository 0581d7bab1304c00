import re
import runpy
import shlex
import shutil
import sys
from glob import glob

import nbformat
import pytest

import owmr
from owmr import cli, problems
from owmr.experiments.catalogue import PROFILES
from owmr.runtime.shipped import shipped
from tests.support import NO_GUROBI

PAGES = [shipped("README.md"), *sorted(shipped("docs").rglob("*.md"))]


def blocks(language):
    found = [
        block
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    ]
    assert found
    return found


(MINE,) = (block for block in blocks("python") if block.startswith("# mine.py"))


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(shipped("data"), tmp_path / "data")
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "block", [each for each in blocks("python") if each != MINE], ids=lambda block: block.splitlines()[-1][:30]
)
def test_a_python_example_runs(block, in_a_clone, capsys):
    if "SLURMCluster" in block:
        pytest.skip("needs Slurm")
    if "to_gurobi()\n" in block and NO_GUROBI:
        pytest.skip(NO_GUROBI)
    exec(block, {})
    assert (printed := capsys.readouterr().out)
    assert "optimal" in printed or "result.status" not in block


def test_the_commands_run(in_a_clone):
    for line in (line for block in blocks("sh") for line in block.splitlines() if line.startswith("owmr ")):
        words = shlex.split(line, comments=True)[1:]
        arguments = [each for word in words for each in (sorted(glob(word)) if "*" in word else [word])]
        if arguments[0] in ("reproduce", "benchmark"):
            # These take minutes to weeks. They have tests of their own.
            assert cli.make_parser().parse_args(arguments).profile in PROFILES
        else:
            assert cli.main(arguments) == 0, line


def test_the_documented_instances_are_valid(tmp_path):
    for language in ("json", "csv"):
        for block in blocks(language):
            (path := tmp_path / f"a.{language}").write_text(block)
            assert owmr.solve(owmr.read(path)).status == "optimal"


def links_in(root, *patterns):
    """The files and folders that the pages and notebooks link to."""
    for page in (page for pattern in patterns for page in root.glob(pattern) if ".ipynb_checkpoints" not in page.parts):
        text = page.read_text(encoding="utf-8")
        if page.suffix == ".ipynb":
            text = "\n".join(cell.source for cell in nbformat.reads(text, 4).cells if cell.cell_type == "markdown")
        yield from ((page.parent / link).resolve() for link in re.findall(r"\]\(([^)#]+)[^)]*\)", text))


def test_every_link_leads_somewhere_in_jupyters_root():
    (root,) = re.findall(r"jupyter lab (\S+)", shipped("Makefile").read_text())
    folders = ("docs", "notebooks", "results/course", "results/standard")
    links = set(
        links_in(shipped(), "README.md", *(f"{each}/**/*.{end}" for each in folders for end in ("md", "ipynb")))
    )
    assert shipped("docs", "models", "fleet.md") in links
    assert [link for link in links if not (link.exists() and link.is_relative_to(shipped(root)))] == []


def test_every_link_leads_somewhere_in_a_folder_made_by_init(tmp_path):
    assert cli.main(["init", str(tmp_path)]) == 0
    links = set(links_in(tmp_path, "**/*.md", "**/*.ipynb"))
    assert {tmp_path / "docs/routing.md", tmp_path / "source/owmr/engines/decomposition/passes.py"} <= links
    assert [link for link in links if not (link.is_file() and link.is_relative_to(tmp_path))] == []


@pytest.mark.parametrize("problem", problems.NAMES)
def test_each_problem_has_an_example_and_its_methods_are_documented(problem):
    assert owmr.solve(owmr.read(shipped("data", "examples", f"{problem}.json"))).gap < 0.0607
    heading = "lot-sizing" if problem in ("multi-item", "three-level") else problem
    section = shipped("docs", "problems.md").read_text(encoding="utf-8").split(f"## {heading}\n")[1].split("\n## ")[0]
    assert [method.name for method in problems.load(problem).methods if f"`{method.name}`" not in section] == []


def test_the_table_of_fields_is_up_to_date():
    page = runpy.run_path(shipped("docs", "fields.py"))["page"]()
    assert shipped("docs", "fields.md").read_text(encoding="utf-8") == page + "\n", "run make docs"


def test_the_example_exports_are_those_of_their_recipe(tmp_path):
    runpy.run_path(shipped("docs", "example.py"))["write"](tmp_path)
    files = list(tmp_path.rglob("*.csv"))
    assert len(files) == 6
    for file in files:
        assert shipped("data", "examples", file.relative_to(tmp_path)).read_text() == file.read_text(), "run make docs"


def test_the_readers_map_gives_about_the_true_lengths():
    page = shipped("docs", "architecture.md")
    listed = re.findall(r"\]\(([^)]+\.py)\) (\d+)", page.read_text(encoding="utf-8"))
    assert listed
    for link, lines in listed:
        assert len((page.parent / link).read_text(encoding="utf-8").splitlines()) == pytest.approx(
            int(lines), rel=0.2
        ), link
