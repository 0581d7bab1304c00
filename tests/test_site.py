"""The site, built as ``make site`` builds it, and read from a plain file server with no network."""

import subprocess
import sys
import threading
from functools import partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest

import owmr
from owmr.runtime.shipped import shipped


def build(root, output):
    script = "import sys, pathlib, build; sys.exit(build.build(*map(pathlib.Path, sys.argv[1:])))"
    command = [sys.executable, "-B", "-c", script, root, output]
    return subprocess.run(command, cwd=shipped("website"), capture_output=True, text=True)


class Page(HTMLParser):
    """The anchors of a page, and the addresses that it links to or loads."""

    def __init__(self, path):
        super().__init__()
        self.anchors = {""}
        self.addresses = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.anchors |= {value for name, value in attributes if name == "id"}
        self.addresses |= {value for name, value in attributes if name in ("href", "src")}


def dead_links(site):
    pages = {path: Page(path) for path in site.rglob("*.html")}
    for path, page in pages.items():
        for address in (each for each in map(urlsplit, page.addresses) if not each.scheme):
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            is_there = target.is_file() and target.is_relative_to(site)
            has_anchor = target not in pages or unquote(address.fragment) in pages[target].anchors
            if not (is_there and has_anchor):
                yield str(path.relative_to(site)), address.geturl()


@pytest.fixture
def site(tmp_path):
    done = build(shipped(), tmp_path)
    assert done.returncode == 0, done.stderr
    return tmp_path


@pytest.fixture
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_the_site_is_whole_and_its_formulas_and_search_work_without_a_network(site, address, browser):
    assert list(dead_links(site)) == []
    described = {anchor for path in site.glob("api/*.html") for anchor in Page(path).anchors}
    assert {f"owmr.{name}" for name in owmr.__all__} - described == {"owmr.__version__"}
    lessons = sorted(site.glob("results/course/[0-9]*.html"))
    assert len(lessons) == len(list(shipped("notebooks", "course").glob("*.ipynb")))
    assert not list(site.rglob("solutions"))

    page = browser.new_page()
    page.set_default_timeout(120_000)
    outside = []
    page.route(lambda url: not url.startswith(address), lambda route: (outside.append(route.request), route.abort()))
    for path in (*lessons, *site.glob("docs/models/*.html")):
        page.goto(address + path.relative_to(site).as_posix())
        formulas = page.locator(".math").count()
        if formulas:
            page.evaluate("MathJax.startup.promise.then(() => null)")
        assert page.locator(".math mjx-container").count() == formulas, path.name
        # MathJax draws an unknown command in red. A dollar sign is what is left of a formula that was not found.
        assert page.locator("mjx-merror, mjx-mtext[style*=red]").count() == 0, path.name
        assert "$" not in "".join(page.locator("article p, article td").all_inner_texts()), path.name
    page.goto(address + "results/course/02-wagner-whitin.html")
    page.locator("mjx-container[display=true]").first.wait_for()
    assert page.locator(".cell_output img").first.evaluate("picture => picture.naturalWidth") > 0

    page.get_by_placeholder("Search").fill("subtour")
    page.keyboard.press("Enter")
    page.locator("#search-results a[href*='08-inventory-routing']").first.wait_for()
    assert outside == []


@pytest.mark.parametrize("link", ["absent.md", "docs/page.md#absent"])
def test_a_dead_link_fails_the_build(link, tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "page.md").write_text("# A page\n")
    (tmp_path / "README.md").write_text(f"# Start\n\n[a page](docs/page.md), and [a dead link]({link})\n")
    done = build(tmp_path, tmp_path / "site")
    assert done.returncode != 0
    assert "absent" in done.stderr
