import pytest

from tests.plot.support import chromium

QUIET = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def page():
    """A page in headless Chromium. A request beyond this machine is stopped, and fails the test."""
    path = chromium()
    api = pytest.importorskip("playwright.sync_api", reason="driving a browser needs playwright")
    outside = []

    def stop(route):
        outside.append(route.request.url)
        route.abort()

    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=[*QUIET, "--enable-unsafe-swiftshader"]
        )
        # Small, since without a graphics card every pixel is drawn in software.
        page = browser.new_page(viewport={"width": 800, "height": 700})
        page.set_default_timeout(90_000)
        page.route(lambda url: not url.startswith(("http://127.0.0.1:", "blob:", "data:")), stop)
        yield page
        browser.close()
    assert not outside
