"""What the reader of a result should know."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta

import numpy as np

from pvassay._base import Caveat
from pvassay._default_signals import Sensor, orientations
from pvassay.capacity.checks import impossible_readings
from pvassay.capacity.default_filters import plateau_w
from pvassay.capacity.faults import sensor_faults
from pvassay.capacity.filters import UNITS
from pvassay.capacity.options import CapacityTest
from pvassay.capacity.results import CapacityResult, SideName, Validity
from pvassay.capacity.selection import Selection
from pvassay.capacity.tree import front_parts
from pvassay.signals import Bifacial, Transposed, Weighted
from pvassay.site import Site
from pvassay.units import parse_unit

_LONGEST = timedelta(weeks=4)


def shortfall(validity: Validity) -> str:
    """Say what a test still needs to be valid, or nothing."""
    needs = []
    if points := validity.points_needed:
        needs.append(f"{points:,} more point{'s' * (points > 1)} ({validity.minutes_needed:,.0f} minutes)")
    if days := validity.days_needed:
        needs.append(f"data on {days} more day{'s' * (days > 1)}")
    return " and ".join(needs)


def find_caveats(
    test: CapacityTest, result: CapacityResult, selections: Mapping[SideName, Selection], site: Site | None
) -> list[Caveat]:
    """Return the warnings of a finished test, the weightiest first."""
    measured = selections["measured"]
    found = [
        *sensor_faults(measured, test.measured),
        *_about_result(result),
        *_about_plant(test, site, measured),
    ]
    for name, selection in selections.items():
        for rule in impossible_readings(selection.side, getattr(test, name), selection.rows):
            message = (
                f"Kept rows of {rule.channel!r} are outside {rule.min:g} to {rule.max:g}, which no working "
                "sensor reads. They distort the fit: add a 'range' filter for that channel."
            )
            found.insert(0, ("impossible_readings", message))
        found += _about_side(selection)
    return [Caveat(code=code, message=message) for code, message in found]


def unknown_units(channels: Sequence[str], sensors: Sequence[Sensor]) -> list[Caveat]:
    """Warn of each channel whose stated unit could not be converted."""
    return [
        Caveat(
            code="unknown_unit",
            message=f"The unit {sensor.unit!r} of {sensor.id!r} is not known, so its values were taken "
            "as W, W/m², °C or m/s. If they are not, set its unit.",
        )
        for sensor in sensors
        if sensor.id in channels and sensor.unit and parse_unit(sensor.unit) is None
    ]


def _about_result(result: CapacityResult) -> Iterator[tuple[str, str]]:
    if not result.valid:
        yield "not_enough_data", f"The test is not valid yet: it needs {shortfall(result.validity)}."
    if result.capacity_ratio is not None and not 0.7 < result.capacity_ratio < 1.15:
        yield (
            "implausible_ratio",
            f"A ratio of {result.capacity_ratio:.3f} more often means a wrong channel, unit or model than a "
            "real difference. Check that both sides describe the same plant.",
        )
    flips = [v for v in result.sensitivity if v.parameter and v.passed not in (None, result.passed)]
    if flips:
        names = ", ".join(dict.fromkeys(f"{v.side} {v.type}" for v in flips))
        yield "verdict_depends_on_filters", f"A small change of threshold reverses the verdict: {names}."
    if (span := result.measured.last - result.measured.first) > _LONGEST:
        yield (
            "long_period",
            f"The kept measured data spans {span.days + 1} days. Past four weeks, season and "
            "soiling blur the fit.",
        )


def _about_plant(test: CapacityTest, site: Site | None, measured: Selection) -> Iterator[tuple[str, str]]:
    kinds = {
        name: {type(part) for part, _ in front_parts(options.poa)}
        for name, options in (("measured", test.measured), ("modeled", test.modeled))
        if options and options.poa
    }
    if (count := len(orientations(site))) > 1 and Weighted not in kinds["measured"]:
        yield (
            "unweighted_orientations",
            f"The site has {count} orientations, but the measured irradiance is not weighted over them.",
        )
    bifacial = [name for name in kinds if Bifacial in kinds[name]]
    if len(bifacial) == 1 and len(kinds) == 2:
        yield (
            "one_sided_bifacial",
            f"Rear irradiance counts on the {bifacial[0]} side only, which biases the ratio.",
        )
    elif (
        not bifacial
        and "poa_rear" not in test.regression.terms
        and site
        and any(a.bifaciality for a in site.arrays)
    ):
        yield (
            "rear_irradiance_ignored",
            "The site is bifacial, but rear irradiance is not used: any difference in "
            "albedo is in the ratio.",
        )
    if Transposed in kinds["measured"]:
        yield (
            "transposed_irradiance",
            "Measured irradiance is computed from GHI, not read in the array's plane. The budget allows "
            f"{100 * (test.uncertainty.transposition_fraction or 0):.1f} % for that.",
        )
    if measured.side.interval > timedelta(minutes=15):
        yield (
            "long_interval",
            "The measured intervals are longer than 15 minutes, which hides clouds and clipping.",
        )


def _about_side(selection: Selection) -> Iterator[tuple[str, str]]:
    side, fit = selection.side, selection.fit
    name, weather = side.name, side.weather(selection.rows)
    point = selection.conditions.by_variable()
    for variable, values in weather.items():
        low, high, unit = values.min(), values.max(), UNITS[variable]
        if low == high:
            yield (
                "constant_column",
                f"The {name} {variable} is {low:g} {unit} in every kept row, so its effect is unknown.",
            )
        elif not low <= point[variable] <= high:
            yield (
                "conditions_outside_data",
                f"The reporting {variable} of {point[variable]:.4g} {unit} is outside the kept {name} data "
                f"({low:.4g} to {high:.4g} {unit}), so the capacity is extrapolated.",
            )
    terms = np.array(side.regression.terms)
    if not fit.estimable.all():
        yield (
            "term_not_estimable",
            f"The {name} data cannot tell {', '.join(terms[~fit.estimable])} from the other "
            "terms, so it was left out.",
        )
    if weak := [f"{term} (p = {p:.2f})" for term, p in zip(terms, fit.p_values, strict=True) if p > 0.05]:
        yield (
            "insignificant_term",
            f"Not significant in the {name} regression, and kept as fitted: {', '.join(weak)}.",
        )
    if level := plateau_w(side.values["power"][selection.rows], weather["poa"]):
        yield (
            "clipped_rows_kept",
            f"The kept {name} power levels off at {level:,.0f} W. If that is clipping, add "
            "a 'clipping' filter.",
        )
