"""The report of a campaign."""

from pvassay_iv.report import parts
from pvassay_iv.report.parts import percent
from pvassay_iv.report.plots import curve_plots, ranking_plot
from pvassay_iv.schemas import Campaign, CampaignRequest
from pvassay_platform.analyses import Finished
from pvassay_platform.reports import (
    Block,
    Facts,
    Heading,
    Paragraph,
    Report,
    Table,
    Tone,
    Verdict,
    format_number,
    format_power,
    format_time,
)


def campaign_summary(result: Campaign) -> str:
    against = (
        f"{percent(abs(result.deficit_pct))} {'below' if result.deficit_pct >= 0 else 'above'} the label"
    )
    if result.plant_power_w is None:
        return f"The strings are {against}"
    return f"{format_power(result.plant_power_w)} at STC, {against}"


def _verdict(result: Campaign) -> Verdict:
    counted = [string for string in result.strings if not string.excluded]
    detail = (
        f"Strings counted: {len(counted):,}; over 5 % from the median: {sum(s.outlier for s in counted):,}."
    )
    if not (result.interval and result.rated_w):
        return Verdict(campaign_summary(result), detail)
    low, high = result.interval.low_w, result.interval.high_w
    state = "as found" if result.soiling_loss_pct is None else "once clean"
    place = "above" if result.rated_w > high else "below" if result.rated_w < low else "within"
    tone: Tone = "bad" if place == "above" else "warn" if any(s.outlier for s in counted) else "good"
    span = (
        f"The plant has {format_power(low)} to {format_power(high)} {state}; its rating of "
        f"{format_power(result.rated_w)} lies {place} that range."
    )
    return Verdict(campaign_summary(result), f"{span} {detail}", tone)


def _plant(request: CampaignRequest, result: Campaign) -> list[Block]:
    steps = [("As translated to STC", "", percent(result.raw_deficit_pct))]
    if result.twin_error_pct is not None:
        found = f"The twin read {percent(result.twin_error_pct, signed=True)} from its rating"
        steps.append(("After the twin correction", found, percent(result.corrected_deficit_pct)))
    if result.soiling_loss_pct is not None:
        steps.append(
            ("Without soiling", f"Dirt took {percent(result.soiling_loss_pct)}", percent(result.deficit_pct))
        )
    how = "subtracted as percentage points" if request.combine == "additive" else "combined as ratios"
    facts = []
    if interval := result.interval:
        shares = {
            "measurement": interval.measurement_pct,
            "sampling": interval.sampling_pct,
            "soiling": interval.soiling_pct,
        }
        named = ", ".join(f"{name} {percent(share)}" for name, share in shares.items() if share is not None)
        basis = f"at k = {request.coverage_factor:g}: {named}" if named else "as given"
        facts.append(("Interval", f"±{percent(interval.half_width_pct)} {basis}"))
    if loss := result.yearly_loss:
        rate = f"{loss.loss_pct_per_year:.2f} % from the {loss.basis}"
        facts.append(("Loss per year", f"{rate}, against {loss.expected_pct_per_year:g} % expected"))
    if found_yield := result.corrected_yield:
        pairs = (
            ("Yield (kWh/kWp)", found_yield.yield_kwh_kwp, found_yield.nameplate_yield_kwh_kwp, 0),
            ("Performance ratio", found_yield.performance_ratio, found_yield.nameplate_performance_ratio, 3),
        )
        facts += [
            (
                name,
                f"{own:,.{places}f} on the measured power, {rated:,.{places}f} on the nameplate",
            )
            for name, own, rated, places in pairs
            if own is not None
        ]
    table = Table(
        ["Step", "Finding", "Deficit"], steps, f"From the label to the clean plant; losses are {how}."
    )
    return [Heading("Plant power"), table, *([Facts(facts)] if facts else [])]


def _strings(result: Campaign) -> list[Block]:
    rows = [
        [
            f"{string.rank}",
            string.string + (" (excluded)" if string.excluded else ""),
            string.region,
            f"{string.modules}",
            format_number(string.pmp_w, 0 if string.pmp_w > 1000 else 1),
            percent(string.uncertainty_pct),
            percent(string.deviation_pct, signed=True),
            percent(string.from_peers_pct, signed=True),
        ]
        for string in result.strings
    ]
    columns = ["Rank", "String", "Region", "Modules", "Pmp (W)", "±", "From label", "From median"]
    blocks: list[Block] = [Heading("Strings"), ranking_plot(result.strings)]
    if len(result.regions) > 1:
        regions = [
            (region.region, region.strings, percent(region.deviation_pct, signed=True), not region.excluded)
            for region in result.regions
        ]
        blocks.append(
            Table(["Region", "Strings", "From label", "Counted"], *parts.shortened(regions, "Regions."))
        )
    return [*blocks, Table(columns, *parts.shortened(rows, "Ranking by power per module at STC."))]


def campaign_report(done: Finished[CampaignRequest, Campaign]) -> Report:
    request, result, site = done.request, done.result, done.provenance.site
    blocks = [
        _verdict(result),
        *parts.warning_blocks(done.warnings),
        *_plant(request, result),
        *_strings(result),
    ]
    facts = [
        ("Module's label", format_power(request.module_pmp_w, 5)),
        ("Weight", f"Each {request.weight} counts once"),
    ]
    if request.reference_pmp_w:
        facts.append(("Twin's rating", format_power(request.reference_pmp_w)))
    if request.round_to_w:
        facts.append(("Plant power rounded to", format_power(request.round_to_w, 2)))
    if result.curves:
        blocks += [Heading("Curves"), *curve_plots(done.details["plotted"], len(result.curves), "STC")]
        blocks += [*parts.diagnosis_blocks(result.curves), *parts.budget_blocks(result.curves)]
        used = dict.fromkeys(parts.PROCEDURES[curve.procedure] for curve in result.curves if curve.procedure)
        facts += [("Translation", ", ".join(used)), *parts.setup_facts(request).texts()]
    note = (
        "The interval holds only if the strings are a fair sample of the plant. The measurement's share does "
        "not shrink with their number, because they share the sensors."
    )
    blocks += [Heading("Method"), Facts(facts), Paragraph(note)]
    about = [site.name, request.name, format_time(request.time, site.zone, offset=False)[:10]]
    return Report("I-V campaign", " · ".join(filter(None, about)), blocks)
