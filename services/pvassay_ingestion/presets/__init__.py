"""Suggestions for channels, and the plants that are known."""
