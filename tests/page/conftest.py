import shutil

import pytest
from serving import running


@pytest.fixture(scope="session")
def served_folder(tmp_path_factory):
    """The server's working folder, with files that it must never read."""
    folder = tmp_path_factory.mktemp("served")
    (folder / "secret.csv").write_text("0,4711\n0.5,0\n")
    (folder / "secret.tex").write_text("$x = 4711$\n")
    return folder


@pytest.fixture(scope="session")
def server(served_folder):
    with running("--port", "0", "--no-browser", cwd=served_folder) as own:
        yield own


@pytest.fixture(scope="module")
def browser():
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed, so the page cannot be driven")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, server):
    """A script error, a breach of the content policy, or a request to another host fails the test."""
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(90_000)
        own, faults = context.new_page(), []
        own.on("pageerror", lambda error: faults.append(error))
        own.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        own.on(
            "request", lambda sent: sent.url.startswith((server.address, "data:", "blob:")) or faults.append(sent.url)
        )
        own.goto(server.address)
        yield own
        assert faults == []
