from contextlib import ExitStack

import pytest

from tests.support.browser import Visitor, chromium


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright keeps an event loop running in this thread, which other tests need."""
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Open a new browser for a server's client. At the test's end its console must be free of errors."""
    with ExitStack() as stack:

        def visitor(api, *arguments, **options):
            opened = Visitor(browser, api.url, *arguments, **options)
            stack.callback(opened.close)
            return opened

        yield visitor
