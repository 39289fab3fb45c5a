"""Calibrations, alarms, notices, the maintenance log and images."""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    pass
