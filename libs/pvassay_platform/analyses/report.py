"""The closing section that every analysis's report shares."""

from dataclasses import replace
from typing import Any

from pvassay_platform.analyses.kind import AnalysisKind, Finished
from pvassay_platform.reports import Facts, Heading, Report


def full_report(kind: AnalysisKind[Any, Any], finished: Finished[Any, Any]) -> Report:
    """Return the kind's own report, followed by its provenance."""
    report, provenance = kind.report(finished), finished.provenance
    facts = [
        ("Analysis", finished.id),
        ("Computed", f"{finished.finished_at:%Y-%m-%d %H:%M:%S} UTC"),
        ("Rows kept with it", f"{provenance.rows:,} (data.csv)"),
        ("SHA-256 of request and rows", provenance.inputs_sha256),
        ("Software", ", ".join(f"{name} {version}" for name, version in provenance.versions.items())),
    ]
    return replace(report, blocks=[*report.blocks, Heading("Provenance"), Facts(facts)])
