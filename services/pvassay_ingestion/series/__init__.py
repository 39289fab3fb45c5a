"""Measurements going out."""
