import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from tests.browser import chromium
from tests.support import GLMS, SAMPLES

pytestmark = pytest.mark.browser

MARKUP = '<img src="http://127.0.0.1:9/x" onerror="alert(1)"><script>alert(1)</script>'
OVERFLOWING = """() => [...document.querySelectorAll("body *:not(svg *)")]
    .filter(e => e.getBoundingClientRect().right > innerWidth
        || e.scrollWidth > e.clientWidth + 1 && e.clientWidth)
    .map(e => e.outerHTML.slice(0, 80))"""
#: The words that lie on two lines. Only a long name that a user chose may.
BROKEN_WORDS = """() => {
    const broken = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const node = texts.currentNode;
        for (const word of node.data.matchAll(/\\S+/g)) {
            const range = new Range();
            range.setStart(node, word.index);
            range.setEnd(node, word.index + word[0].length);
            const lines = new Set([...range.getClientRects()].map(box => Math.round(box.top)));
            if (lines.size > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""
A4_PIXELS = 680  # within the margins


def motor():
    shutil.copy(GLMS[0], "motor.parquet")
    sections = "--period Year --by Fuel --factor Area --minimax --max-bias 5% --fail-on-drop"
    return ["motor.parquet", *GLMS[1:], "--pred", "gbm", *sections.split()]


def rating():
    loans = pl.read_csv(SAMPLES / "credit.csv")
    sectors = ["Manufacturing", "Retail and wholesale", "Non-financial services", "Construction"]
    loans.with_columns(
        champion=pl.col("pd").sqrt() / 2,
        sector=pl.Series(sectors * (loans.height // 4)),
        year=2023 + pl.col("loan") % 3,
    ).rename({"pd": "pd_challenger_xgboost_2025"}).write_csv("loans.csv")
    flags = "--obs outcome --positive Bad --pred champion --pred pd_* --target 55%"
    return ["loans.csv", *flags.split(), "--by", "sector", "--period", "year", "--factor", "grade"]


def crowded():
    """Eight models with long names, one of them markup, and 200 segments."""
    rng = np.random.default_rng(1)
    risk = rng.normal(size=20_000)
    names = [MARKUP, *(f"gradient_boosting_tuned_on_all_years_{'x' * 20}_{n}" for n in range(7))]
    columns = {
        name: 0.3 * np.exp(0.6 * risk + 0.2 * n * rng.normal(size=20_000))
        for n, name in enumerate(names)
    }
    segments = [f"</td>region_of_a_very_long_name_{n % 200}" for n in range(20_000)]
    others = {
        "y": rng.poisson(0.3 * np.exp(0.6 * risk)),
        "s": segments,
        "t": rng.integers(2001, 2026, 20_000),
    }
    pl.DataFrame(columns | others).write_parquet("data")
    return ["data", "--obs", "y", "--pred", "*", "--by", "s", "--period", "t", "--min-gini", "0.2"]


@pytest.mark.parametrize("make", [motor, rating, crowded])
def test_nothing_overflows_breaks_or_is_requested_and_names_stay_text(gini, make):
    flags = ["--deviance", "poisson", "--ties", "--beat-baseline", "--output", "r.html"]
    assert gini("report", *make(), *flags).status < 2
    address, requests = Path("r.html").resolve().as_uri(), []
    with chromium() as browser:
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        for width, media in ((1280, "screen"), (390, "screen"), (A4_PIXELS, "print")):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(OVERFLOWING) == [], width
            # Each part of a long name counts as a word. A phone has no room for the longest.
            broken = page.evaluate(BROKEN_WORDS)
            assert [word for word in broken if make is not crowded or len(word) < 15] == [], width
        assert page.locator("script, img").count() == 0
        assert page.locator("figure svg").count() >= 5
        if make is crowded:
            assert MARKUP in page.locator("table").first.inner_text()
            assert "<img" in page.locator("figure").first.text_content()
    assert requests == [address]


def test_four_models_and_four_factors_fit_on_eight_pages(gini):
    pl.read_parquet(GLMS[0]).with_columns(
        province=pl.format("Province {}", pl.int_range(pl.len()) % 11),
        age=pl.int_range(pl.len()) % 67,
    ).write_parquet("data")
    flags = "--pred gbm --pred-total Premium --baseline Premium --rebase --deviance poisson"
    factors = [f"--factor={name}" for name in ("Area", "Fuel", "province", "age:q10")]
    gini("report", "data", *GLMS[1:], *flags.split(), *factors, "--output", "r.html")
    with chromium() as browser:
        page = browser.new_page()
        page.goto(Path("r.html").resolve().as_uri())
        printed = page.pdf(prefer_css_page_size=True)
    assert 0 < printed.count(b"/Type /Page\n") <= 8
