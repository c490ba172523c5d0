"""Headless Chromium for the page and the report. A script error or a blocked resource fails the test."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

LAPTOP, TABLET, PHONE = (1366, 768), (820, 1180), (390, 760)
expect.set_options(timeout=60_000)  # the engraver runs at the lowest priority


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert path, "install chromium"
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser):
    context, errors = browser.new_context(has_touch=True), []

    def open_page(url, size=LAPTOP):
        page = context.new_page()
        page.set_viewport_size({"width": size[0], "height": size[1]})
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
        page.goto(url)
        return page

    yield open_page
    context.close()
    assert not errors


def bar(page, number):
    return page.locator(".systems").get_by_role("button", name=f"Bar {number}", exact=True)


def expect_cursor_in(page, number):
    expect(page.locator(".systems .bar.current")).to_have_attribute("aria-label", f"Bar {number}")
    cursor, box = page.locator(".systems .cursor").bounding_box(), bar(page, number).bounding_box()
    assert box["x"] <= cursor["x"] + cursor["width"] / 2 <= box["x"] + box["width"] + 1
    assert abs(cursor["y"] - box["y"]) < 1


def is_readable(page, locator):
    """Whether it lies on the screen, with nothing over it."""
    return locator.evaluate("""node => {
        const box = node.getBoundingClientRect();
        const top = (y) => document.elementFromPoint(box.x + box.width / 2, y);
        return top(box.top + 3) === node && top(box.bottom - 3) === node;
    }""")
