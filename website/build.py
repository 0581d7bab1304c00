"""Builds the static site with Sphinx: ``python website/build.py OUTPUT``. A dead link fails the build.

The site has the README and every file that can be reached from it by links, each at its path in the repository. They
are gathered in a temporary folder, together with an API reference that is made from the docstrings.
"""

import inspect
import posixpath
import re
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import ModuleType

import nbformat
from sphinx.cmd.build import build_main

import owmr
from owmr import course, experiments, problems

WEBSITE = Path(__file__).resolve().parent
# The folders whose notebooks have executed copies, which the site shows in their place.
EXECUTED = {"notebooks/course": "results/course", "notebooks/studies": "results/standard/notebooks"}
# The sidebar's sections. Each has a page of contents, whose links give the order of a folder's pages.
SECTIONS = {
    "The course": ("notebooks/course/index.md", "results/course"),
    "The models": ("docs/models/index.md", "docs/models"),
    "The manual": ("index.md", "docs"),
    "API reference": ("index.md", "api"),
    "Results": ("results/standard/index.md", "results/standard/notebooks"),
}
PAGE_ENDINGS = (".md", ".ipynb", ".rst")
# A Markdown link to another file: its path and any anchor.
LINK = re.compile(r"\]\((?!\w+:)([^)#]+)(#[^)]*)?\)")


def build(root: Path, output: Path) -> int:
    """Builds the site of the repository at ``root``, and returns Sphinx's exit status."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source")
        pages = gather(root, source) + write_api_reference(source)
        start_page = source / "index.md"
        start_page.write_text(start_page.read_text(encoding="utf-8") + sidebar(source, pages), encoding="utf-8")
        options = ["--conf-dir", WEBSITE, "--doctree-dir", Path(folder, "doctrees"), "--fail-on-warning", "--quiet"]
        return build_main([str(each) for each in (*options, source, output)])


def gather(root: Path, source: Path) -> list[str]:
    """Copies the README, and all that its links lead to, into ``source``. Returns the copies' paths in that folder."""
    files = ["README.md"]

    def relinked(file: str, link: re.Match[str]) -> str:
        folder = posixpath.dirname(file)
        target = posixpath.normpath(posixpath.join(folder, link[1]))
        if not (root / target).is_file():
            sys.exit(f"{file}: the link to {link[1]} leads to no file")
        target = executed_copy(target)
        if target not in files:
            files.append(target)
        return f"]({posixpath.relpath(path_on_site(target), folder or '.')}{link[2] or ''})"

    # The list grows as links are found.
    for file in files:
        copy = source / path_on_site(file)
        copy.parent.mkdir(parents=True, exist_ok=True)
        relink = partial(LINK.sub, partial(relinked, file))
        if file.endswith(".ipynb"):
            notebook = nbformat.read(root / file, 4)
            for cell in notebook.cells:
                if cell.cell_type == "markdown":
                    cell.source = relink(cell.source)
            nbformat.write(notebook, copy)
        elif file.endswith(".md"):
            text = relink((root / file).read_text(encoding="utf-8"))
            # A table's file begins with a lower heading, which here is the page's title.
            copy.write_text(re.sub(r"\A#+", "#", text), encoding="utf-8")
        elif file.endswith(".py"):
            code = (root / file).read_text(encoding="utf-8")
            listing = f"---\nnosearch: true\n---\n# `{file}`\n\n````python\n{code}````\n"
            copy.write_text(listing, encoding="utf-8")
        elif file.endswith(".html"):
            # The report is offered as one file to keep, away from the files that it links to.
            text = (root / file).read_text(encoding="utf-8")
            copy.write_text(re.sub(r'<a href="(?!#|\w+:)[^"]*"', "<a", text), encoding="utf-8")
        else:
            shutil.copyfile(root / file, copy)
    return [path_on_site(file) for file in files]


def executed_copy(file: str) -> str:
    """The path of a notebook's executed copy. Any other file stands for itself."""
    folder, name = posixpath.split(file)
    return f"{EXECUTED[folder]}/{name}" if folder in EXECUTED and name.endswith(".ipynb") else file


def path_on_site(file: str) -> str:
    """A README becomes its folder's index page, and a Python file becomes a page that lists it."""
    if file.endswith(".py"):
        return f"{file}.md"
    return re.sub(r"README\.md$", "index.md", file)


def write_api_reference(source: Path) -> list[str]:
    """Writes a page for each group of public names, and returns the pages' paths."""

    def public(module: ModuleType) -> list[tuple[str, object]]:
        return [(f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__]

    def with_subclasses(cls: type) -> list[type]:
        return [cls, *(each for child in cls.__subclasses__() for each in with_subclasses(child))]

    def by_path(classes: list[type]) -> list[tuple[str, object]]:
        return [(f"{cls.__module__}.{cls.__name__}", cls) for cls in dict.fromkeys(classes)]

    # Loading the problems also defines their plans.
    instances = [problems.load(name).instance for name in problems.NAMES]
    groups = {
        "calls": ("Calls", [each for each in public(owmr) if inspect.isfunction(each[1])]),
        "classes": ("Results, plans and errors", [each for each in public(owmr) if inspect.isclass(each[1])]),
        "instances": ("Each problem's instance", by_path([*instances, *with_subclasses(owmr.Instance)[1:]])),
        "plans": ("Each problem's plan", by_path(with_subclasses(owmr.Plan)[1:])),
        "experiments": ("Computational studies", public(experiments)),
        "course": ("Marking exercises", public(course)),
    }
    (source / "api").mkdir()
    for page, (title, members) in groups.items():
        lines = [f"{title}\n{'=' * len(title)}"]
        for path, member in members:
            if callable(member):
                lines.append(f".. auto{'class' if inspect.isclass(member) else 'function'}:: {path}")
        (source / "api" / f"{page}.rst").write_text("\n\n".join(lines) + "\n", encoding="utf-8")
    return [f"api/{page}.rst" for page in groups]


def sidebar(source: Path, pages: list[str]) -> str:
    """Sphinx's tables of contents for those of the ``SECTIONS`` whose pages are in ``source``."""
    text = ""
    for caption, (contents, folder) in SECTIONS.items():
        if contents not in pages:
            continue
        links = (source / contents).read_text(encoding="utf-8")
        listed = [page for page in pages if posixpath.dirname(page) == folder and page.endswith(PAGE_ENDINGS)]
        listed = [page for page in listed if posixpath.basename(page) != "index.md"]
        listed.sort(key=lambda page: links.rfind(posixpath.basename(page)))
        first = [] if contents == "index.md" else [contents]
        text += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *first, *listed, "```\n"])
    return text


if __name__ == "__main__":
    sys.exit(build(WEBSITE.parent, Path(sys.argv[1])))
