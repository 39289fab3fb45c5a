"""Alarm rules and the alarms that they open."""
