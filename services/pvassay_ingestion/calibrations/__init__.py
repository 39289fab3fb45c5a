"""Dated calibrations, which apply on reading."""
