"""The page of `rcli report`, as text and in a browser."""

import os
import shutil

import pytest
from scipy.stats import binomtest
from support import BLEND, ROOT, item, mps, sidecar

import rcli
from formats.files import read_bytes, remembering_pipes

pytestmark = pytest.mark.slow
SAMPLES = ROOT / "samples"
LONG = "long" * 60
NAMED = mps(
    rows=f" L <script>\n L {LONG}",
    columns=f" =1+1 cost -1 <script> 2\n </svg><b>{LONG} cost -1 {LONG} 3",
    rhs=f" rhs <script> 12 {LONG} 6",
)
BOX = sidecar(item(relative=0.25, parts=["constant"]), norm="linf")


def test_a_maximum_and_its_price(put):
    html = rcli.report(put("m.lp", "max\n x\nst\n cap: x <= 8\nend\n"), BOX, samples=50)["html"]
    for text in ("A higher objective", "<dd>8</dd>", "<dd>6</dd>", "<dd>25\xa0%</dd>", "this plan"):
        assert text in html


def test_a_nominal_optimum_of_zero_has_a_difference(put):
    html = rcli.report(put("m.lp", "min\n x - y\nst\n need: x >= 8\nbounds\n y = 8\nend\n"), BOX, samples=50)["html"]
    assert "<dt>Difference</dt><dd>2</dd>" in html


def test_an_infeasible_counterpart_from_a_pipe_gives_a_page(cli, put):
    model = "min\n x\nst\n need: x >= 8\nbounds\n x <= 9\nend\n"
    html = cli("report", "-", put("u.yaml", BOX), "--samples", 50, input=model, code=3).stdout
    assert "no plan to approve" in html
    assert "at most" not in html


def test_scenarios_claim_no_chance_and_have_no_curve():
    html = rcli.report(SAMPLES / "depots.lp", SAMPLES / "depots.yaml", samples=20)["html"]
    assert "there is no curve" in html
    assert "at most" not in html


def test_a_pipe_is_remembered():
    out, into = os.pipe()
    os.write(into, b"data")
    os.close(into)
    with remembering_pipes():
        assert [read_bytes(f"/dev/fd/{out}", tail) for tail in (b"!", b"")] == [b"data!", b"data"]
    os.close(out)


def test_a_sweep_has_exact_intervals():
    (point,) = rcli.sweep(*BLEND, "epsilon", [0.1], samples=200)["points"]
    for key in ("violation_rate", "joint_violation_rate"):
        expected = binomtest(round(200 * point[key]), 200).proportion_ci()
        assert (point[f"{key}_low"], point[f"{key}_high"]) == pytest.approx(tuple(expected))


def test_the_page_stands_alone_on_a_phone(put, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright isn't installed")
    if not shutil.which("chromium"):
        pytest.skip("Chromium isn't installed")
    path = tmp_path / "report.html"
    rcli.report(put("m.mps", NAMED), BOX, path, samples=50)
    errors = []
    requests = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("script").count() == 0
        text = page.inner_text("body")
        browser.close()
    assert errors == []
    assert requests == [path.as_uri()]
    for name in ("<script>", "=1+1", f"</svg><b>{LONG}"):
        assert name in text
