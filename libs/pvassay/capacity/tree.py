"""Questions about how a signal is put together."""

from collections.abc import Iterator

from pvassay.signals import Bifacial, Mean, Signal, Sum, Transposed, Weighted, shares


def front_parts(signal: Signal, share: float = 1.0) -> Iterator[tuple[Signal, float]]:
    """Yield a signal and every part of it but rear irradiance, each with its share of the whole."""
    yield signal, share
    match signal:
        case Mean():
            parts = [(part, 1 / len(signal.mean)) for part in signal.mean]
        case Sum():
            parts = [(part, 1.0) for part in signal.sum]
        case Weighted():
            parts = [(part.signal, own) for part, own in zip(signal.weighted, shares(signal), strict=True)]
        case Bifacial():
            parts = [(signal.bifacial.front, 1.0)]
        case Transposed():
            parts = [(signal.transposed.ghi, 1.0)]
        case _:
            parts = []
    for part, own in parts:
        yield from front_parts(part, share * own)


def redundant_sensors(signal: Signal) -> list[tuple[str, ...]]:
    """Return each group of channels that a signal averages."""
    means = (part.mean for part, _ in front_parts(signal) if isinstance(part, Mean))
    groups = (tuple(dict.fromkeys(part for part in mean if isinstance(part, str))) for mean in means)
    return list(dict.fromkeys(group for group in groups if len(group) > 1))
