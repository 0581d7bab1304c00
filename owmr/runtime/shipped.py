"""Where the project's own notebooks, data and manual are."""

from pathlib import Path


def shipped(*parts: str) -> Path:
    """A file under notebooks/, data/ or docs/: inside the package when installed from a wheel, else in the checkout."""
    package = Path(__file__).resolve().parents[1]
    return (package / "shipped" if (package / "shipped").is_dir() else package.parent).joinpath(*parts)
