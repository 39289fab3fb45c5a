"""Size the capacitor of a capacitive load."""

from pydantic import Field

from pvassay._base import Frozen
from pvassay.errors import InputError


class CapacitorSize(Frozen):
    """Capacitances for a sweep that is slow enough for the cells and quick enough for the sky."""

    min_capacitance_uf: float = Field(examples=[457.4])
    max_capacitance_uf: float = Field(examples=[2287.2])
    max_energy_j: float = Field(examples=[161.7])
    """What the larger one holds at Voc, and its discharge resistor must take."""
    sweep_ms: float | None = Field(examples=[43.7])
    """How long a sweep takes with the capacitance that was given."""


def size_capacitor(
    voc_v: float,
    isc_a: float,
    *,
    min_sweep_ms: float = 20,
    max_sweep_ms: float = 100,
    capacitance_uf: float | None = None,
) -> CapacitorSize:
    """Size by t = Voc·C/Isc. That holds for a current source, so real sweeps last a little longer."""
    if not (voc_v > 0 and isc_a > 0 and 0 < min_sweep_ms <= max_sweep_ms):
        raise InputError("voc_v and isc_a must be positive, and min_sweep_ms at most max_sweep_ms.")
    uf_per_ms = 1000 * isc_a / voc_v
    return CapacitorSize(
        min_capacitance_uf=min_sweep_ms * uf_per_ms,
        max_capacitance_uf=max_sweep_ms * uf_per_ms,
        max_energy_j=max_sweep_ms * uf_per_ms * 1e-6 * voc_v**2 / 2,
        sweep_ms=capacitance_uf and capacitance_uf / uf_per_ms,
    )
