"""Field I-V curves: from a tracer's sweeps to the power of strings and of the plant."""

from pvassay.iv.campaign import assess_campaign
from pvassay.iv.campaign_types import CampaignOptions, CampaignResult, Plant, SoilingPair, StringPower
from pvassay.iv.capacitor import size_capacitor
from pvassay.iv.cec import cec_module, search_cec
from pvassay.iv.coefficients import CoefficientOptions, Coefficients, find_coefficients
from pvassay.iv.curve import Curve, Sweep
from pvassay.iv.keypoints import key_points
from pvassay.iv.module import Module
from pvassay.iv.options import Conditions, TranslationOptions, UncertaintyInputs
from pvassay.iv.procedures import translate_arrays
from pvassay.iv.reference import reference_conditions
from pvassay.iv.results import TranslationResult
from pvassay.iv.translation import translate

__all__ = [
    "CampaignOptions",
    "CampaignResult",
    "CoefficientOptions",
    "Coefficients",
    "Conditions",
    "Curve",
    "Module",
    "Plant",
    "SoilingPair",
    "StringPower",
    "Sweep",
    "TranslationOptions",
    "TranslationResult",
    "UncertaintyInputs",
    "assess_campaign",
    "cec_module",
    "find_coefficients",
    "key_points",
    "reference_conditions",
    "search_cec",
    "size_capacitor",
    "translate",
    "translate_arrays",
]
