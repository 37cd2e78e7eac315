"""Chromium, for the tests of pages. As a script it takes a picture: browser.py PAGE PICTURE."""

import contextlib
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


@contextlib.contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Install Chromium, and put it on the PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


if __name__ == "__main__":
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 960, "height": 830})
        page.goto(Path(sys.argv[1]).resolve().as_uri())
        page.screenshot(path=sys.argv[2])
