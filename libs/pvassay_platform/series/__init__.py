"""The store of measurements. Services read it through the names here; only ingestion writes it.

Reading has three layers: ``raw`` gives points as they were sent, ``interpret`` makes readings of them,
and ``aggregate`` reduces readings to intervals.
"""

from pvassay_platform.series.buckets import Months
from pvassay_platform.series.catalog import Channel, Source, find_channels, list_channels, list_sources
from pvassay_platform.series.read import Measurements, data_period, read_measurements, read_raw

__all__ = [
    "Channel",
    "Measurements",
    "Months",
    "Source",
    "data_period",
    "find_channels",
    "list_channels",
    "list_sources",
    "read_measurements",
    "read_raw",
]
