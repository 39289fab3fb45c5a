"""The report's first page."""

from collections.abc import Iterator

from pvassay.capacity.caveats import shortfall
from pvassay.capacity.conditions import FIELDS
from pvassay_capacity.report.wording import (
    VARIABLES,
    Test,
    conditions_text,
    duration,
    ratio_text,
    sides,
    tolerance_text,
)
from pvassay_platform.reports import Block, Bullets, Facts, Heading, Verdict, format_percent, format_power


def findings(test: Test) -> Iterator[Block]:
    request, result = test.request, test.result
    yield _verdict(test)
    yield _validity(test)
    facts = [
        (f"{name.capitalize()} capacity", f"{format_power(side.capacity_w, 5)}, from {side.points:,} points")
        for name, side in sides(result).items()
    ]
    facts.append(("Reporting conditions", f"{conditions_text(result.reporting_conditions)} ({_basis(test)})"))
    if result.tested_capacity_w:
        nameplate = format_power(request.nameplate_w, 5)
        facts.append(
            ("Tested capacity", f"{format_power(result.tested_capacity_w, 5)}: the ratio × {nameplate}")
        )
    budget = result.uncertainty
    expanded = f"±{format_percent(budget.expanded_fit_fraction, 2)} of the measured capacity"
    facts.append(
        ("Expanded uncertainty", f"{expanded} (k = {budget.coverage_factor:g}); not applied to the verdict")
    )
    yield Facts(facts)
    if remarks := [warning.message for warning in test.warnings if warning.code != "not_enough_data"]:
        yield Heading("Warnings")
        yield Bullets(remarks)


def _verdict(test: Test) -> Verdict:
    request, result = test.request, test.result
    if result.capacity_ratio is None:
        capacity = format_power(result.measured.capacity_w, 5)
        return Verdict(
            f"Measured capacity {capacity}", "No model was named, so there is no ratio and no verdict."
        )
    ratio = f"capacity ratio {ratio_text(result.capacity_ratio, request)}"
    rule = f"To pass, measured capacity must be {tolerance_text(request)} of modeled capacity."
    if not result.valid:
        return Verdict(f"Provisional {'pass' if result.passed else 'fail'}: {ratio}", rule, "warn")
    return (
        Verdict(f"Passed: {ratio}", rule, "good")
        if result.passed
        else Verdict(f"Failed: {ratio}", rule, "bad")
    )


def _validity(test: Test) -> Verdict:
    measured, validity = test.result.measured, test.result.validity
    kept = (
        f"Kept: {measured.points:,} points of {duration(measured.interval)}, or {validity.minutes:,.0f} "
        f"minutes, on {measured.days} day{'s' * (measured.days > 1)}. Required: "
        f"{test.request.min_minutes:,.0f} minutes ({validity.points_required:,} points) on "
        f"{validity.days_required} or more days."
    )
    if test.result.valid:
        return Verdict("Valid: enough data was kept", kept)
    return Verdict(f"Not valid: needs {shortfall(validity)}", kept, "warn")


def _basis(test: Test) -> str:
    options = test.request.reporting_conditions
    statistics = {VARIABLES[name].lower(): getattr(options, name) for name in FIELDS}
    computed = [f"{_statistic(statistic)} {name}" for name, statistic in statistics.items() if statistic]
    return f"{', '.join(computed)} of the {options.side} data" if computed else "given"


def _statistic(name: str) -> str:
    return f"percentile {name[1:]}" if name[0] == "p" else name
