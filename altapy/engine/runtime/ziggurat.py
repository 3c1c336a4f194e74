"""The 256 layers from which the kernel draws exponential numbers (Marsaglia and Tsang, 2000)."""

import math
from functools import cache

import numpy as np

from altapy.engine.data.layout import ZIGGURAT_EDGE
from altapy.engine.data.study import Floats


@cache
def layer_widths() -> Floats:
    """Falling to 0, and then the curve's height at each. Every layer has the same area; the first includes the tail."""
    area = (ZIGGURAT_EDGE + 1) * math.exp(-ZIGGURAT_EDGE)
    widths = [ZIGGURAT_EDGE + 1, ZIGGURAT_EDGE]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    widths.append(0.0)
    return np.array([*widths, *(math.exp(-width) for width in widths)])
