"""Deleting measurements, and the record of it."""
