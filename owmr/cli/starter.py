"""``owmr init``: copies of the notebooks, the manual, the examples and the published tables, to edit."""

import posixpath
import re
from functools import partial
from pathlib import Path

import owmr
from owmr.errors import InputError
from owmr.runtime.saving import replacing
from owmr.runtime.shipped import shipped

_PARTS = ("notebooks", "data", "docs")
# The source files that the pages link to go here. In a folder named owmr they would hide the package from Python.
_SOURCE = "source"
# A link that leaves its page's folder: its text, its path and any anchor.
_LINK = re.compile(r"\[([^][]*)\]\((\.\./[^)#]*)(#[^)]*)?\)")


def copy_out(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copies the files into the folder, and overwrites none.

    Returns the files that were written, and those that were left alone because they have other content.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    written = []
    kept = []
    for name, content in sorted(_files().items()):
        target = folder / name
        if not target.exists():
            with replacing(target) as draft:
                draft.write_bytes(content)
            written.append(target)
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(target)
    return written, kept


def _files() -> dict[str, bytes]:
    """The contents by relative path, with each link leading to one of these files."""
    files: dict[str, bytes] = {}
    for path in (path for part in _PARTS for path in shipped(part).rglob("*.*")):
        name = path.relative_to(shipped())
        if path.is_dir() or path.suffix == ".py" or any(part.startswith((".", "__")) for part in name.parts):
            continue
        content = path.read_bytes()
        if path.suffix in (".md", ".ipynb"):
            content = _LINK.sub(partial(_relinked, name.parent.as_posix(), files), content.decode()).encode()
        files[name.as_posix()] = content
    return files


def _relinked(folder: str, files: dict[str, bytes], link: re.Match[str]) -> str:
    """A link of a page in this folder. It adds a source file to ``files``, and leaves only the text of a dead link."""
    text, path, anchor = link.groups("")
    target = posixpath.normpath(posixpath.join(folder, path))
    top = target.partition("/")[0]
    if top in _PARTS:
        return link[0]
    if top != "owmr":
        return text
    files[f"{_SOURCE}/{target}"] = (Path(owmr.__file__).parents[1] / target).read_bytes()
    return f"[{text}]({posixpath.relpath(f'{_SOURCE}/{target}', folder)}{anchor})"
