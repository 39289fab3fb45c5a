"""Soiling, and combiners that deliver less than their neighbors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pydantic import Field

from pvassay._base import Frozen
from pvassay.errors import InsufficientDataError

MIN_SOILING_LIGHT_W_M2 = 200
"""In weaker light, offsets and the angle of incidence outweigh the dirt."""

_PRODUCING_SHARE = 0.2
_LEAST_STRING_CURRENT_A = 0.05


def soiling_ratio(
    soiled: pd.Series, clean: pd.Series, *, min_clean_w_m2: float = MIN_SOILING_LIGHT_W_M2
) -> float | None:
    """Return the light on an uncleaned sensor over that on a cleaned one, or None without bright rows."""
    used = (clean >= min_clean_w_m2) & (clean > 0) & soiled.notna()
    return float(soiled[used].sum() / clean[used].sum()) if used.any() else None


class CombinerShare(Frozen):
    """One combiner beside the others."""

    id: str = Field(examples=["CB3"])
    strings: int = Field(examples=[12])
    current_per_string_a: float | None = Field(examples=[5.17])
    """The mean while the array produces; null without readings."""
    ratio: float | None = Field(examples=[0.94])
    """Its current per string over that of the median combiner at the same times."""
    weak: bool


def compare_combiners(
    currents: pd.DataFrame, strings: Mapping[str, int], *, tolerance: float = 0.05
) -> list[CombinerShare]:
    """Compare the combiners of one array, which are the columns of ``currents`` [A], string for string.

    Rows count when two combiners report and the array gives a fifth of its highest current. Of only two
    combiners, the better one is the standard. A combiner is weak when it is more than ``tolerance`` below.
    """
    each = currents / pd.Series(strings)[currents.columns]
    count = each.notna().sum(axis=1)
    each, count = each[count >= 2], count[count >= 2]
    best = each.max(axis=1)
    standard = each.median(axis=1)
    standard = standard.where((count > 2) & (standard > best / 2), best)  # most of them may be dead
    producing = standard > max(_PRODUCING_SHARE * standard.quantile(0.99), _LEAST_STRING_CURRENT_A)
    if not producing.any():
        raise InsufficientDataError(
            "No two combiners carried current at the same time. Choose a period with sun."
        )
    shares = []
    for name, column in each[producing].items():
        own = column.dropna()
        ratio = float(own.sum() / standard[own.index].sum()) if len(own) else None
        shares.append(
            CombinerShare(
                id=name,
                strings=strings[name],
                current_per_string_a=float(np.mean(own)) if len(own) else None,
                ratio=ratio,
                weak=ratio is not None and ratio < 1 - tolerance,
            )
        )
    return shares
