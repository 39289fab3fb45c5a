"""`pvassay cpv`: characterize a concentrator module from a local scan."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvassay_cli import options as shared
from pvassay_cli.local import site as where
from pvassay_cli.local.inputs import (
    analyze,
    blaming,
    file_argument,
    label,
    named_roles,
    read_json,
    request_option,
)
from pvassay_cli.local.outputs import Output, check_reports, report_option
from pvassay_cli.local.site import SITE, LocalSite
from pvassay_cli.options import given
from pvassay_cli.receipts import READER_FLAGS
from pvassay_cli.terminal import counted, figure, table

if TYPE_CHECKING:
    from pvassay_client import Analysis

_CHARACTERIZATIONS = "/v1/cpv/characterizations"
_ROLES = ("azimuth", "elevation", "x", "y", "power", "current", "dni", "temp")
_FLAGS = READER_FLAGS | {f"{role}_column": f"--column {role}=NAME" for role in _ROLES}
_FIELDS = ("nameplate_w", "gamma_per_k", "vmp_v")
_MOUNTINGS = {"centered": "as mounted", "free": "realigned"}
_ELLIPSE = ("semi_major_deg", "semi_minor_deg", "rotation_deg", "x_deg", "y_deg")


def cpv(
    scan: Annotated[Path, file_argument("Power against the tracker's angles, or against offsets.")],
    report: Annotated[list[Path] | None, report_option("cpv")] = None,
    threshold: Annotated[
        list[float] | None,
        typer.Option(min=0, max=1, metavar="FRACTION", help="A share of the power, as in 0.9. Repeatable."),
    ] = None,
    reference: Annotated[
        Literal["optimal", "nominal", "nameplate"] | None, typer.Option(help="The power that counts as 1.")
    ] = None,
    nameplate_w: Annotated[float | None, typer.Option(help="The module's rated power.")] = None,
    gamma_per_k: Annotated[
        float | None, typer.Option(help="Its temperature coefficient.  [default: -0.0015]")
    ] = None,
    vmp_v: Annotated[float | None, typer.Option(help="The voltage at which a current was scanned.")] = None,
    pointing_p95_deg: Annotated[
        float | None, typer.Option(help="A tracker's pointing error, for the power that it keeps.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=NAME", help=f"The column for {', '.join(_ROLES)}.")
    ] = None,
    site: where.SiteFile = None,
    latitude: where.Latitude = None,
    longitude: where.Longitude = None,
    altitude_m: where.Altitude = None,
    timezone: where.Zone = None,
    time_column: shared.TimeColumn = None,
    date_order: shared.DateOrder = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    options: Annotated[Path | None, request_option(_CHARACTERIZATIONS)] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Find a CPV module's acceptance angles, from a local scan.

    A scan of tracker angles needs the place, and the time zone unless its stamps have an offset.
    """
    reports, output = report or [Path("cpv-report.html")], Output(as_json)
    check_reports(reports, [scan, site, options])
    place = LocalSite.of(
        site, latitude=latitude, longitude=longitude, altitude_m=altitude_m, timezone=timezone
    )
    request = read_json(options) | given(thresholds=threshold or None, reference=reference, vmp_v=vmp_v)
    request |= given(nameplate_w=nameplate_w, gamma_per_k=gamma_per_k)
    if pointing_p95_deg is not None:
        request["pointing"] = {"p95_deg": pointing_p95_deg}
    named = {f"{role}_column": name for role, name in named_roles(column, "--column", _ROLES).items()}
    reading = given(time_column=time_column, date_order=date_order, decimal=decimal)
    reading |= given(encoding=encoding, sheet=sheet)

    from pvassay_cli.embedded import temporary_platform

    with temporary_platform() as client:
        place.create(client, scan)
        with blaming(scan, _FLAGS):
            query = {"site": SITE, "name": label(scan)} | named | reading
            stored = client.post("/v1/cpv/scans", content=scan, params=query)
        used = {role: name for role in _ROLES if (name := stored["columns"][f"{role}_column"])}
        output.note(f"Read {counted(stored['rows'], 'sample')}", *(f"  {r:<10} {n}" for r, n in used.items()))
        if "azimuth" in used:
            place.require_place("Tracker angles need the sun's position.")
            if not (place.has_zone or _states_its_zone(scan, reading)):
                place.require_zone("Tracker angles need the true time, and the stamps have no offset.")
            output.note(place.describe())
        request |= {"site": SITE, "scan": stored["id"]}
        analysis = analyze(client, _CHARACTERIZATIONS, request, *_FIELDS)
        output.write(client, analysis, reports)
    output.finish(analysis, _findings(analysis), *_FIELDS)


def _states_its_zone(scan: Path, reading: dict[str, Any]) -> bool:
    from pvassay.formats import ReadOptions, read_columns

    detected = read_columns(scan, ReadOptions(**reading), site_timezone="UTC").detected
    return detected.timezone_basis in ("file", "header")


def _findings(analysis: "Analysis") -> Iterator[str]:
    result = analysis["result"]
    rows = [["Power kept", "Module", "Semi-major, °", "Semi-minor, °", "Rotation, °", "x, °", "y, °"]]
    reasons = []
    for level in result["thresholds"]:
        share = f"{100 * level['threshold']:g} %"
        for name, mounting in _MOUNTINGS.items():
            ellipse = level[name] or {}
            cells = (
                figure(ellipse.get(key), "z.0f" if key == "rotation_deg" else "z.3f") for key in _ELLIPSE
            )
            rows.append([share, mounting, *cells])
            if reason := level[f"{name}_reason"]:
                reasons.append(f"{share}, {mounting}: {reason['message']}")
    yield from ("", analysis["summary"] or "", "", *table(rows), *reasons)
    if tracker := result["tracker"]:
        mounted, realigned = (100 * tracker[name]["mean_fraction"] for name in ("as_mounted", "realigned"))
        yield f"On the tracker it keeps {mounted:.1f} % as mounted, and {realigned:.1f} % if realigned."
