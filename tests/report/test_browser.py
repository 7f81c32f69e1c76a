import os
import shutil

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "msedge")
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on the PATH")
def test_a_report_loads_on_a_phone_with_no_error_and_no_request(written):
    api = pytest.importorskip("playwright.sync_api")
    address, complaints, requests = (written / "paper.html").as_uri(), [], []
    as_root = getattr(os, "geteuid", lambda: 1)() == 0  # Chromium's sandbox refuses to run then
    with api.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, chromium_sandbox=not as_root)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("document.images[0].naturalWidth") > 0
        above, below = (part.bounding_box() for part in page.locator("mfrac > *").all()[:2])
        assert above["y"] < below["y"]
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
