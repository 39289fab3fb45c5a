"""The report's sections on filters, regression and uncertainty."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from pvassay.capacity.results import SideResult, Variation
from pvassay_capacity.report import plots
from pvassay_capacity.report.setup import excluded_periods
from pvassay_capacity.report.wording import (
    SYMBOLS,
    VARIABLES,
    Test,
    conditions_text,
    filter_name,
    ratio_text,
    sides,
)
from pvassay_platform.reports import (
    Block,
    Cell,
    Heading,
    Paragraph,
    Plot,
    Table,
    format_number,
    format_percent,
    format_power,
)


def filters(test: Test) -> Iterator[Block]:
    both = sides(test.result)
    yield Heading("Filters")
    steps = max(len(side.filters) for side in both.values()) + 1
    caption = "Rows that remain after each filter (colored), and those that it removes (gray)."
    yield Plot(partial(plots.waterfall, test), caption, height=min(0.9 + 0.22 * steps, 8))
    for name, side in both.items():
        rows: list[list[Cell]] = [[None, "Period", "All rows", None, side.rows]]
        rows += [
            [number, filter_name(step.type), step.description, step.removed, step.remaining]
            for number, step in enumerate(side.filters, 1)
        ]
        columns = ["Step", "Filter", "Rows kept", "Removed", "Remaining"]
        yield Table(columns, rows, f"Filters of the {name} data, in the order that they ran.")
    yield from excluded_periods(test)
    yield Plot(
        partial(plots.time_series, test), "The measured period, with the kept points marked.", height=3.8
    )


def regression(test: Test) -> Iterator[Block]:
    both = sides(test.result)
    yield Heading("Regression")
    yield Paragraph(_method(test))
    caption = "Power against irradiance. Each curve is a regression at the other reporting conditions."
    yield Plot(partial(plots.scatter, test), caption, height=3.6)
    rows: list[list[Cell]] = [
        [name.capitalize(), f"a{number} ({SYMBOLS[term]})", f"{value:.9g}", error, _p_value(p)]
        for name, side in both.items()
        for number, (term, value, error, p) in enumerate(
            zip(side.terms, side.coefficients, side.std_errors, side.p_values, strict=True), 1
        )
    ]
    caption = "Coefficients, for W, W/m², °C and m/s. No term is dropped for its p-value."
    yield Table(["Side", "Coefficient", "Value", "Standard error", "p-value"], rows, caption)
    statistics = [_statistics(side) for side in both.values()]
    rows = [[label, *(each[label] for each in statistics)] for label in statistics[0]]
    yield Table(["Statistic", *(name.capitalize() for name in both)], rows, "Quality of the fits.")
    caption = (
        "Residuals of the measured regression. A trend points to shade, a misaligned sensor or a wrong clock."
    )
    yield Plot(partial(plots.residuals, test), caption, height=2.6)


def _method(test: Test) -> str:
    options = test.request.regression
    formula = " + ".join(
        f"a{n}·{SYMBOLS[term]}".removesuffix("·1") for n, term in enumerate(options.terms, 1)
    )
    symbols = ", ".join(f"{SYMBOLS[name]} is {VARIABLES[name].lower()}" for name in options.variables)
    text = f"P = {formula} is fitted to each side's kept rows by ordinary least squares, where {symbols}. "
    if heat := options.temperature_correction:
        text += (
            f"P is power divided by 1 + γ·(cell temperature − {heat.reference_c:g} °C), with γ = "
            f"{100 * heat.gamma_per_k:g} %/K and measured cells {heat.cell_rise_c:g} K above the module's "
            "back at 1000 W/m². "
        )
    if light := options.spectral_correction:
        text += f"E includes the First Solar spectral factor for {light.module_type} modules. "
    return text + (
        "Capacity is P at the reporting conditions. To repeat a fit, take that side's rows of data.csv whose "
        "removed_by is empty."
    )


def _p_value(p: float | None) -> str | None:
    return None if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"


def _statistics(side: SideResult) -> dict[str, Cell]:
    return {
        "Points": side.points,
        "Days": side.days,
        "Capacity": format_power(side.capacity_w, 6),
        "Standard error of the fitted capacity": format_power(side.se_fit_w),
        "Standard error of one new point": format_power(side.se_new_point_w),
        "Standard error of the estimate": format_power(side.see_w),
        "R², uncentered": format_number(side.r2_uncentered, 6),
    }


def uncertainty(test: Test) -> Iterator[Block]:
    budget, bootstrap = test.result.uncertainty, test.result.bootstrap
    yield Heading("Uncertainty")
    rows: list[list[Cell]] = [
        [
            f"{VARIABLES[term.variable]} ({term.unit})",
            *(
                format_number(value, 0 if term.variable == "power" else 2)
                for value in (term.instrument, term.spatial, term.transposition, term.combined)
            ),
            format_percent(abs(term.effect_fraction), 2),
        ]
        for term in budget.variables
    ]
    rows.append(["Regression", None, None, None, None, format_percent(budget.fit_fraction, 2)])
    caption = "Standard uncertainties (k = 1), and the effect of each on the measured capacity."
    yield Table(["Source", "Instrument", "Spatial", "Transposition", "Combined", "Effect"], rows, caption)
    yield Paragraph(
        f"Added in quadrature and expanded with k = {budget.coverage_factor:g}, these give "
        f"±{format_percent(budget.expanded_fit_fraction, 2)}. With the error of one new point "
        f"({format_percent(budget.new_point_fraction, 2)}) in place of that of the fitted capacity, they "
        f"give ±{format_percent(budget.expanded_new_point_fraction, 2)}. Instrument terms are inputs to this "
        "test: check them against the calibration certificates. Spatial terms come from the spread between "
        "redundant sensors, and are zero for a single one. The model's own uncertainty is not included."
    )
    if bootstrap:
        yield Paragraph(
            f"Drawing whole days of both sides with replacement ({bootstrap.draws:,} draws, seed "
            f"{test.request.uncertainty.seed}) puts 95 % of the ratios between "
            f"{format_percent(bootstrap.low, 2)} and {format_percent(bootstrap.high, 2)}; "
            f"{format_percent(bootstrap.passing_fraction)} of them pass. This shows how much the result "
            "depends on the days that were sampled. It leaves out sensor bias."
        )
    if test.result.sensitivity:
        yield Heading("Sensitivity to the filters", 2)
        yield _sensitivity(test)


def _sensitivity(test: Test) -> Table:
    def ratio(variation: Variation) -> str:
        if variation.capacity_ratio is None:
            return "too few points"
        flip = (
            "" if variation.passed == test.result.passed else " (passes)" if variation.passed else " (fails)"
        )
        return ratio_text(variation.capacity_ratio, test.request) + flip

    rows: list[list[Cell]] = []
    for (side, position, kind), group in groupby(
        test.result.sensitivity, lambda v: (v.side, v.position, v.type)
    ):
        found = list(group)
        label = f"{side.capitalize()} {position}: {filter_name(kind).lower()}"
        without = next((ratio(each) for each in found if each.parameter is None), None)
        stated = (getattr(test.request, side).filters)[position - 1]
        for parameter in dict.fromkeys(each.parameter for each in found if each.parameter) or [None]:
            value = getattr(stated, parameter) if parameter else 0
            changed = {
                (each.value or 0) > value: ratio(each)
                for each in found
                if parameter and each.parameter == parameter
            }
            lowered, raised = changed.get(value < 0), changed.get(value >= 0)
            rows.append(
                [label, parameter and f"{parameter} = {format_number(value)}", lowered, raised, without]
            )
    step = f"{100 * test.request.uncertainty.sensitivity_step:g} %"
    tested = ratio_text(test.result.capacity_ratio, test.request)
    caption = f"The capacity ratio with one filter changed. As tested it is {tested}."
    return Table(["Filter", "Threshold", f"{step} less", f"{step} more", "Left out"], rows, caption)


def predictions(test: Test) -> Iterator[Block]:
    if not test.result.predictions:
        return
    rows: list[list[Cell]] = [
        [
            each.period,
            each.points,
            conditions_text(each.reporting_conditions) if each.reporting_conditions else "too few points",
            format_power(each.capacity_w, 5),
            format_power(each.guaranteed_capacity_w, 5),
        ]
        for each in test.result.predictions
    ]
    yield Heading("Predicted capacities")
    columns = ["Period", "Points", "Reporting conditions", "Capacity", "Least to pass"]
    yield Table(columns, rows, "The model's conditions and capacity through the year, with the same filters.")
