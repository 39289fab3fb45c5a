"""The acceptance angle of a concentrator module, as a relationship between misalignment and power."""

from pvassay.cpv.options import CharacterizationOptions, PointingErrors
from pvassay.cpv.plan import PlanOptions, plan_scan
from pvassay.cpv.results import CharacterizationResult
from pvassay.cpv.run import characterize
from pvassay.cpv.scan import ScanColumns, read_scan

__all__ = [
    "CharacterizationOptions",
    "CharacterizationResult",
    "PlanOptions",
    "PointingErrors",
    "ScanColumns",
    "characterize",
    "plan_scan",
    "read_scan",
]
