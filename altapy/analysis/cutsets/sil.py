"""The bands of the safety integrity levels of IEC 61508. A band is no certificate: the standard asks for more."""

import math

# What a figure must stay below for SIL 1 to 4.
LOW_DEMAND = (1e-1, 1e-2, 1e-3, 1e-4)  # PFDavg
HIGH_DEMAND = (1e-5, 1e-6, 1e-7, 1e-8)  # PFH, per hour


def sil_band(figure: float, limits: tuple[float, ...]) -> int | None:
    """0 if it reaches none. A figure within rounding of a limit is not below it."""
    return None if math.isnan(figure) else sum(figure < limit * (1 - 1e-9) for limit in limits)


def sil_text(figure: float, limits: tuple[float, ...]) -> str:
    band, mode = sil_band(figure, limits), "low" if limits is LOW_DEMAND else "high"
    return "" if band is None else f"{f'SIL {band}' if band else 'no SIL'} in {mode} demand"
