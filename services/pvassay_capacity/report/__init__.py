"""The report of a capacity test: verdict and validity first, then all that a reviewer needs to repeat it."""

from pvassay_capacity.report import evidence, setup, verdict
from pvassay_capacity.report.wording import Test
from pvassay_platform.reports import Facts, Heading, Paragraph, Report


def build_report(test: Test) -> Report:
    site = test.provenance.site
    blank = "_" * 44
    return Report(
        title=f"Capacity test: {site.name or site.id}",
        subtitle=f"After ASTM E2848 and E2939. {setup.measured_period(test)}.",
        blocks=[
            *verdict.findings(test),
            *setup.site_and_sensors(test),
            *evidence.filters(test),
            *evidence.regression(test),
            *evidence.uncertainty(test),
            *evidence.predictions(test),
            Heading("Review"),
            Paragraph(
                "The method follows published descriptions of ASTM E2848 and E2939, and has not been "
                "checked against their text. The contract's own procedure prevails."
            ),
            Facts([("Reviewed by", blank), ("Organization", blank), ("Date and signature", blank)]),
        ],
    )
