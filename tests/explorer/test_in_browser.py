"""The explorer in JupyterLab, on a laptop's screen. Each step leaves a screenshot in the test's temporary folder."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from itertools import count

import pytest

import owmr
from owmr.problems import NAMES
from owmr.runtime.shipped import shipped

# The pixels that JupyterLab leaves for a notebook on a screen of 1,366 by 768.
ROOM = 655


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


def test_from_several_tables_through_an_edit_and_a_comparison_to_a_workbook(browser, lab, tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    page.goto(lab)
    page.get_by_role("link", name="The explorer").click()
    page.locator(".jp-CodeCell:visible").first.locator(".cm-content").click()
    expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar").first).to_contain_text(re.compile(r"\| Idle"))
    page.keyboard.press("Control+Enter")
    page.add_style_tag(content=".Toastify { display: none }")
    panel, headline, picture = (page.locator(each) for each in (".owmr", ".owmr-headline", ".widget-image"))
    controls, answers = (panel.locator(".widget-tab").nth(at) for at in (0, 1))
    steps = count(1)

    def look(name):
        panel.evaluate("panel => panel.scrollIntoView()")
        page.wait_for_function("[...document.querySelectorAll('.owmr img')].every(each => each.complete)")
        page.screenshot(path=tmp_path / f"{next(steps):02}-{name}.png")

    def shows(instance):
        expect(headline).to_contain_text(f"Cost {owmr.solve(instance).cost:,.2f}")
        expect(panel.get_by_role("button", name="save plan")).to_be_enabled()

    def press(name):
        panel.get_by_role("button", name=name, exact=True).click()

    def tab(name):
        panel.get_by_role("tab", name=name).click()

    def open_files(paths):
        with page.expect_file_chooser() as chooser:
            page.locator(".widget-upload").click()
        chooser.value.set_files(paths)

    for problem in NAMES:
        panel.get_by_label("problem").select_option(problem)
        shows(owmr.example(problem))
        expect(picture).to_be_visible()
        look(problem)
        assert panel.bounding_box()["height"] <= ROOM, problem
        assert panel.evaluate("panel => panel.scrollWidth <= panel.clientWidth + 1"), problem

    panel.get_by_label("problem").select_option("lot-sizing")
    shows(owmr.example("lot-sizing"))
    knob = page.locator(".owmr-knob", has_text="warehouse fixed cost")
    knob.locator(".noUi-handle").press("ArrowRight")
    shows(owmr.example("lot-sizing").edit("fixed_cost", times=1.1, facility="warehouse"))
    expect(knob).to_contain_text("198")

    exports = sorted(shipped("data", "examples", "exports").glob("*.csv"))
    open_files(exports)
    expect(controls.get_by_label("missing")).to_be_visible()
    expect(controls).not_to_contain_text("--")
    look("questions")
    press("read")
    shows(instance := owmr.read(exports, missing="zero"))
    look("opened")

    press("keep as scenario")
    tab("edit")
    for name, label in {"field": "demand", "facility": "Harbour", "item": "tea", "period": "2027-01-25"}.items():
        controls.get_by_label(name).select_option(label=label)
    controls.get_by_placeholder("a number").fill("150")
    press("apply")
    shows(edited := instance.edit("demand", 150, facility="Harbour", item="tea", period="2027-01-25"))
    answers.get_by_label("facility").select_option(label="Harbour")
    expect(page.locator(".owmr-table")).not_to_contain_text("Old Town")
    expect(page.locator(".owmr-table")).to_contain_text("Harbour")
    look("edited")

    tab("comparison")
    expect(headline).to_contain_text("In “scenario 1” it was")
    expect(answers).to_contain_text(owmr.difference(owmr.solve(instance), owmr.solve(edited)).verdict)
    look("compared")
    press("why")
    expect(answers.get_by_alt_text("The extra cost in each period")).to_be_visible()
    look("why")
    tab("Python")
    expect(answers).to_contain_text("instance.edit('demand', 150, facility='Harbour'")
    look("python")

    for ending in ("", "-2"):
        press("save plan")
        expect(panel).to_contain_text(f"Saved plan{ending}.xlsx")
    saved = owmr.read(tmp_path / "notebooks" / "instance.xlsx")
    cost = owmr.check(saved, owmr.read_plan(saved, tmp_path / "notebooks" / "plan.xlsx")).cost
    assert saved == edited
    expect(headline).to_contain_text(f"Cost {cost:,.2f}")
    look("saved")

    # Nothing proves this instance, so only the button can end its solve within the test's patience.
    owmr.write(owmr.generate("inventory-routing", 150, 6, vehicles=3), tmp_path / "large.json")
    tab("plan")
    panel.get_by_label("seconds").fill("3000")
    panel.get_by_label("seconds").press("Enter")
    open_files(tmp_path / "large.json")
    expect(headline).to_contain_text(re.compile(r"\d s: cost [\d,.]+, bound \d"))
    look("solving")
    press("stop")
    expect(headline).to_contain_text("Stopped, with the best plan so far")
    expect(picture).to_be_visible()
    look("stopped")
