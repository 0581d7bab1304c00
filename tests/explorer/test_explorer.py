import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime

import pytest

import owmr
from owmr.explorer.knobs import knobs_of, scaled
from owmr.problems import NAMES
from owmr.runtime.shipped import shipped


def upload(explorer, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    explorer.upload.value = (file | {"last_modified": datetime.now(UTC)},)


def test_the_controls_change_the_plan(shops):
    explorer = owmr.explore(shops)
    assert "Cost 414.82" in explorer.headline.value
    picture = explorer.picture.value
    explorer.sliders["warehouse fixed cost"].value = 10
    assert explorer.instance.fixed_cost[0].tolist() == [700, 600, 700, 500]
    assert f"Cost {owmr.solve(explorer.instance).cost:,.2f}" in explorer.headline.value
    assert explorer.picture.value != picture
    explorer.methods.value = ("echelon", "decentralized")
    assert all(part in explorer.tables.value for part in ("echelon", "decentralized", "retailer holding"))


def test_every_problem_can_be_picked_and_every_knob_changes_it():
    explorer = owmr.explore()
    for problem in NAMES:
        explorer.problem.value = problem
        assert explorer.result.cost == pytest.approx(owmr.solve(example := owmr.example(problem)).cost)
        assert all(scaled(example, {knob: 2}) != example for knob in knobs_of(example))


def test_what_has_no_plan_gets_a_message():
    explorer = owmr.explore("production-routing")
    explorer.sliders["vehicle capacity"].value = 0.1
    assert (explorer.result, explorer.picture.layout.display) == (None, "none")
    assert "This setting is infeasible. By period 1" in explorer.headline.value
    explorer.sliders["vehicle capacity"].value = 1
    assert (explorer.result.status, explorer.picture.layout.display) == ("optimal", None)
    explorer.methods.value = ()
    assert "Choose at least one method" in explorer.headline.value


def test_a_file_of_ones_own_is_opened_or_its_fault_is_shown():
    explorer = owmr.explore()
    upload(explorer, "mine.csv", b"facility,fixed_cost,1,2\nW,5,,\nA,7,1,<x>\n")
    assert "<p>mine.csv: row 3, column D (2): expected a number, found &#x27;&lt;x&gt;" in explorer.headline.value
    upload(explorer, "mine.csv", b"facility,fixed_cost,1,2\nW,5,,\nA,7,1,2\n")
    assert (explorer.source.value, explorer.result.cost) == ("your own", 12)


@pytest.fixture
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if found is None:
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def lab(tmp_path):
    """JupyterLab on a copy of the notebooks, with no settings of the user's and no calls to the outside."""
    shutil.copytree(shipped("notebooks"), tmp_path / "notebooks")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    options = (
        f"--no-browser --allow-root --ip=127.0.0.1 --port={port} --port-retries=0 --IdentityProvider.token={token}"
    )
    options += " --LabApp.default_url=/lab/tree/start.ipynb --LabApp.news_url=None --LabApp.extension_manager=readonly"
    options += " --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "jupyterlab", str(tmp_path / "notebooks"), *options.split()]
    with subprocess.Popen(command, env=os.environ | folders) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0 or server.poll() is not None:
                        break
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/?token={token}"
        finally:
            server.terminate()


def test_in_jupyterlab_moving_a_slider_changes_the_cost(browser, lab, tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    page = browser.new_page(viewport={"width": 1700, "height": 1200})
    page.set_default_timeout(120_000)
    page.goto(lab)
    page.get_by_role("link", name="The explorer").click()
    cell = page.locator(".jp-CodeCell:visible").first
    cell.locator(".cm-content").click()
    expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar").first).to_contain_text(re.compile(r"\| Idle"))
    page.keyboard.press("Control+Enter")

    example, headline = owmr.example("lot-sizing"), page.locator(".owmr-headline")
    expect(headline).to_contain_text(f"Cost {owmr.solve(example).cost:,.2f}")
    page.locator(".widget-slider", has_text="warehouse fixed cost").locator(".noUi-handle").press("ArrowRight")
    expect(headline).to_contain_text(f"Cost {owmr.solve(scaled(example, {'warehouse fixed cost': 1.1})).cost:,.2f}")
    expect(page.locator(".widget-image")).to_be_visible()
    page.screenshot(path=tmp_path / "explorer.png")
