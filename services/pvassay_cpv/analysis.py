"""Load a scan and hand it to the library."""

from sqlalchemy import Connection, select

from pvassay import InputError
from pvassay._base import Caveat
from pvassay.cpv import CharacterizationResult, characterize
from pvassay.iv import Curve, Sweep, key_points
from pvassay_cpv import scans
from pvassay_cpv.report import build_report, summary
from pvassay_cpv.schemas import CharacterizationRequest
from pvassay_platform.analyses import AnalysisKind, Context, Outcome
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.sites import find
from pvassay_platform.tables.iv import iv_curves


def _locate(connection: Connection, caller: Caller, request: CharacterizationRequest) -> str:
    if request.site:
        caller.require_site(request.site)
    site_id = scans.find_scan(connection, request.scan, request.site or caller).site
    _sweep(connection, request, site_id)
    return site_id


def _sweep(connection: Connection, request: CharacterizationRequest, site_id: str) -> Sweep | None:
    if not isinstance(request.iv_curve, str):
        return request.iv_curve
    stored = find(connection, iv_curves, request.iv_curve, site_id, "curve", select(iv_curves.c.curve))
    return Curve.model_validate_json(stored.curve)


def _nominal_vmp(sweep: Sweep) -> tuple[float, list[Caveat]]:
    [(points, flags)] = key_points([sweep])
    if points.vmp_v is None or not 1e-3 <= points.vmp_v <= 3500:
        causes = "".join(f" {flag.message}" for flag in flags)
        raise InputError(f"iv_curve gives no usable Vmp.{causes} Take another, or give vmp_v.", code="no_vmp")
    return points.vmp_v, [
        Caveat(code=f"iv_{flag.code}", message=f"I-V curve: {flag.message}") for flag in flags
    ]


def _run(
    context: Context, request: CharacterizationRequest
) -> Outcome[CharacterizationRequest, CharacterizationResult]:
    site = context.site
    with context.database.read() as connection:
        scan = scans.find_scan(connection, request.scan, site.id)
        samples = scans.load_samples(connection, request.scan, site.id)
        sweep = _sweep(connection, request, site.id)
    vmp, flags = _nominal_vmp(sweep) if sweep and not request.vmp_v else (request.vmp_v, [])
    found = characterize(samples, request.model_copy(update={"site": site.id, "vmp_v": vmp}), site=site)
    details = {
        "scan": scan.model_dump(mode="json"),
        "curve": [level.model_dump(mode="json") for level in found.curve],
    }
    completed = request.model_copy(update=dict(found.options))
    warnings = [*found.warnings, *flags, *scan.warnings]
    return Outcome(completed, found.result, found.rows, summary(found.result), warnings, details)


CHARACTERIZATION = AnalysisKind(
    name="cpv_characterization",
    path="/v1/cpv/characterizations",
    noun="characterization",
    description=(
        "Find a concentrator module's power against its misalignment: for each threshold the largest ellipse "
        "of offsets that keep it, as mounted (`centered`) and if realigned (`free`), and for each pointing "
        "error the power that is left. An ellipse that the scan cannot support is null, with its reason."
    ),
    permission=Permission.FIELD,
    request=CharacterizationRequest,
    result=CharacterizationResult,
    locate=_locate,
    run=_run,
    report=build_report,
)
