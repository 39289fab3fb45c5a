"""Monitoring a plant: what its channels measure."""

from pvassay.monitoring.suggestions import Suggestion, suggest

__all__ = ["Suggestion", "suggest"]
