"""Synthetic measurements of one array, with the noise and rounding of its instruments."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

START_S = 1_717_200_000  # 2024-06-01T00:00:00Z
DAY_S = 86_400


def channels(seconds: np.ndarray, seed: int = 0) -> dict[str, np.ndarray]:
    """Return 100 channels at these times. Every sensor has noise of its own, by night as well."""
    random, rows = np.random.default_rng(seed), len(seconds)

    def drift(period_s: float) -> np.ndarray:
        knots = np.arange(seconds[0], seconds[-1] + 2 * period_s, period_s)
        return np.interp(seconds, knots, random.normal(size=len(knots)))

    sky = np.sin((seconds % DAY_S / DAY_S - 0.25) * 2 * np.pi).clip(0)
    sun = sky * (0.85 + 0.15 * drift(300)).clip(0.2, 1.1)
    awake = sun > 0.01
    kinds = {  # count, signal, standard deviation of the noise, decimals
        "irradiance": (10, 1000 * sun, 0.5, 1),
        "module_temp": (30, 18 + 30 * sky + drift(900), 0.03, 2),
        "string_current": (28, 8.6 * sun, 0.02 * awake, 2),
        "dc_voltage": (6, (380 - 20 * sky) * awake, 0.4 * awake, 1),
        "ac_voltage": (6, 277 + drift(120), 0.15, 1),
        "power": (8, 260 * sun, 0.2 * awake, 2),
        "wind_speed": (2, 3 + drift(30), 0.3, 1),
        "frequency": (2, 60 + 0.01 * drift(60), 0.002, 3),
        "energy": (4, np.cumsum(260 * sun * np.gradient(seconds)) / 3600, 0, 0),
        "status": (4, awake.astype(float), 0, 0),
    }
    return {
        f"{kind}_{number + 1}": (signal + noise * random.normal(size=rows)).round(decimals) + 0.0
        for kind, (count, signal, noise, decimals) in kinds.items()
        for number in range(count)
    }


def csv_file(days: int, step_s: int = 1, *, first_day: int = 0, columns: int = 100) -> bytes:
    """Return that many days as CSV."""
    sink, days_at_once = pa.BufferOutputStream(), step_s
    for day in range(first_day, first_day + days, days_at_once):
        end = min(day + days_at_once, first_day + days)
        seconds = START_S + np.arange(day * DAY_S, end * DAY_S, step_s)
        chosen = dict(list(channels(seconds, day).items())[:: 100 // columns][:columns])
        table = pa.table({"time": pa.array(seconds, pa.timestamp("s")), **chosen})
        pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=day == first_day))
    return sink.getvalue().to_pybytes()


def line_protocol(measurement: str, lines_per_body: int) -> list[bytes]:
    """Return the first day of :func:`csv_file` as bodies of line protocol."""
    seconds = START_S + np.arange(DAY_S)
    fields = [
        pc.binary_join_element_wise(name, pa.array(values).cast(pa.string()), "=")
        for name, values in channels(seconds).items()
    ]
    stamps = pa.array(seconds * 10**9).cast(pa.string())
    lines = pc.binary_join_element_wise(measurement, pc.binary_join_element_wise(*fields, ","), stamps, " ")
    return [
        "\n".join(lines[first : first + lines_per_body].to_pylist()).encode()
        for first in range(0, DAY_S, lines_per_body)
    ]


def toa5_posts(count: int) -> list[bytes]:
    """Return what a logger posts each second from noon on: its header and one record."""
    seconds = START_S + DAY_S // 2 + np.arange(count)
    values = channels(seconds)
    header = [
        ["TOA5", "Array", "CR1000X", "1234", "CR1000X.Std.07", "CPU:array.CR1X", "4321", "OneSec"],
        ["TIMESTAMP", "RECORD", *values],
        ["TS", "RN", *[""] * len(values)],
        ["", "", *["Smp"] * len(values)],
    ]
    head = "".join(",".join(f'"{cell}"' for cell in line) + "\r\n" for line in header)
    stamps = [str(stamp).replace("T", " ") for stamp in seconds.astype("M8[s]")]
    rows = np.column_stack(list(values.values())).tolist()
    return [
        f'{head}"{stamp}",{record},{",".join(map(str, row))}\r\n'.encode()
        for record, (stamp, row) in enumerate(zip(stamps, rows, strict=True))
    ]
