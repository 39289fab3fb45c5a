"""The acceptance angle of a concentrator module, as a relationship between misalignment and power."""

from pvassay.cpv.options import CharacterizationOptions, PointingErrors
from pvassay.cpv.plan import PlanOptions, ScanPlan, plan_scan
from pvassay.cpv.results import Characterization, CharacterizationResult, Ellipse
from pvassay.cpv.run import characterize
from pvassay.cpv.scan import Scan, ScanColumns, read_scan

__all__ = [
    "Characterization",
    "CharacterizationOptions",
    "CharacterizationResult",
    "Ellipse",
    "PlanOptions",
    "PointingErrors",
    "Scan",
    "ScanColumns",
    "ScanPlan",
    "characterize",
    "plan_scan",
    "read_scan",
]
