"""Channels that are computed from others."""
