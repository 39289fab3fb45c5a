"""The maintenance log, camera images and daily files."""

import csv
import gzip
import io
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import toa5
from PIL import Image

from pvassay_platform.maintenance import excluded_periods
from tests.support.monitoring import Plant, minutes
from tests.support.server import ok, refused


def picture(form="JPEG", size=(900, 600)):
    Image.linear_gradient("L").resize(size).save(file := io.BytesIO(), form)
    return file.getvalue()


def test_a_phone_that_retries_adds_one_entry(api):
    plant = Plant(api)
    headers = api.as_role("field", [plant.id]) | {"Idempotency-Key": "visit-1"}
    path, body = f"/v1/sites/{plant.id}/log", {"kind": "cleaning", "text": "<b>done</b>"}
    first, second = (ok(api.post(path, json=body, headers=headers), 201) for _ in range(2))
    assert plant.get("log")["items"] == [first] == [second]
    assert (first["text"], first["exclude"], first["created_by"]) == ("<b>done</b>", False, "field")


def test_excluded_periods_are_merged_cut_and_plant_wide(each_server):
    plant = Plant(each_server.api, timezone="UTC")
    plant.upload(minutes(2), {"a": 1})

    def day(number):
        return datetime(2024, 6, number, tzinfo=UTC)

    for start, end, more in (
        (1, 4, {"kind": "outage"}),
        (3, 5, {"kind": "repair", "exclude": True}),
        (6, 7, {"kind": "cleaning"}),
        (7, 8, {"kind": "outage", "channels": ["das/a"]}),
        (9, None, {"kind": "outage"}),
    ):
        plant.post("log", start=day(start).isoformat(), end=end and day(end).isoformat(), **more)
    with each_server.platform.database.read() as connection:
        assert excluded_periods(connection, plant.id, day(2), day(20)) == [
            (day(2), day(5)),
            (day(9), day(20)),
        ]
    assert [e["kind"] for e in plant.get("log", start="2024-06-05", end="2024-06-07")["items"]] == [
        "cleaning"
    ]


def test_images_are_kept_as_sent_and_found_by_time(each_api):
    plant = Plant(each_api)
    path, logger = f"/v1/sites/{plant.id}/images", each_api.as_role("ingest", [plant.id])
    sent = [
        ok(each_api.post(path, content=content, params={"camera": "east", "time": time}, headers=logger), 201)
        for content, time in (
            (picture(), "2024-06-01T12:00"),
            (gzip.compress(picture()), "2024-06-01T12:00"),
            (picture("PNG"), "2024-06-01T09:00"),
        )
    ]
    assert plant.get("images")["items"] == [sent[1], sent[2]] == [sent[0], sent[2]]
    assert plant.get("images", end="2024-06-01T12:00")["items"] == [sent[2]]
    assert [(c["name"], c["latest"]) for c in plant.get("cameras")["items"]] == [("east", sent[0])]
    file = each_api.get(f"{path}/{sent[2]['id']}/file")
    assert (file.content, file.headers["content-type"]) == (picture("PNG"), "image/png")
    assert Image.open(io.BytesIO(each_api.get(f"{path}/{sent[0]['id']}/thumbnail").content)).size == (
        480,
        320,
    )
    for image in sent[1:]:
        ok(each_api.delete(f"{path}/{image['id']}"), 204)
    assert plant.get("cameras")["items"] == []


def test_what_is_not_a_whole_image_of_a_sane_size_is_refused(api):
    plant = Plant(api)
    path = f"/v1/sites/{plant.id}/images"
    for content in (b"<svg onload='alert(1)'/>", picture()[:-900], picture("PNG")[:-200], b"\x1f\x8b!!"):
        assert "not a whole" in refused(
            api.post(path, content=content, headers={"Content-Type": "image/jpeg"}), 422
        )
    Image.new("1", (8000, 8000)).save(huge := io.BytesIO(), "PNG")
    for content in (huge.getvalue(), gzip.compress(bytes(11 * 2**20))):
        assert "smaller" in refused(api.post(path, content=content), 413)
    assert plant.get("images")["items"] == []


@pytest.mark.parametrize("form", ["toa5", "csv", "parquet"])
def test_an_exported_day_uploads_again_to_the_same_values(api, form):
    plant, random = Plant(api), np.random.default_rng(6)
    times = minutes(330, "2024-11-02 23:00", "5min")  # the clocks go back that night
    times = times.insert(20, times[19] + pd.Timedelta("250ms"))
    exact = random.normal(size=331) * 10.0 ** random.integers(-20, 20, 331)
    columns = {"exact": exact, "p (kW)": np.r_[np.full(30, np.nan), -9999, 1:301], "status": 'Run, "ok" ü'}
    plant.upload(times, columns, interval_label="end")
    plant.post("calibrations", channel="das/p (kW)", sensor={"kind": "linear", "gain": 2})
    file = plant.send("GET", "export", source="das", date="2024-11-03", format=form)
    assert api.upload(plant.id, "copy", file.content)["rows"] == 25 * 12 + 1
    original = plant.get(
        "series", source="das", raw=True, start="2024-11-03T00:00:01", end="2024-11-04T00:00:01"
    )
    copy = plant.get("series", source="copy", raw=True)
    for part in ("values", "units"):
        assert list(copy[part].values()) == list(original[part].values())
    assert copy["time"] == original["time"]


def test_pytoa5_reads_an_export_of_a_real_logger(api, shared):
    plant = Plant(api)
    receipt = api.upload(
        plant.id, "met", (shared / "ingestion" / "toa5" / "cloudnet_JOYCE_WST_01m.dat").read_bytes()
    )
    day = pd.Timestamp(receipt["first"]).tz_convert("America/Chicago") + pd.Timedelta(minutes=1)
    text = plant.send("GET", "export", source="met", date=str(day.date())).text
    _, columns = toa5.read_header(csv.reader(io.StringIO(text), strict=True))
    assert [(c.name, c.unit or None) for c in columns[2:]] == [
        (c["name"], c["unit"]) for c in receipt["channels"]
    ]
    frame = toa5.read_pandas(io.StringIO(text), col_trans=lambda column: column.name)
    name = receipt["channels"][0]["name"]
    stored = plant.series(f"met/{name}", raw=True)[frame.index.tz_localize("-06:00")]
    assert len(frame) > 1
    assert frame[name].tolist() == pytest.approx(stored.tolist())


@pytest.mark.parametrize("raw", [True, False])
def test_names_and_words_stay_text_in_every_export(api, raw):
    plant = Plant(api)
    plant.upload(minutes(2), {"=1+1": -1.5, "<script>": "@SUM(A1)"}, '=x"y')
    files = {
        form: plant.send("GET", "export", source='=x"y', date="2024-06-01", format=form, raw=raw)
        for form in ("toa5", "csv", "parquet")
    }
    for form in ("toa5", "csv"):
        cells = {cell for row in csv.reader(io.StringIO(files[form].text), strict=True) for cell in row}
        assert {"'=1+1", "<script>", "'@SUM(A1)", "-1.5"} <= cells
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert list(pd.read_parquet(io.BytesIO(files["parquet"].content))) == ["time", "=1+1", "<script>"]
    assert (
        files["toa5"].headers["content-disposition"]
        == f'attachment; filename="{plant.id}__x_y_2024-06-01.dat"'
    )
    assert not any("html" in file.headers["content-type"] for file in files.values())
