"""The field page on a phone: nothing is lost, and nothing is stored twice."""

import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import pvlib
import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from pvassay_platform.ids import now
from pvassay_platform.tables.core import keys
from tests.support.browser import PHONE, Visitor
from tests.support.server import ok, refused

DIODE = {
    "alpha_sc": 0.0048,
    "a_ref": 1.58,
    "I_L_ref": 9.71,
    "I_o_ref": 1.1e-10,
    "R_sh_ref": 400,
    "R_s": 0.265,
}
MODULES = 10


def module_at(irradiance, temp):
    return pvlib.pvsystem.calcparams_desoto(irradiance, temp, **DIODE)


STC = pvlib.pvsystem.singlediode(*module_at(1000, 25))
BETA = (pvlib.pvsystem.singlediode(*module_at(1000, 45))["v_oc"] - STC["v_oc"]) / 20
LABEL = {"pmp_w": STC["p_mp"], "isc_a": STC["i_sc"], "voc_v": STC["v_oc"], "cells_in_series": 60}


def sweep(connector_ohm=0):
    """A string at 900 W/m² and 45 °C, as lines of volts and amps."""
    module = module_at(900, 45)
    volts = np.linspace(0, pvlib.pvsystem.singlediode(*module)["v_oc"], 120)
    amps = pvlib.pvsystem.i_from_v(volts, *module)
    points = zip(MODULES * volts - connector_ohm * amps, amps, strict=True)
    return "".join(f"{v:.2f},{i:.4f}\n" for v, i in points if v >= 0)


TRACER_FILE = f"Irradiance (W/m2),900\nTemperature (C),45\nVoltage (V),Current (A)\n{sweep()}".encode()


class Crew(Visitor):
    """A phone that is signed in with a field key for a site of its own."""

    def __init__(self, browser, api):
        super().__init__(browser, api.url, PHONE, has_touch=True, is_mobile=True)
        array = {"id": "a", "modules": 20, "stc_w": 300, "tilt_deg": 20, "azimuth_deg": 180}
        self.api = api
        self.site = api.new_site(arrays=[array | {"modules_per_string": MODULES, "strings": ["A-1", "A-2"]}])
        self.key = self.new_key()
        self.status = self.page.get_by_role("status")

    def new_key(self):
        return ok(self.api.post("/v1/keys", json={"name": "Crew", "role": "field", "sites": [self.site]}))

    def start(self, *, with_module=True):
        if with_module:
            module = LABEL | {"alpha_isc_a_per_k": DIODE["alpha_sc"], "beta_voc_v_per_k": BETA}
            ok(self.api.post("/v1/iv/modules", json={"site": self.site, "name": "Ours", "module": module}))
        self.sign_in(self.key["key"], "/field")
        expect(self.button("Save curve")).to_be_visible()

    def wait_until_kept(self):
        expect(self.page.get_by_text("This page is ready to open offline.")).to_be_visible()

    def entry(self, title):
        return self.page.get_by_role("article", name=title, exact=True)

    def save_curve(self, string, content=TRACER_FILE):
        self.button("I-V curve").click()
        self.fill({"String": string}, self.card("New entry"))
        file = {"name": "trace.csv", "mimeType": "text/csv", "buffer": content}
        self.page.get_by_label("Add the tracer's file").set_input_files(file)
        self.button("Save curve").click()
        expect(self.entry(string)).to_be_visible()

    def save_cleaning(self):
        self.button("Cleaning").click()
        self.fill({"What was cleaned": "String A-1"})
        self.button("Save cleaning").click()
        expect(self.entry("Cleaning")).to_be_visible()

    def type_datasheet(self):
        self.page.get_by_text("Add a module (needs a connection)").click()
        self.page.get_by_text("Type in a datasheet").click()
        label = {"Rated power (W)": "pmp_w", "Isc (A)": "isc_a", "Voc (V)": "voc_v"}
        self.fill({"Module name": "Ours", "Cells in series": 60} | {k: LABEL[v] for k, v in label.items()})
        alpha, beta = 100 * DIODE["alpha_sc"] / STC["i_sc"], 100 * BETA / STC["v_oc"]
        self.fill({"Isc coefficient (%/K)": f"{alpha:.4f}", "Voc coefficient (%/K)": f"{beta:.4f}"})
        self.button("Save module").click()
        expect(self.page.get_by_text("Saved Ours.")).to_be_visible()

    def stored(self):
        """The strings of the stored curves, the number of translations, and the log's texts."""
        curves, translations, log = (
            ok(self.api.get(path, params={"site": self.site}))["items"]
            for path in ("/v1/iv/curves", "/v1/iv/translations", f"/v1/sites/{self.site}/log")
        )
        return sorted(c["string"] for c in curves), len(translations), [entry["text"] for entry in log]

    def power_w(self, string):
        return 1000 * float(self.entry(string).locator(".power").inner_text().split()[0])

    def lose_answers(self, pattern):
        """Let posts reach the server, and cut the connection before their answers return."""

        def cut(route):
            if route.request.method != "POST":
                return route.continue_()
            assert route.fetch().ok
            return route.abort("connectionreset")

        self.expect_failed_requests("net::ERR_CONNECTION_RESET")
        self.page.route(re.compile(pattern), cut)


@pytest.fixture
def crew(browser, api):
    phone = Crew(browser, api)
    yield phone
    phone.close()


def test_entries_made_offline_survive_a_restart_and_are_stored_once(crew):
    crew.start()
    crew.wait_until_kept()
    crew.context.set_offline(True)
    crew.page.reload()
    crew.save_curve("A-1")
    crew.save_cleaning()
    expect(crew.status).to_have_text("Offline · 2 waiting")

    crew.page.close()
    crew.page, other_tab = crew.context.new_page(), crew.context.new_page()
    for tab in (other_tab, crew.page):
        tab.goto(f"{crew.url}/field")
        expect(tab.get_by_role("article", name="A-1")).to_contain_text("Waiting")
    assert crew.stored() == ([], 0, [])

    crew.context.set_offline(False)
    for tab in (other_tab, crew.page):
        expect(tab.get_by_role("status")).to_have_text("All sent")
    expect(crew.entry("A-1")).to_contain_text("Matches the label")
    assert crew.power_w("A-1") == pytest.approx(MODULES * STC["p_mp"], rel=0.005)
    crew.page.reload()
    crew.settle()
    assert crew.stored() == (["A-1"], 1, ["Cleaned: string A-1."])


def test_a_lost_answer_and_then_an_expired_key_store_nothing_twice(crew, sqlite_server):
    crew.start()
    crew.lose_answers("/curves|/log")
    crew.save_curve("A-1")
    expect(crew.entry("A-1")).to_contain_text("cannot be reached")
    crew.save_cleaning()
    expect(crew.entry("Cleaning")).to_contain_text("cannot be reached")
    assert crew.stored() == (["A-1"], 0, ["Cleaned: string A-1."])

    expiry = update(keys).where(keys.c.id == crew.key["id"]).values(expires_at=now() - timedelta(minutes=1))
    sqlite_server.platform.database.write(lambda connection: connection.execute(expiry))
    reason = refused(crew.api.get("/v1/sites", headers={"Authorization": f"Bearer {crew.key['key']}"}), 401)
    crew.expect_failed_requests(401)
    crew.page.unroute_all()
    crew.page.reload()
    expect(crew.card("Sign in")).to_contain_text(reason)
    crew.save_curve("A-2")
    expect(crew.status).to_have_text("3 waiting")

    crew.enter_key(crew.new_key()["key"])
    expect(crew.status).to_have_text("All sent")
    assert crew.stored() == (["A-1", "A-2"], 2, ["Cleaned: string A-1."])


def test_a_result_whose_answer_was_lost_is_not_computed_again(crew):
    crew.start()
    crew.lose_answers("/translations")
    crew.save_curve("A-1")
    expect(crew.entry("A-1")).to_contain_text("cannot be reached")
    expect(crew.entry("A-1")).to_contain_text("The curve is stored")
    crew.page.unroute_all()
    crew.button("Send now").click()
    expect(crew.status).to_have_text("All sent")
    assert crew.stored() == (["A-1"], 1, [])


def test_a_refused_entry_stays_with_its_file_and_holds_up_no_other(crew):
    crew.start()
    crew.expect_failed_requests(422)
    content = b"Nothing was traced.\n"
    reason = refused(crew.api.post("/v1/iv/curves", params={"site": crew.site}, content=content), 422)
    crew.save_curve("A-1", content)
    crew.save_curve("A-2")
    expect(crew.entry("A-2")).to_contain_text("Sent")
    crew.page.reload()
    expect(crew.status).to_have_text("1 refused")
    expect(crew.entry("A-1")).to_contain_text(reason)
    assert crew.download("Save the file") == content
    crew.button("Discard").click()
    crew.page.get_by_role("dialog").get_by_role("button", name="Discard").click()
    expect(crew.status).to_have_text("All sent")
    assert crew.stored() == (["A-2"], 1, [])


def test_a_refused_file_is_corrected_and_gets_its_result_once_there_is_a_module(crew):
    crew.start(with_module=False)
    crew.expect_failed_requests(422)
    rows = "".join(f"{n},{line}\n" for n, line in enumerate(sweep().splitlines()))
    crew.save_curve("A-1", f"Nr,Kanaal1,Kanaal2\n{rows}".encode())
    entry = crew.entry("A-1")
    entry.get_by_text("Correct it").click()
    names = "voltage:Kanaal1; current:Kanaal2"
    crew.fill({"The file's own names": names, "Irradiance (W/m²)": 900, "Cell temp. (°C)": 45}, entry)
    crew.button("Send corrected").click()
    expect(entry).to_contain_text("add a module")
    crew.type_datasheet()
    crew.button("Get the result").click()
    assert crew.power_w("A-1") == pytest.approx(MODULES * STC["p_mp"], rel=0.005)
    assert crew.stored() == (["A-1"], 1, [])


def test_a_curve_without_a_result_is_translated_again_with_its_length(crew):
    ok(crew.api.patch(f"/v1/sites/{crew.site}", json={"arrays": []}))
    crew.start()
    crew.fill({"Name of the string": "A-1"})
    crew.drop("Add the tracer's file", "trace.csv", TRACER_FILE)
    crew.button("Save curve").click()
    expect(crew.entry("A-1")).to_contain_text("No result")
    crew.fill({"Modules in the string": MODULES})
    crew.button("Get the result").click()
    assert crew.power_w("A-1") == pytest.approx(MODULES * STC["p_mp"], rel=0.005)
    assert crew.stored() == (["A-1"], 2, [])


def test_the_chosen_module_stays_chosen_and_the_string_does_not(crew):
    other = {"site": crew.site, "name": "Other", "module": "cec:Canadian Solar Inc. CS6P-250P"}
    chosen = ok(crew.api.post("/v1/iv/modules", json=other))["id"]
    crew.start()
    expect(crew.page.get_by_label("Module", exact=True)).not_to_have_value(chosen)
    crew.fill({"Module": "Other"})
    crew.save_curve("A-1")
    expect(crew.status).to_have_text("All sent")
    expect(crew.page.get_by_label("Module", exact=True)).to_have_value(chosen)
    expect(crew.page.get_by_label("String", exact=True)).to_have_value("")


def test_without_https_the_page_says_so_and_still_keeps_entries(crew):
    secure_only = ["serviceWorker", "locks", "storage", "clipboard"]
    crew.context.add_init_script("".join(f"delete Navigator.prototype.{name};" for name in secure_only))
    crew.start()
    expect(crew.page.get_by_text("cannot be opened offline")).to_be_in_viewport()
    crew.context.set_offline(True)
    crew.save_curve("A-1")
    crew.context.set_offline(False)
    expect(crew.status).to_have_text("All sent")
    assert crew.stored() == (["A-1"], 1, [])


def test_the_crews_guide_can_be_followed(crew):
    seen = []

    def look(text):
        expect(crew.page.locator("body")).to_contain_text(text, use_inner_text=True)
        seen.append(crew.page.locator("body").inner_text())
        assert crew.layout_faults() == []

    crew.page.goto(f"{crew.url}/field")
    look("Sign in")
    crew.start(with_module=False)
    crew.wait_until_kept()
    crew.type_datasheet()
    crew.save_curve("A-1")
    look("The curve shows no fault.")

    crew.context.set_offline(True)
    crew.page.get_by_text("Or paste a sweep").click()
    readings = {"String": "A-2", "Irradiance (W/m²)": 900, "Cell temp. (°C)": 45}
    crew.fill(readings | {"Volts and amps, one pair to a line": sweep(connector_ohm=4)})
    crew.button("Save curve").click()
    look("1 waiting")
    expect(crew.page.get_by_label("Irradiance (W/m²)")).to_have_value("")
    crew.save_cleaning()
    crew.context.set_offline(False)
    look("All sent")
    expect(crew.entry("A-2")).to_contain_text(re.compile("Below the label.*connectors"))
    assert crew.stored() == (["A-1", "A-2"], 2, ["Cleaned: string A-1."])

    crew.expect_failed_requests(422)
    crew.button("I-V curve").click()
    crew.fill({"String": "Another, or as the file says", "Name of the string": "B-9"})
    crew.drop("Add the tracer's file", "notes.txt", b"Nothing was traced.\n")
    crew.button("Save curve").click()
    look("1 refused")
    guide = (Path(__file__).parents[2] / "docs" / "crew.md").read_text("utf-8")
    named = re.findall(r"\*\*(.+?)\*\*", guide)
    assert len(named) > 20
    assert [name for name in named if name not in "\n".join(seen)] == []

    targets = crew.page.locator("button, select, summary, input:not([type=file])").filter(visible=True)
    assert min(targets.evaluate_all("(all) => all.map((one) => one.offsetHeight)")) >= 48
