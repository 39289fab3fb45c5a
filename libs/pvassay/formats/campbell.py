"""Headers of Campbell Scientific loggers: TOA5 and its predecessor TOACI1."""

from pvassay.errors import InputError
from pvassay.formats.caching import remembered
from pvassay.formats.head import Head
from pvassay.formats.layout import Header, make_header, make_layout
from pvassay.formats.notes import check_columns
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.records import NUMBER, STAMP, Record, kind_of, spread
from pvassay.formats.results import Column
from pvassay.formats.time_column import TimeColumns, find_time, no_time_column
from pvassay.formats.vocabulary import clean_unit

FORMATS = ("toa5", "toaci1", "csijson")
SENTINELS = (7999.0, -7999.0, -2147483648.0)

_ENVIRONMENT = {
    "toa5": {"station": 1, "logger_model": 2, "logger_serial": 3, "program": 5, "table": 7},
    "toaci1": {"station": 1, "table": 2},
}
_TIME_NAMES = ("TIMESTAMP", "TMSTAMP")


def is_campbell(record: Record) -> bool:
    return record.cell(0).lower() in _ENVIRONMENT


def read_campbell_head(records: list[Record], options: ReadOptions, limits: ReadLimits) -> Head:
    """Read the environment line, the names and, in TOA5, the units and the processing."""
    environment = records[0]
    form = environment.cell(0).lower()
    if len(records) < 2 or records[1].cut_off or _is_data(records[1]):
        raise InputError(
            f"The {form.upper()} header on line {environment.line} is not followed by a whole line of "
            "column names. Send the file with its full header.",
            code="no_header",
        )
    names = records[1]
    check_columns(names.extent - 2, limits)
    # A spreadsheet may have dropped a line that held only empty cells.
    end = 2
    while form == "toa5" and end < min(4, len(records)) and not _is_data(records[end]):
        end += 1
    header = _header(tuple(names.cells[: names.extent]), *(tuple(record.cells) for record in records[2:end]))
    sample = records[end:]
    time: TimeColumns | None = TimeColumns((0,))
    standard = header.names[0].upper() in _TIME_NAMES and not options.time_column
    if not standard or (sample and kind_of(sample[0].cell(0)) != STAMP):
        probes = spread(sample, 24)
        time = find_time(header.names, probes, options.time_column) or (time if standard else None)
        if time is None:
            raise no_time_column(header.names, probes)
    facts = {name: environment.cell(at) for name, at in _ENVIRONMENT[form].items() if environment.cell(at)}
    layout = make_layout(header, time, options.device_column)
    return Head(layout, names, records[end - 1].line + 1, [environment], sample, {"format": form, **facts})


def _is_data(record: Record) -> bool:
    first = record.cell(0)
    return first[:1].isdigit() or kind_of(first) in (STAMP, NUMBER) or is_campbell(record)


@remembered
def _header(names: tuple[str, ...], units: tuple[str, ...] = (), process: tuple[str, ...] = ()) -> Header:
    blank = ("",) * len(names)
    described = zip(names, units + blank, process + blank, strict=False)
    return make_header([Column(name, clean_unit(unit), how or None) for name, unit, how in described])
