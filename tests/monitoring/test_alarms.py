"""An alarm's life, and its notices to a real SMTP server and a webhook receiver."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from sqlalchemy import event
from standardwebhooks import Webhook

from pvassay_ingestion.alarms.watch import Watch
from pvassay_ingestion.notices.courier import Courier
from pvassay_ingestion.notices.outbox import collection_of
from pvassay_platform.settings import SERVICES
from tests.support.daemons import wait_until
from tests.support.monitoring import Plant, Receiver, ago, mail_server, minutes, sunshine
from tests.support.server import ServerProcess, ok, refused, threaded_server

HOT = {"kind": "limit", "channel": "das/t", "high_warning": 70, "high_critical": 85, "hysteresis": 2}


@pytest.fixture(scope="module")
def mailbox():
    with mail_server() as mailbox:
        yield mailbox


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def server(request, tmp_path_factory, mailbox):
    """A server whose rounds the tests run themselves."""
    url = None if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()
    settings = {"allow_private_webhooks": True, "monitoring_interval_s": 3600, "database_url": url}
    with threaded_server(tmp_path_factory.mktemp("alarms"), **settings, **mailbox.settings) as server:
        server.watch, server.courier = Watch(server.platform.database), Courier(server.platform)
        yield server


class Watched(Plant):
    """A site with a recipient and a webhook."""

    def __init__(self, server, mailbox, receiver):
        super().__init__(server.api)
        self.server, self.mailbox, self.receiver = server, mailbox, receiver
        self.upload(ago(9000), {"t": 20})
        self.post("recipients", email=f"{self.id}@example.com")
        self.secret = self.post("webhooks", url=receiver.url)["secret"]

    def told(self):
        """Run a round twice, and return all events so far."""
        for _ in range(2):
            self.server.watch.run()
            self.server.courier.run()
        assert len(self.mails()) == len(self.receiver.notices())
        return [notice["type"] for notice in self.receiver.notices()]

    def mails(self):
        return self.mailbox.to(f"{self.id}@example.com")


@pytest.fixture
def plant(server, mailbox):
    with Receiver().open() as receiver:
        yield (plant := Watched(server, mailbox, receiver))
        ok(server.api.delete(f"/v1/sites/{plant.id}"))


def test_a_breach_opens_once_escalates_is_acknowledged_and_clears(plant):
    plant.post("recipients", email=f"boss-{plant.id}@example.com", min_level="critical")
    plant.post("alarm-rules", name="Too hot", condition=HOT | {"delay": "PT1M"})
    plant.upload(ago(900, 870), {"t": [75, 76]})
    assert plant.told() == []
    plant.upload(ago(830, 800, 700, 600), {"t": [77, 69, -9999, 78]})
    assert plant.told() == ["alarm.opened"]
    [alarm] = plant.alarms(state="open", acknowledged=False)
    assert alarm["message"] == "das/t is 77, above the warning limit of 70."
    _, headers, body = plant.receiver.requests[0]
    assert Webhook(plant.secret).verify(body, headers)["data"] == alarm

    seen = ok(plant.api.post(f"/v1/alarms/{alarm['id']}/acknowledge", json={"comment": "On it"}))
    assert (seen["state"], seen["comment"], plant.alarms(acknowledged=False)) == ("open", "On it", [])
    plant.describe(t="temp_module")
    plant.upload(ago(500, 400), {"t": [150, 150]})  # flagged as out of range, and a reason for alarm
    assert plant.told() == ["alarm.opened", "alarm.escalated"]
    plant.upload(ago(300), {"t": 60})
    assert plant.told() == ["alarm.opened", "alarm.escalated", "alarm.cleared"]
    assert [(a["id"], a["state"], a["level"]) for a in plant.alarms()] == [
        (alarm["id"], "cleared", "critical")
    ]
    subjects = [f"[Test site] {heading}: Too hot" for heading in ("Warning", "Critical", "Cleared")]
    assert [mail["Subject"] for mail in plant.mails()] == subjects
    assert [mail["Subject"] for mail in plant.mailbox.to(f"boss-{plant.id}@example.com")] == subjects[1:]


@pytest.mark.parametrize("sender", ["source", "camera", "tracer"])
def test_a_silent_sender_notifies_once_and_clears_when_it_is_back(plant, sender, monkeypatch):
    def send():
        if sender == "source":
            plant.upload(ago(5), {"t": 20})
        elif sender == "camera":
            Image.new("RGB", (8, 8)).save(file := io.BytesIO(), "PNG")
            ok(plant.api.post(f"/v1/sites/{plant.id}/images?camera=das", content=file.getvalue()))
        else:
            volts = np.linspace(0, 40, 60)
            curve = {"voltage_v": volts.tolist(), "current_a": (9 - 9 * np.exp((volts - 40) / 2)).tolist()}
            ok(plant.api.post("/v1/iv/curves", params={"site": plant.id}, json=curve))

    condition = {"kind": "silence", "after": "PT1H", sender: sender == "tracer" or "das"}
    plant.post("alarm-rules", name="Silent", condition=condition)
    assert plant.told() == []
    an_hour_on = (pd.Timestamp.now("UTC") + pd.Timedelta(hours=1)).to_pydatetime()
    monkeypatch.setattr("pvassay_ingestion.alarms.watch.now", lambda: an_hour_on)
    assert plant.told() == ["alarm.opened"]
    send()
    assert plant.told() == ["alarm.opened", "alarm.cleared"]


def test_a_backfill_sends_no_storm(plant):
    plant.post("alarm-rules", name="Too hot", condition=HOT)
    for day in range(3):
        plant.upload(minutes(100, f"2024-06-0{day + 1}"), {"t": [20, 90] * 50})
        assert (plant.told(), plant.alarms()) == ([], [])
    plant.upload(ago(*range(8000, 0, -10)), {"t": [90, 20] * 400})
    assert plant.told() == ["alarm.opened"]
    assert len(plant.alarms(state="cleared")) == 20


def test_a_stamp_in_the_future_does_not_blind_a_rule(plant):
    plant.post("alarm-rules", name="Too hot", condition=HOT)
    plant.upload(ago(-(10**7)), {"t": 20})
    assert plant.told() == []
    plant.upload(ago(5), {"t": 90})
    assert plant.told() == ["alarm.opened"]


def test_changing_or_deleting_a_rule_clears_its_alarm_and_renaming_does_not(plant):
    plant.upload(ago(5), {"t": 75})
    path = f"alarm-rules/{plant.post('alarm-rules', name='a', condition=HOT)['id']}"
    ok(plant.send("PUT", path, {"name": "b", "condition": HOT}))
    assert plant.told() == ["alarm.opened"]
    ok(plant.send("PUT", path, {"name": "b", "condition": HOT | {"high_warning": 60}}))
    assert plant.told() == ["alarm.opened", "alarm.cleared", "alarm.opened"]
    assert "alarm rule 'b'" in refused(plant.send("DELETE", "sources/das"), 409)
    ok(plant.send("DELETE", path), 204)
    assert [alarm["state"] for alarm in plant.alarms()] == ["cleared"] * 2


def test_several_replicas_open_an_alarm_and_send_its_notice_once(plant):
    platform = plant.server.platform
    replicas = [(Watch(platform.database), Courier(platform)) for _ in range(4)]
    for _, courier in replicas:
        courier.run()
    plant.post("alarm-rules", name="Too hot", condition=HOT)
    with ThreadPoolExecutor(4) as pool:
        for number in range(6):
            plant.upload(ago(100 - number), {"t": 20 if number % 2 else 75})
            list(pool.map(lambda replica: replica[0].run(), replicas))
            list(pool.map(lambda replica: replica[1].run(), replicas))
    assert plant.told() == ["alarm.opened", "alarm.cleared"] * 3
    assert len(plant.alarms()) == 3


def test_a_replica_passes_over_sites_that_another_has_judged_meanwhile(plant, monkeypatch):
    api, database = plant.server.api, plant.server.platform.database
    rule = {"name": "Silent", "condition": {"kind": "silence", "source": "das", "after": "PT1H"}}
    sites, row = [api.new_site() for _ in range(3)], f"time,t\n{ago(1)[0].isoformat()},20\n"
    for site in sites:
        api.upload(site, "das", row)
        ok(api.post(f"/v1/sites/{site}/alarm-rules", json=rule), 201)
        api.upload(site, "other", row)
    slow, judged = Watch(database), []
    monkeypatch.setattr(slow, "judge", lambda site, _: (judged.append(site), Watch(database).run()))
    slow.run()
    assert len(set(judged) & set(sites)) <= 1 <= len(judged)


def test_an_idle_round_is_three_queries(plant):
    plant.post("alarm-rules", name="Too hot", condition=HOT)
    plant.post("alarm-rules", name="Silent", condition={"kind": "silence", "source": "das", "after": "PT1H"})
    plant.told()
    statements, engine = [], plant.server.platform.database.engine

    def note(connection, cursor, statement, *_):
        if threading.current_thread() is threading.main_thread():
            statements.append(statement.split()[0])

    event.listen(engine, "before_cursor_execute", note)
    try:
        plant.server.watch.run()
        plant.server.courier.run()
    finally:
        event.remove(engine, "before_cursor_execute", note)
    assert statements == ["SELECT"] * 3


def test_names_stay_text_in_notices(plant):
    plant.upload(ago(5), {"<script>": "=1+1"})
    name = "=1+1\r\nBcc: x@example.com =?utf-8?q?=0ABcc:_y?="
    plant.post(
        "alarm-rules", name=name, condition={"kind": "state", "channel": "das/<script>", "normal": ["Run"]}
    )
    assert plant.told() == ["alarm.opened"]
    [mail], [notice] = plant.mails(), plant.receiver.notices()
    assert (mail.get_content_type(), mail["Bcc"], notice["data"]["name"]) == ("text/plain", None, name)
    assert mail["Subject"] == "[Test site] Warning: =1+1 Bcc: x@example.com = ?utf-8?q?=0ABcc:_y?="
    assert mail.get_content().startswith("das/<script> reports '=1+1', which is not normal.")


def test_a_finished_analysis_is_announced_with_its_path(plant):
    times, random = minutes(576, step="5min"), np.random.default_rng(1)
    weather = {"air": random.uniform(15, 30, 576), "wind": random.uniform(1, 5, 576)}
    plant.upload(times, {"poa": sunshine(times), "power": 100 * sunshine(times), **weather})
    plant.describe(poa="poa", power="ac_power", air="temp_air", wind="wind_speed")
    request = {"site": plant.id, "measured": {"filters": [{"type": "range", "variable": "poa", "min": 200}]}}
    test = ok(plant.api.post("/v1/capacity/tests", json=request), 201)
    assert plant.told() == ["analysis.finished"]
    assert ok(plant.api.get(plant.receiver.notices()[0]["data"]["path"])) == test
    assert plant.mails()[0]["Subject"] == "[Test site] Capacity test finished"


@pytest.mark.parametrize("service", [name for name in SERVICES if name != "ingestion"])
def test_a_notice_knows_the_path_of_every_kind_of_analysis(service):
    kinds = import_module(f"pvassay_{service}.app").ANALYSES
    assert [collection_of(kind.name) for kind in kinds] == [kind.path for kind in kinds]


def test_a_bad_rule_or_recipient_is_refused_by_name(api):
    plant = Plant(api)
    plant.upload(minutes(2), {"t": 1})
    for condition, named in (
        ({"kind": "limit", "channel": "das/t"}, "at least one of low_critical"),
        (HOT | {"high_critical": 60}, "high_warning (70) must be below high_critical (60)"),
        (HOT | {"low_warning": 69}, "hysteresis"),
        (HOT | {"delay": "-PT1M"}, "delay"),
        (HOT | {"channel": "das/x"}, "'das/x'"),
        ({"kind": "state", "channel": "das/t"}, "either normal or faults"),
        ({"kind": "silence", "after": "PT1H"}, "exactly one of source"),
        ({"kind": "silence", "after": "PT1H", "source": "x"}, "no source 'x'"),
    ):
        assert named in refused(plant.send("POST", "alarm-rules", {"name": "a", "condition": condition}), 422)
    for address in ("a@example.com\r\nBcc: b@example.com", "a@example.com, b@example.com", "a@example.com\n"):
        assert "email" in refused(plant.send("POST", "recipients", {"email": address}), 422)


def test_receivers_that_were_down_get_each_notice_once_after_the_server_was_killed(tmp_path):
    with ExitStack() as stack:
        mailbox, receiver = stack.enter_context(mail_server()), stack.enter_context(Receiver())
        mailbox.busy = True
        settings = {"allow_private_webhooks": True, "monitoring_interval_s": 0.05, **mailbox.settings}
        server = stack.enter_context(ServerProcess(tmp_path, **settings))
        plant = Plant(server.api)
        plant.post("recipients", email="ops@example.com")
        plant.post("webhooks", url=receiver.url)
        plant.upload(ago(60), {"t": 20})
        plant.post("alarm-rules", name="Too hot", condition=HOT)
        plant.upload(ago(30), {"t": 90})
        plant.post(
            "alarm-rules", name="Silent", condition={"kind": "silence", "source": "das", "after": "PT1S"}
        )
        wait_until(
            lambda: sum(bool(n["error"]) for n in plant.get("notices")["items"]) == 4, "four failed attempts"
        )
        server.kill()

        mailbox.busy = False
        receiver.open()
        server.start()
        wait_until(lambda: len(plant.get("notices", status="sent")["items"]) == 4, "the notices")
        assert sorted(notice["data"]["name"] for notice in receiver.notices()) == ["Silent", "Too hot"]
        assert len(mailbox.to("ops@example.com")) == len(plant.alarms()) == 2
        assert len(plant.get("notices")["items"]) == 4
