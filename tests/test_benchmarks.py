"""The measured figures of the README and of docs/benchmarks.md are those of the stored runs."""

import importlib
import re

import pytest

from owmr.runtime.shipped import shipped


@pytest.fixture
def figures(monkeypatch):
    monkeypatch.syspath_prepend(shipped("benchmarks"))
    return importlib.import_module("figures")


def test_each_figure_is_that_of_the_stored_runs(figures):
    found = figures.figures()
    for page in figures.PAGES:
        text = page.read_text(encoding="utf-8")
        assert figures.SPAN.search(text)
        assert figures.filled(text, found) == text, "run make docs"


def test_no_percentage_or_ratio_is_written_by_hand(figures):
    for page in figures.PAGES:
        by_hand = figures.SPAN.sub("", page.read_text(encoding="utf-8"))
        assert re.findall(r".{0,30}\d(?:%| times)", by_hand) == []


def test_a_figure_needs_every_instance_of_its_suite(figures):
    solves = figures.Solves(figures.STORED)
    solves.runs = solves.runs[solves.runs.instance != 1]
    with pytest.raises(ValueError, match="some runs of auto are not stored"):
        solves.gap("discounts")
