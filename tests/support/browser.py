"""Real Chromium for the tests of the web pages. Any console error or policy violation fails a test."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

DESKTOP, PHONE = {"width": 1280, "height": 860}, {"width": 390, "height": 844}
BROWSER_ZONE = "Asia/Tokyo"  # that of no site in the tests
PATIENCE_MS = 60_000

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_REPORT_VIOLATIONS = """
addEventListener("securitypolicyviolation", (event) => console.error(`Violates ${event.violatedDirective}`));
"""
_OVERFLOWING = """() => [...document.querySelectorAll("body *")]
  .filter((e) => e.checkVisibility() && !e.closest(".scroll > *, svg *, .unseen, .skip"))
  .filter((e) => {
    const limit = e.parentElement.closest(".card")?.getBoundingClientRect().right ?? innerWidth;
    return e.getBoundingClientRect().right > limit + 1;
  })
  .map((e) => e.outerHTML.slice(0, 120))"""
_UNNAMED = """() => [...document.querySelectorAll("input, select, textarea, button, a")]
  .filter((e) => !(e.labels?.length || e.ariaLabel || e.querySelector("img")?.alt
    || (e.matches("button, a") && e.textContent.trim())))
  .map((e) => e.outerHTML.slice(0, 120))"""


@contextmanager
def chromium():
    """Start the Chromium on PATH, or skip."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("Chromium is not on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield browser
        browser.close()


class Visitor:
    """One person's browser, with its own storage. `page` is Playwright's."""

    def __init__(self, browser, url, viewport=DESKTOP, **options):
        self.url, self.complaints, self._expected = url, [], []
        self.context = browser.new_context(viewport=viewport, timezone_id=BROWSER_ZONE, **options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.add_init_script(_REPORT_VIOLATIONS)
        self.context.on("console", lambda line: line.type == "error" and self.complaints.append(line.text))
        self.context.on("weberror", lambda failure: self.complaints.append(str(failure.error.stack)))
        self.context.on("request", self._note_outside)
        self.page = self.context.new_page()

    def _note_outside(self, request):
        if not request.url.removeprefix("blob:").startswith((self.url, "data:")):
            self.complaints.append(f"A request left the server: {request.url}")

    def expect_failed_requests(self, *reasons):
        """Chromium logs every failed request as an error. Allow these statuses or `net::` names."""
        self._expected += [re.compile(rf"Failed to load resource: .*\b{reason}") for reason in reasons]

    def close(self):
        self.context.close()
        unexpected = [line for line in self.complaints if not any(p.match(line) for p in self._expected)]
        assert not unexpected

    def sign_in(self, key, address="/"):
        self.page.goto(self.url + address)
        self.enter_key(key)
        expect(self.button("Sign out")).to_be_visible()
        self.settle()
        return self

    def enter_key(self, key):
        self.page.get_by_label("Key", exact=True).fill(key)
        self.page.keyboard.press("Enter")

    def open(self, address):
        """Go to what follows the "#", and wait until all of it has loaded."""
        self.page.evaluate(
            """(hash) => new Promise((resolve) => {
              addEventListener("hashchange", resolve, {once: true});
              if (location.hash === hash) dispatchEvent(new Event("hashchange"));
              location.hash = hash;
            }).then(() => null)""",
            f"#{address}",
        )
        self.settle()

    def settle(self):
        expect(self.page.locator("[aria-busy]")).to_have_count(0)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def link(self, name):
        return self.page.get_by_role("link", name=name, exact=True)

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def fill(self, values, within=None):
        """Type into, or choose from, the controls with these labels."""
        for label, value in values.items():
            control = (within or self.page).get_by_label(label, exact=True).filter(visible=True)
            if control.evaluate("(element) => element.tagName") == "SELECT":
                control.select_option(label=value)
            else:
                control.fill(str(value))

    def drop(self, label, name, content):
        """Drag a file onto the drop zone with this text."""
        carried = self.page.evaluate_handle(
            """([name, text]) => {
              const carried = new DataTransfer();
              carried.items.add(new File([text], name));
              return carried;
            }""",
            [name, content.decode()],
        )
        self.page.locator(".dropzone", has_text=label).dispatch_event("drop", {"dataTransfer": carried})

    def download(self, button):
        with self.page.expect_download() as started:
            self.button(button).click()
        return started.value.path().read_bytes()

    def layout_faults(self):
        """List what sticks out of its card or the screen, and controls that have no name."""
        return self.page.evaluate(_OVERFLOWING) + self.page.evaluate(_UNNAMED)
