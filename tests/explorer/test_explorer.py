import html
import json
import os
import random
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
from owmr.explorer.knobs import scaled, values_of
from owmr.explorer.views import message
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
        assert all(scaled(example, {knob: 2}) != example for knob in values_of(example))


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


def test_the_screen_belongs_to_the_controls_whatever_is_pressed(shops):
    explorer, rng = owmr.explore(shops, time_limit=1), random.Random(0)
    steps = [
        lambda: setattr(explorer.problem, "value", rng.choice(["lot-sizing", "truckload", "constant-demand"])),
        lambda: setattr(explorer.source, "value", rng.choice(["the example", "your own"])),
        lambda: upload(explorer, f"{rng.random()}.json", rng.choice([b"{", json.dumps(shops.to_dict()).encode()])),
        lambda: [setattr(slider, "value", rng.choice([1, 2])) for slider in list(explorer.sliders.values())[:1]],
    ]
    for _ in range(40):
        rng.choice(steps)()
        if explorer.result is None:
            assert (explorer.source.value, explorer.sliders, explorer.instance) == ("your own", {}, None)
            assert (explorer.tables.value, explorer.picture.layout.display, explorer.save.disabled) == (
                "",
                "none",
                True,
            )
            continue
        base = shops if explorer.source.value == "your own" else owmr.example(explorer.problem.value)
        assert explorer.result.instance == scaled(base, {knob: each.value for knob, each in explorer.sliders.items()})
        assert base.problem == explorer.problem.value


def test_a_change_is_set_against_the_start(shops):
    explorer = owmr.explore(shops)
    assert "start" not in explorer.headline.value + explorer.tables.value
    first = explorer.result
    explorer.sliders["warehouse fixed cost"].value = 10
    kept = first.cost + 9 * first.costs["warehouse_fixed"]
    assert f"it was 414.82 ({explorer.result.cost / first.cost - 1:+.1%})" in explorer.headline.value
    assert f"would now cost {kept:,.2f}" in explorer.headline.value
    assert f"{explorer.result.cost - first.cost:+,.2f}" in explorer.tables.value


@pytest.mark.parametrize(
    ("advice", "shown"),
    [
        ("give --missing zero", 'give missing="zero". Keywords go to owmr.read'),
        ("give --decimal ',' or --sheet", 'decimal="," or sheet=…'),
        (
            "by --column 'ignore=Net sales'; or --column item=HEADER.",
            'column={"ignore": "Net sales"}; or column={"item": "HEADER"}.',
        ),
        (
            "--set warehouse.fixed_cost=200 --set warehouse.holding_cost=0.5",
            'warehouse={"fixed_cost": 200, "holding_cost": 0.5}',
        ),
    ],
)
def test_a_message_has_keywords_in_place_of_flags(advice, shown):
    assert shown in html.unescape(message(advice))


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


def test_in_jupyterlab_on_a_laptop(browser, lab, tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    page.goto(lab)
    page.get_by_role("link", name="The explorer").click()
    page.locator(".jp-CodeCell:visible").first.locator(".cm-content").click()
    expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar").first).to_contain_text(re.compile(r"\| Idle"))
    page.keyboard.press("Control+Enter")
    panel, headline, picture = (page.locator(each) for each in (".owmr", ".owmr-headline", ".widget-image"))
    knob = page.locator(".owmr-knob", has_text="warehouse fixed cost")

    def shows(problem, **factors):
        instance = scaled(owmr.example(problem), {name.replace("_", " "): each for name, each in factors.items()})
        expect(headline).to_contain_text(f"Cost {owmr.solve(instance).cost:,.2f}")
        expect(picture).to_be_visible()
        page.wait_for_function("document.querySelector('.widget-image').complete")
        page.screenshot(path=tmp_path / f"{problem}-{len(factors)}.png")

    for problem in NAMES:
        page.get_by_label("problem").select_option(problem)
        shows(problem)
        box = picture.bounding_box()
        assert (box["y"] + box["height"] < 745, box["x"] + box["width"] < 1366) == (True, True), problem
        clipped = "each => each.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
        assert panel.locator(".widget-html-content").evaluate_all(clipped) == []

    page.get_by_label("problem").select_option("inventory-routing")
    page.get_by_label("instance").select_option("your own")
    expect(headline).to_contain_text("Open a file")
    expect(page.locator(".owmr-knob")).to_have_count(0)
    expect(picture).to_be_hidden()
    page.get_by_label("problem").select_option("fleet")
    shows("fleet")
    expect(knob).to_contain_text("650")
    knob.locator(".noUi-handle").press("ArrowRight")
    shows("fleet", warehouse_fixed_cost=1.1)
    expect(knob).to_contain_text("715")
    expect(headline).to_contain_text(f"At the start it was {owmr.solve(owmr.example('fleet')).cost:,.2f}")
    expect(panel).to_contain_text("auto: the best that we have")

    for ending in ("", "-2"):
        page.get_by_role("button", name="save plan").click()
        expect(panel).to_contain_text(f"Saved plan{ending}.xlsx")
    saved = owmr.read(tmp_path / "notebooks" / "instance.xlsx")
    cost = owmr.check(saved, owmr.read_plan(saved, tmp_path / "notebooks" / "plan.xlsx")).cost
    expect(headline).to_contain_text(f"Cost {cost:,.2f}")

    page.get_by_label("problem").select_option("lot-sizing")
    shows("lot-sizing")
    (tmp_path / "holes.csv").write_text("facility,fixed_cost,1,2\nW,5,,\nA,7,1,\n")
    with page.expect_file_chooser() as chooser:
        page.locator(".widget-upload").click()
    chooser.value.set_files(tmp_path / "holes.csv")
    expect(headline).to_contain_text('missing="zero"')
    expect(headline).not_to_contain_text("--")
    page.screenshot(path=tmp_path / "fault.png")
