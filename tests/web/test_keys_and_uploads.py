from playwright.sync_api import expect

from tests.support.server import ok, refused


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_a_key_that_will_not_do_is_refused_with_the_reason(visit, api):
    user = visit(api)
    user.expect_failed_requests(401)
    user.page.goto(api.url)
    user.enter_key("wrong")
    reason = refused(api.get("/v1/keys/me", headers=bearer("wrong")), 401)
    expect(user.page.get_by_role("alert")).to_have_text(reason)
    user.enter_key("clé ☀")
    expect(user.page.get_by_role("alert")).to_contain_text("not a key")
    user.enter_key(api.as_role("ingest")["Authorization"].split()[1])
    expect(user.page.get_by_role("alert")).to_contain_text("reads nothing")


def test_an_admin_issues_a_key_for_one_site_and_revoking_it_signs_its_user_out(visit, api):
    site = api.new_site(name="Only this plant")
    api.new_site()
    admin = visit(api).sign_in(api.key, "/#/keys")
    admin.fill({"Name": "The owner's portal", "Sites": "Only chosen sites", "Expires": "In a week"})
    admin.page.get_by_label("Only this plant").check()
    admin.button("Issue key").click()
    key = admin.page.get_by_label("New key").input_value()
    issued = ok(api.get("/v1/keys/me", headers=bearer(key)))
    assert (issued["role"], issued["sites"], bool(issued["expires_at"])) == ("viewer", [site], True)

    owner = visit(api).sign_in(key)
    expect(owner.page.locator(".fleet h2")).to_have_text(["Only this plant"])
    assert owner.page.evaluate("localStorage.length") == 0
    row = admin.page.get_by_role("row", name="The owner's portal")
    row.get_by_role("button", name="Revoke").click()
    admin.button("Revoke the key").click()
    expect(row).to_contain_text("Revoked")

    owner.expect_failed_requests(401)
    owner.link("Only this plant").click()
    expect(owner.button("Sign in")).to_be_visible()
    reason = refused(api.get("/v1/keys/me", headers=bearer(key)), 401)
    expect(owner.page.get_by_role("alert")).to_have_text(reason)


def test_a_new_sites_pages_say_what_to_do_next(visit, api):
    site = api.new_site()
    user = visit(api).sign_in(api.key, f"/#/sites/{site}")
    for tab in ["", "upload", "channels", "alarms", "log", "capacity", "iv", "cpv", "forecast"]:
        user.open(f"/sites/{site}/{tab}")
        assert user.page.locator(".empty p").first.inner_text().endswith("."), tab
        assert user.page.get_by_role("alert").count() == 0, tab


def test_files_are_reviewed_in_turn_and_a_known_loggers_source_is_offered(visit, api):
    site = api.new_site()
    api.upload(site, "das", "time,power,poa\n2024-06-01 12:00,1,2\n")
    user = visit(api).sign_in(api.key, f"/#/sites/{site}/upload")
    user.expect_failed_requests(422)
    contents = {
        "photo.png": b"\x89PNG\r\n\x1a\n" + bytes(64),
        "june 2.csv": b"time,power,poa\n2024-06-02 12:00,3,4\n2024-06-02 12:05,5,6\nsoon,7,8\n",
    }
    files = [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in contents.items()]
    user.page.get_by_label("Drop files here, or choose them").set_input_files(files)
    expect(user.card("Preview of photo.png").get_by_role("alert")).to_be_visible()
    user.button("Leave it out").click()
    expect(user.card("Preview of june 2.csv")).to_contain_text("1 row cannot be readLine 4")
    user.button("Add it to das").click()
    user.button("Store 2 rows").click()
    expect(user.card("Stored")).to_contain_text("Stored 2 rows of june 2.csv in das.")
    series = ok(api.get(f"/v1/sites/{site}/series", params={"source": "das"}))
    assert series["values"] == {"das/power": [1, 3, 5], "das/poa": [2, 4, 6]}


def test_a_declined_suggestion_does_not_return_with_a_later_save(visit, api):
    site = api.new_site()
    api.upload(site, "das", "time,poa_1,poa_2\n2024-06-01 12:00,800,3\n")
    user = visit(api).sign_in(api.key, f"/#/sites/{site}/channels")

    def save(button):
        user.button(button).click()
        expect(user.page.get_by_text("The channels are saved.")).to_be_visible()
        quantities = [channel["quantity"] for channel in ok(api.get(f"/v1/sites/{site}/channels"))["items"]]
        user.open(f"/sites/{site}/channels")
        return quantities

    user.fill({"Quantity of das/poa_2": "Not set"})
    assert save("Confirm channels") == ["poa", None]
    assert save("Save channels") == ["poa", None]
    user.button("Use “Plane-of-array irradiance”").click()
    assert save("Save channels") == ["poa", "poa"]


def test_a_site_gets_a_tracker_and_is_deleted_only_once_confirmed(visit, api):
    site = api.new_site(arrays=[{"id": "a", "modules": 9, "stc_w": 400, "tilt_deg": 20, "azimuth_deg": 180}])
    user = visit(api).sign_in(api.key, f"/#/sites/{site}/settings")
    user.fill({"Mounting": "Single-axis tracker", "Greatest rotation (°)": 52})
    user.button("Save changes").click()
    expect(user.card("Measurements")).to_be_visible()
    [array] = ok(api.get(f"/v1/sites/{site}"))["arrays"]
    assert (array["tilt_deg"], array["tracker"]["max_angle_deg"]) == (None, 52)

    user.link("Settings").click()
    user.button("Delete…").click()
    user.page.keyboard.press("Escape")
    user.settle()
    ok(api.get(f"/v1/sites/{site}"))
    user.button("Delete…").click()
    user.button("Delete the site").click()
    expect(user.page.get_by_role("heading", name="Fleet")).to_be_visible()
    refused(api.get(f"/v1/sites/{site}"), 404)
