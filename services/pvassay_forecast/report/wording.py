"""Sentences that lists and reports share."""

from datetime import timedelta, tzinfo

from pvassay.forecast import CalibrationResult, ForecastResult, System, SystemArray
from pvassay_platform.reports import format_energy, format_power, format_time

SKY = {"cloud_cover": "Cloud cover", "ghi": "Share of clear-sky GHI lost"}


def calibration_summary(result: CalibrationResult) -> str:
    test = result.backtest
    return (
        f"Back-test error {test.calibrated.mae_pct:.1f} % of the DC rating, against "
        f"{test.uncalibrated.mae_pct:.1f} % uncalibrated"
    )


def forecast_summary(result: ForecastResult, zone: tzinfo) -> str:
    first, last = (
        format_time(t, zone, offset=False) for t in (result.time[0], result.time[-1] + result.interval)
    )
    return f"{format_energy(1000 * result.energy_kwh)} from {first} to {last}"


def minutes(duration: timedelta) -> str:
    return f"{duration.total_seconds() / 60:g} min"


def system_text(system: System) -> str:
    parts = system.parts
    more = f"; and {len(parts) - 8} more arrays" if len(parts) > 8 else ""
    return "; ".join(map(_array_text, parts[:8])) + more


def _array_text(array: SystemArray) -> str:
    if array.tracker:
        return f"{format_power(array.dc_w)} on single-axis trackers"
    if not array.tilt_deg:
        return f"{format_power(array.dc_w)}, horizontal"
    return f"{format_power(array.dc_w)} at tilt {array.tilt_deg:g}°, azimuth {array.azimuth_deg:g}°"
