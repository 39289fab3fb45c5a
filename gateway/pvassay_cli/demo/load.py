"""Load every part of the demonstration."""

from collections.abc import Iterator

from pvassay_cli.demo import capacity, cpv, forecast, iv, monitoring, plant
from pvassay_client import Client

PARTS = (plant, monitoring, capacity, iv, cpv, forecast)


def load_demo(client: Client) -> Iterator[str]:
    """Load the parts in turn, yielding each one's headline."""
    for part in PARTS:
        yield part.load(client)
