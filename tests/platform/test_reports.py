import io
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from html import unescape
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pypdf import PdfReader

from pvassay_platform import reports
from pvassay_platform.reports import (
    Bullets,
    Facts,
    Heading,
    Paragraph,
    Plot,
    Report,
    Table,
    Verdict,
    render_html,
    render_pdf,
)

AWKWARD = r"<b>R&D</b> &amp; $\x{$ ±2 °C W/m² γ Солнце"


def pages(report):
    return [page.extract_text() for page in PdfReader(io.BytesIO(render_pdf(report))).pages]


def labeled_plot(figure):
    axes = figure.subplots()
    axes.semilogy([1, 2], [1, 1000], label=AWKWARD)
    reports.style_axes(axes, AWKWARD, "太阳", AWKWARD)


def test_users_text_stays_text_in_every_block():
    blocks = [
        Verdict(AWKWARD, AWKWARD, "bad"),
        Heading(AWKWARD),
        Paragraph(AWKWARD),
        Bullets([AWKWARD]),
        Facts([(AWKWARD, AWKWARD)]),
        Table([AWKWARD], [[AWKWARD]], AWKWARD),
        Plot(labeled_plot, AWKWARD, 2),
    ]
    report = Report(AWKWARD, AWKWARD, blocks)
    html = render_html(report)
    assert "<b>R&D" not in html
    assert unescape(html).count(AWKWARD) == 13 + 2  # also the page's title and the image's alt text
    assert not re.search(r"<script|(src|href)=\"(?!data:)|url\(", html)
    assert " ".join("".join(pages(report)).split()).count(AWKWARD) >= 13


def test_a_long_table_repeats_its_header_on_numbered_pages():
    texts = pages(Report("T", "", [Table(["Name", "Power"], [[f"row{i}.", i] for i in range(100)])]))
    assert len(texts) > 1
    for number, text in enumerate(texts, 1):
        assert "Power" in text
        assert re.search(rf"Page {number} of\s+{len(texts)}", text)
    assert re.findall(r"row(\d+)", "".join(texts)) == [str(i) for i in range(100)]


def test_oversized_and_empty_blocks_lose_nothing():
    long = "Z" * 6000
    blocks = [
        Verdict("V", long),
        Facts({"name": long, "odd": "\x00\ud800 太阳 🦜"}),
        Table(["a", "b"], [[long, 1]]),
        Table(["c"] * 70, [[1.5] * 70]),
        Table(["empty"], []),
        Facts([]),
        Bullets([]),
        Heading("last"),
    ]
    report = Report("T", "", blocks)
    text = "".join(pages(report))
    assert text.count("Z") == render_html(report).encode().count(b"Z") == 3 * 6000
    assert "[U+1F99C]" in text


def test_only_columns_of_numbers_align_right():
    rows = [
        ["inv 1", "5.807 MW", 3, "2024-06-01", "-1.2e-05"],
        ["2", "96.8 %", None, "2024-06-02", "< 0.001"],
    ]
    assert Table(list("abcde"), rows).numeric() == [False, True, True, False, True]


def test_a_plot_of_many_points_stays_small():
    x = np.random.default_rng(0).uniform(0, 1000, 200_000)
    plot = Plot(lambda figure: figure.subplots().plot(x, x + np.sin(x * 99) * 50, "."))
    assert len(render_html(Report("T", "", [plot]))) < 200_000


def test_threads_render_the_same_bytes():
    report = Report("T", "", [Paragraph(AWKWARD), Plot(labeled_plot, height=1.5)])
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(render_pdf, [report] * 3))) == 1


NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (reports.format_power(5_807_292), "5.807 MW"),
        (reports.format_power(999_990), "1.000 MW"),
        (reports.format_power(-61_040), "-61.04 kW"),
        (reports.format_power(0), "0 W"),
        (reports.format_power(None), "–"),
        (reports.format_energy(791_300), "791.3 kWh"),
        (reports.format_percent(0.967882, 2), "96.79 %"),
        (reports.format_percent(-1e-9), "0.0 %"),
        (reports.format_percent(0.012, signed=True), "+1.2 %"),
        (reports.format_number(12345678), "12,345,678"),
        (reports.format_number(float("nan")), "–"),
        (reports.format_time(NOON, ZoneInfo("America/Chicago")), "2024-06-01 07:00 UTC-05:00"),
    ],
)
def test_figures_are_formatted_for_reading(text, expected):
    assert text == expected


def test_a_number_stays_on_one_line_with_its_unit():
    blocks = [Paragraph("i" * shift + " 1.882 kW ± 6.9 % at 25 °C," * 6) for shift in range(30)]
    lines = [line.strip() for page in pages(Report("T", "", blocks)) for line in page.splitlines()]
    assert not [line for line in lines if line.startswith(("kW", "%", "°C", "6.9"))]


def test_only_text_right_after_numbers_is_set_apart():
    table = Table(
        ["Rank", "String", "Region", "Pmp", "±", "Findings"], [[1, "A", "B", 2.5, "6.9 %", "Steps"]]
    )
    assert table.after_numbers() == [False, True, False, False, False, True]
