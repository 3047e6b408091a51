"""The explorer's page in headless Chromium, used as a person would use it."""

import dataclasses
import os
import shutil

import numpy as np
import pytest
from shared_data import missing

import squic
from squic.plot import explorer

HOSTILE = [
    "</script><b>x",
    "<!--<script>",
    "<img src=x onerror=alert(1)>",
    "$title $$a$$ \u2028 \\",
    "Éclair",
]
NAMES = [*HOSTILE, *(f"v{k}" for k in range(5, 12))]
Y = squic.datasets.tridiagonal(12)[0]
MODEL = "name => Bokeh.documents[0].get_model_by_name(name)"


@pytest.fixture(scope="module")
def browser():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("playwright is not installed")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        missing("Chromium is not installed")
    with sync_playwright() as playwright:
        # Chromium does not start with the sanitizer preloaded.
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"], env=environment)


@pytest.fixture
def visit(browser):
    """Opens a file. An error, a dialog or a request for anything else fails the test."""
    page, faults = browser.new_page(viewport={"width": 1000, "height": 640}, offline=True), []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url)
    )

    def open_file(path):
        page.goto(path.as_uri())
        page.frames[-1].wait_for_selector("body[data-ready]", timeout=90_000)
        return page, page.frames[-1]

    yield open_file
    page.close()
    assert not faults


def layer(page, name):
    return page.evaluate(f"name => ({MODEL})(name).data", name)


def view(page):
    ends = f"names => names.map({MODEL}).map(range => [range.start, range.end])"
    return np.array(page.evaluate(ends, ["across", "up"]))


def click_node(page, name):
    labels, box = layer(page, "labels"), page.locator("#picture").bounding_box()
    place, (across, up) = labels["text"].index(name), view(page)
    x, y = np.interp(labels["x"][place], across, [0, 1]), np.interp(labels["y"][place], up, [1, 0])
    page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])


def slide(page, slider, value, count):
    page.locator(slider).fill(f"{value:g}")
    page.wait_for_selector(f"#count:text-matches('^{count} of')")


def neighbours(page):
    return page.locator("#edges tbody .name").all_text_contents()


def test_searching_clicking_filtering_colouring_and_zooming(visit, tmp_path):
    network = dataclasses.replace(squic.network(Y), names=NAMES)
    edges, groups = network.edges(), [HOSTILE[2]] * 6 + ["second"] * 6
    explorer(network, tmp_path / "net.html", groups=groups, title=HOSTILE[0], warnings=HOSTILE)
    page, _ = visit(tmp_path / "net.html")
    assert page.title() == HOSTILE[0] and page.locator("#warnings li").all_text_contents() == HOSTILE
    assert len(layer(page, "all edges")["x0"]) == len(edges)

    page.fill("#search", "</SCRIPT")
    page.press("#search", "Enter")
    assert page.text_content("#name") == HOSTILE[0] and neighbours(page) == [HOSTILE[1]]
    first = edges[edges["source"] == HOSTILE[0]].iloc[0]
    shown = page.locator("#edges td.number").all_text_contents()
    assert shown[:2] == [f"{first.partial_correlation:+.3f}", f"{first.standard_error:.3f}"]
    click_node(page, HOSTILE[1])
    assert page.text_content("#name") == HOSTILE[1] and set(neighbours(page)) == {HOSTILE[0], HOSTILE[2]}
    assert len(layer(page, "chosen nodes")["x"]) == 3
    page.locator("#edges .name", has_text="<img").click()
    assert page.text_content("#name") == HOSTILE[2]
    page.fill("#search", "eclair")
    assert page.locator("#matches li").all_text_contents() == ["Éclair"]
    page.keyboard.press("Escape")
    assert page.locator("b, img").count() == 0 and HOSTILE[2] in page.text_content("#legend")

    level = round(edges["partial_correlation"].abs().median(), 3)
    slide(page, "#strength", level, strong := (edges["partial_correlation"].abs() >= level).sum())
    assert len(layer(page, "all edges")["x0"]) == strong < len(edges)
    page.locator("#strength").fill("0")
    slide(page, "#q", -20, significant := (edges["q_value"] <= 1e-20).sum())
    assert len(layer(page, "all edges")["x0"]) == significant < len(edges)

    assert len(set(layer(page, "all nodes")["fill_color"])) == 2
    page.select_option("#colouring", "nothing")
    page.wait_for_function(f"new Set(({MODEL})('all nodes').data.fill_color).size === 1")

    page.click("#whole")
    width = np.ptp(view(page)[0])
    page.click("#zoom-in")
    assert np.ptp(view(page)[0]) == pytest.approx(width / 1.6)
    page.mouse.move(300, 400)
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"(range => range.end - range.start)(({MODEL})('across')) < {width / 1.7}")


def test_several_graphs_inline_in_a_notebook(visit, tmp_path, fit_of):
    shown = explorer({"empty": fit_of(np.eye(12)), HOSTILE[0]: (fit := squic.fit(Y, 0.2))})
    (tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{shown._repr_html_()}", encoding="utf-8")
    _, frame = visit(tmp_path / "notebook.html")
    assert frame.text_content("#count") == "0 of 0 edges" and frame.is_hidden("#q")
    frame.select_option("#graph", HOSTILE[0])
    frame.wait_for_selector(f"#count:text-matches('^{len(fit.edges())} of')")
    assert len(layer(frame, "all edges")["x0"]) == len(fit.edges())
