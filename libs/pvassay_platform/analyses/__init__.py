"""The one mechanism behind every analysis: a service declares a kind, and gets its routes and its runner."""

from pvassay_platform.analyses.kind import AnalysisKind, Context, Finished, Outcome

__all__ = ["AnalysisKind", "Context", "Finished", "Outcome"]
