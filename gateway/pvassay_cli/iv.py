"""`pvassay iv`: translate a tracer's local files, or assess a plant from them."""

from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

from pvassay import InputError
from pvassay_cli import options as shared
from pvassay_cli.failures import flags_for, with_flags
from pvassay_cli.folders import Pattern, expand
from pvassay_cli.local import site as where
from pvassay_cli.local.inputs import analyze, blaming, label, named_roles, read_json, request_option
from pvassay_cli.local.outputs import Output, check_reports, report_option
from pvassay_cli.local.site import SITE, LocalSite
from pvassay_cli.options import given
from pvassay_cli.receipts import READER_FLAGS
from pvassay_cli.terminal import caveats, counted, figure, table

if TYPE_CHECKING:
    from pvassay_client import Analysis, Client

_TRANSLATIONS, _CAMPAIGNS = "/v1/iv/translations", "/v1/iv/campaigns"
_OF_ONE_CURVE = flags_for("irradiance_w_m2", "cell_temp_c")
_FLAGS = READER_FLAGS | flags_for("modules_in_series")


def iv(
    paths: Annotated[list[Path], typer.Argument(exists=True, help="A tracer's files, or folders of them.")],
    module: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|NAME", help="Its datasheet's values as JSON, or its name in the CEC list."
        ),
    ] = None,
    modules_in_series: Annotated[
        int | None, typer.Option(min=1, help="In each string.  [default: from the file, or else 1]")
    ] = None,
    report: Annotated[list[Path] | None, report_option("iv")] = None,
    procedure: Annotated[
        Literal["auto", "1", "2", "3", "4", "diode_fit"] | None,
        typer.Option(help="After IEC 60891, or a diode fit.  [default: auto]"),
    ] = None,
    target: Annotated[
        Literal["stc", "ptc"] | None, typer.Option(help="Translate to.  [default: stc]")
    ] = None,
    campaign: Annotated[
        bool, typer.Option("--campaign", help="Take the strings as a sample, and assess the plant.")
    ] = False,
    irradiance_w_m2: Annotated[float | None, typer.Option(help="For a single curve that lacks it.")] = None,
    cell_temp_c: Annotated[float | None, typer.Option(help="For a single curve that lacks it.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=NAME", help="The file's own name for such as voltage or irradiance."),
    ] = None,
    pattern: Pattern = "*",
    site: where.SiteFile = None,
    timezone: where.Zone = None,
    date_order: shared.DateOrder = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    options: Annotated[Path | None, request_option(f"{_TRANSLATIONS} or {_CAMPAIGNS}")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Translate and diagnose I-V curves, from local files.

    The exit status is 0 whatever the verdicts, if any curve could be translated.
    """
    from pvassay.formats.tracer_keys import Role

    files, reports, output = expand(paths, pattern), report or [Path("iv-report.html")], Output(as_json)
    settings = {Path(each).resolve() for each in (module, site, options) if each}
    if not (files := [file for file in files if file in paths or not _is_ours(file, settings)]):
        raise InputError(f"{paths[0]} holds no tracer's file.")
    check_reports(reports, [*files, site, options])
    request = read_json(options) | given(
        module=module and _module(module), procedure=procedure, target=target
    )
    request |= given(modules_in_series=modules_in_series)
    if not request.get("module"):
        raise InputError("Give --module: a JSON file of the datasheet's values, or a name in the CEC list.")
    conditions = given(irradiance_w_m2=irradiance_w_m2, cell_temp_c=cell_temp_c)
    if conditions and len(files) > 1:
        raise InputError("--irradiance-w-m2 and --cell-temp-c describe one curve. Give one file.")
    if campaign and target:
        raise InputError("A campaign is at STC. Leave out --target.")
    mapping = [":".join(pair) for pair in named_roles(column, "--column", get_args(Role)).items()]
    query = given(site=SITE, mapping=mapping, date_order=date_order, decimal=decimal, encoding=encoding)
    query |= conditions | given(sheet=sheet, modules_in_series=modules_in_series)

    from pvassay_cli.embedded import temporary_platform

    with temporary_platform() as client:
        LocalSite.of(site, timezone=timezone).create(client, paths[0].resolve())
        names = _store(client, files, query, output)
        request |= {"site": SITE, "curves": list(names)}
        analysis = analyze(client, _CAMPAIGNS if campaign else _TRANSLATIONS, request, "modules_in_series")
        curves = analysis["result"]["curves"][: len(names)]
        if all(curve["pmp_w"] is None for curve in curves):
            why = with_flags(" ".join(caveats("", curves[0]["flags"])), _FLAGS)
            lacking = [flag for name, flag in _OF_ONE_CURVE.items() if curves[0][name] is None]
            remedy = f" Give {' and '.join(lacking)}, or see --column." if lacking else ""
            raise InputError(f"No curve could be translated. {why}{remedy}")
        output.write(client, analysis, reports)
    output.finish(analysis, _findings(analysis, dict(zip(names.values(), curves, strict=True))))


def _is_ours(file: Path, settings: set[Path]) -> bool:
    """A folder of curves may also hold this command's own settings and an earlier report."""
    return file.suffix.lower() in (".html", ".htm", ".pdf") or file.resolve() in settings


def _module(text: str) -> str | dict[str, Any]:
    from pvassay.iv.cec import cec_module, search_cec

    if text.lower().endswith(".json") or (len(text) < 250 and Path(text).is_file()):
        return read_json(Path(text))
    try:
        cec_module(name := text.removeprefix("cec:").strip())
    except InputError as error:
        if error.code != "unknown_module":
            raise
        similar = ", ".join(repr(each) for each, _ in islice(search_cec(name), 10))
        remedy = f"Some that match: {similar}." if similar else "Try fewer words, or give a JSON file."
        raise InputError(
            f"--module {name!r} is neither a file nor one name in the CEC list. {remedy}"
        ) from None
    return f"cec:{name}"


def _store(client: "Client", files: list[Path], query: dict[str, Any], output: Output) -> dict[str, str]:
    """Store the curves, and return the place of each id in the files."""
    names: dict[str, str] = {}
    for file in files:
        with blaming(file, _FLAGS | _OF_ONE_CURVE):
            receipt = _post(client, file, query)
        notes = (with_flags(line, _FLAGS) for line in caveats("  Note: ", receipt["warnings"]))
        repeats = sum(item["id"] in names for item in receipt["items"])
        again = f"; left out {repeats:,} that an earlier file has" if repeats else ""
        output.note(f"Read {counted(len(receipt['items']), 'curve')} from {file}{again}", *notes)
        for number, item in enumerate(receipt["items"], 1):
            name = label(file) if sum(each.name == file.name for each in files) == 1 else str(file)
            names.setdefault(item["id"], f"{name} #{number}" if receipt["items"][1:] else name)
    return names


def _post(client: "Client", file: Path, query: dict[str, Any]) -> Any:
    from pvassay_client import ApiError

    try:
        return client.post("/v1/iv/curves", content=file, params=query)
    except ApiError as error:
        if error.code != "no_curve":
            raise
        raise InputError(str(error).replace("by a mapping", "with --column voltage=NAME")) from None


def _findings(analysis: "Analysis", curves: Mapping[str, dict[str, Any]]) -> Iterator[str]:
    rows = [
        ["Curve", "String", "W/m²", "°C", "Modules", "Procedure", "Pmp, W", "± %", "To label, %", "Verdict"]
    ]
    for name, curve in curves.items():
        conditions = (figure(curve["irradiance_w_m2"], ".0f"), figure(curve["cell_temp_c"], ".1f"))
        power = (
            figure(curve["pmp_w"], ",.1f"),
            figure((curve["uncertainty"] or {}).get("expanded_pct"), ".1f"),
        )
        chosen = (str(curve["modules_in_series"]), curve["procedure"] or "-")
        verdict = (figure(curve["deviation_pct"], "+.1f"), (curve["verdict"] or "-").replace("_", " "))
        rows.append([name, curve["string"] or "-", *conditions, *chosen, *power, *verdict])
    yield from ("", *table(rows), "", analysis["summary"] or "")
    for name, curve in curves.items():
        for message in caveats("", [*curve["diagnosis"], *curve["flags"]]):
            yield f"{name}: {with_flags(message, _FLAGS)}"
