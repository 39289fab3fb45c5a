"""Compute a site's yields and performance ratio."""

from collections import Counter
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pvassay import InputError, InsufficientDataError
from pvassay._base import MICROSECOND, Caveat
from pvassay.monitoring import performance_terms, yields
from pvassay.monitoring.quality import Range, Stuck, default_checks
from pvassay.signals import describe, signal_channels
from pvassay.units import Quantity, check_magnitude, check_unit
from pvassay_ingestion.performance.inputs import check_magnitudes, choose_inputs
from pvassay_ingestion.performance.reading import CommonRows, Rows
from pvassay_ingestion.performance.schemas import Performance, PerformanceQuery, PeriodYields
from pvassay_ingestion.periods import DAY, calendar
from pvassay_platform.maintenance import excluded_periods
from pvassay_platform.series import Months, list_channels
from pvassay_platform.series.checks import refuse_wrong_units
from pvassay_platform.series.interpret import Interpreter
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.columns import from_micros, to_micros

_SAMPLE_ROWS = 20_000
_FROZEN = Stuck(duration=timedelta(hours=2), ignore_below=20)
_USUAL_RATIOS = (0, 1.25)


class Rating:
    """One request for a site's performance."""

    def __init__(self, connection: Connection, site: StoredSite, query: PerformanceQuery) -> None:
        self.site, self.query = site, query
        self.inputs = inputs = choose_inputs(site, list_channels(connection, site.id), query)
        self._interpreter = Interpreter(connection, site)
        self._rows = CommonRows(self._interpreter, [name for name, _ in inputs.roles()], query)
        for name, quantity in inputs.roles():
            check_unit(name, self._rows.channels[name].unit, quantity)
        self._warnings: dict[str, str] = {}
        self._impossible: Counter[str] = Counter()
        self._temperatures: CommonRows | None = None
        self._temperature_samples: list[pd.DataFrame] = []
        if inputs.temp_module:
            finest = max(self._rows.interval or self._rows.step, timedelta(minutes=1))
            try:
                self._temperatures = CommonRows(
                    self._interpreter, signal_channels(inputs.temp_module), query, finest
                )
            except InsufficientDataError as error:
                self._warnings["no_module_temperature"] = str(error)
        period = from_micros(self._rows.start), from_micros(self._rows.end)
        logged = excluded_periods(connection, site.id, *period) if query.exclusions else []
        self._excluded = np.array([to_micros(moment) for span in logged for moment in span], np.int64)

    def result(self) -> Performance:
        """Read the period and sum it up."""
        start, end, inputs, query = self._rows.start, self._rows.end, self.inputs, self.query
        edges = calendar(self.site, start, end, Months() if query.by == "month" else DAY).clip(start, end)
        stride = (end - start) // ((self._rows.step // MICROSECOND or end - start) * _SAMPLE_ROWS) | 1
        sums, samples = [], []
        for rows in self._rows:
            sample = rows.data.values.iloc[::stride].copy()
            samples.append(
                (sample, *(self._rows.signal(s, rows, sample) for s in (inputs.power, inputs.poa)))
            )
            terms, cuts = self._terms(rows), rows.inside.searchsorted(edges)
            held = np.flatnonzero(np.diff(cuts))
            sums.append(
                pd.DataFrame({n: np.add.reduceat(c.to_numpy(), cuts[held]) for n, c in terms.items()}, held)
            )
        tallies = self._interpreter.tallies.values()
        refuse_wrong_units(tally for tally in tallies if tally.channel.quantity != "temp_module")
        units = {name: channel.unit for name, channel in self._rows.channels.items()}
        check_magnitudes(inputs, units, *(pd.concat(parts) for parts in zip(*samples, strict=True)))
        gamma = inputs.gamma_per_k if self._temperature_is_sound() else None
        by_period = pd.concat(sums).groupby(level=0).sum().reindex(range(len(edges) - 1), fill_value=0)
        if not by_period[["used_h", "excluded_h"]].any(axis=None):
            raise InsufficientDataError(
                f"No interval of this period has both power ({describe(inputs.power)[:200]}) and irradiance "
                f"({describe(inputs.poa)[:200]}). GET /v1/sites/{self.site.id}/quality lists flags."
            )

        def rated(total: pd.Series, first: int, last: int) -> PeriodYields:
            found = yields(total, inputs.dc_w, gamma_per_k=gamma, reference_temp_c=query.reference_temp_c)
            return PeriodYields(start=from_micros(first), end=from_micros(last), **dict(found))

        whole, spans = rated(by_period.sum(), start, end), pairwise(edges.tolist()) if query.by else ()
        return Performance(
            **dict(whole),
            **vars(inputs),
            reference_temp_c=query.reference_temp_c,
            periods=[rated(by_period.iloc[number], *span) for number, span in enumerate(spans)],
            warnings=self._caveats(whole),
        )

    def _terms(self, rows: Rows) -> pd.DataFrame:
        frame = self._possible(self._rows, rows, self.inputs.roles())
        power, poa = (
            self._rows.signal(signal, rows, frame) for signal in (self.inputs.power, self.inputs.poa)
        )
        for name, quantity in self.inputs.roles():
            some = frame[name].iloc[:: max(1, timedelta(minutes=1) // (rows.data.interval or DAY))]
            if quantity != "ac_power" and _FROZEN.faults(some.index.asi8, some.to_numpy(), self.site).any():
                self._warnings["stuck_sensor"] = (
                    f"{name!r} kept one value for two hours or more, and was used all the same. "
                    "A quality rule with the check stuck would leave that out."
                )
        return performance_terms(
            power,
            poa,
            self._temperature(rows),
            interval_label=rows.data.interval_label,
            interval=rows.interval,
            excluded=pd.Series(self._excluded.searchsorted(rows.inside, "right") % 2 == 1),
        )

    def _possible(self, source: CommonRows, rows: Rows, roles: list[tuple[str, Quantity]]) -> pd.DataFrame:
        """Hold power to the rating, and channels without a quantity to the range of their role."""
        frame, rated = (
            rows.data.values.copy(deep=False),
            Range(min=-2 * self.inputs.dc_w, max=2 * self.inputs.dc_w),
        )
        for name, quantity in roles:
            limits = None if source.channels[name].quantity else default_checks(quantity).range
            if limits := rated if quantity == "ac_power" else limits:
                outside = limits.faults(frame.index.asi8, frame[name].to_numpy(), self.site)
                if outside.any():
                    frame[name] = frame[name].mask(outside)
                    self._impossible[name] += int(outside.sum())
        return frame

    def _temperature(self, rows: Rows) -> pd.Series | None:
        """Give each row the module temperature of the interval that it lies in."""
        if not (self._temperatures and self.inputs.temp_module):
            return None
        read = self._temperatures.read(rows.start, rows.end)
        self._temperature_samples.append(
            read.data.values.iloc[:: len(read.data.values) // _SAMPLE_ROWS | 1].copy()
        )
        frame = self._possible(
            self._temperatures, read, [(name, "temp_module") for name in read.data.channels]
        )
        width = (read.interval or DAY) // MICROSECOND
        starts = frame.index.asi8 - width * (read.data.interval_label == "end")
        values = np.append(self._temperatures.signal(self.inputs.temp_module, read, frame), np.nan)
        at = starts.searchsorted(rows.inside, "right") - 1
        within = rows.inside - np.append(starts, 0)[at] < width
        return pd.Series(np.where(within, values[at], np.nan), rows.data.values.index)

    def _temperature_is_sound(self) -> bool:
        """Refuse a module temperature in the wrong unit, or only warn of it where it was a default."""
        if not self._temperatures:
            return False
        try:
            refuse_wrong_units(self._interpreter.tallies.values())
            for name, column in pd.concat(self._temperature_samples).items():
                check_unit(name, unit := self._temperatures.channels[name].unit, "temp_module")
                check_magnitude(name, column, "temp_module", unit)
        except InputError as error:
            if self.query.temp_module:
                raise
            self._warnings["no_module_temperature"] = str(error)
            return False
        return True

    def _caveats(self, whole: PeriodYields) -> list[Caveat]:
        warnings, ratio = self._warnings, whole.performance_ratio
        if self._impossible:
            counts = ", ".join(f"{count:,} of {name!r}" for name, count in self._impossible.most_common(5))
            warnings["impossible_values"] = f"Values that cannot be real were left out: {counts}."
        if (
            ratio is not None
            and whole.reference_yield_h > 0.1
            and not _USUAL_RATIOS[0] <= ratio <= _USUAL_RATIOS[1]
        ):
            warnings["unusual_ratio"] = (
                f"A ratio of {ratio:.3g} is not what a working plant gives. Check dc_w, the meter's sign and "
                "the irradiance sensor."
            )
        return [Caveat(code=code, message=message) for code, message in warnings.items()]
