"""The picture of an optimum: the objective along each parameter, among the points that were tried."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from altapy.analysis.optimize.profiles import NEARLY, Profile
from altapy.analysis.optimize.space import Axis, Choice
from altapy.gts.expressions import Value
from altapy.report.charts import Chart, Curve, Curves
from altapy.report.tables import value_text

Mark = tuple[Mapping[str, Value], float, bool]  # a point, its objective, and whether it meets the constraints
_MOST_TICKS, _DECADES = 12, 40
_MOST_LOSS = 0.3  # of the best figure; worse points would hide how flat the optimum is


def _in_view(profile: Profile, most: float) -> Profile:
    """Without the far stretches of a range, where the curve has left the picture."""
    if isinstance(profile.axis, Choice) or not most:
        return profile
    seen = [profile.best, *np.flatnonzero(profile.loss <= most).tolist()]
    kept = slice(max(min(seen) - 1, 0), max(seen) + 2)
    arrays = {name: getattr(profile, name)[kept] for name in ("values", "loss", "error", "excess")}
    return profile._replace(best=profile.best - kept.start, **arrays)


def _panel(label: str, sign: float, axis: Axis, best: Mark, tried: Sequence[Mark], profile: Profile | None) -> Curves:
    def place(value: Any) -> float:
        return axis.values.index(value) if isinstance(axis, Choice) else value

    value, mean, curves = best[0][axis.path], best[1], []
    means = np.array([each[1] for each in tried])
    losses = sign * (means - mean)
    if profile:
        profile = _in_view(profile, _MOST_LOSS * abs(mean))
        x, y = np.array(list(map(place, profile.values))), mean + sign * profile.loss
        tried = [each for each in tried if x[0] <= place(each[0][axis.path]) <= x[-1]]
        is_joined = not isinstance(axis, Choice) or axis.is_ordered
        name = "the others at their best" if len(best[0]) > 1 else "on common histories"
        curves.append(Curve(name, x, y, y - profile.error, y + profile.error, 0, is_joined))
        if (missed := profile.excess > 0).any():
            curves.append(Curve("misses a constraint", x[missed], y[missed], style=1, joined=False))
        losses = np.append(profile.loss - profile.error, profile.loss + profile.error)
    met = [(place(point[axis.path]), figure) for point, figure, is_met in tried if is_met or not best[2]]
    curves.insert(0, Curve("tried", [x for x, _ in met], [y for _, y in met], joined=False, grey=True))
    losses = np.append(losses[np.isfinite(losses)], 0.0)
    worst = min(max(losses.max(), 2 * NEARLY * abs(mean)), max(_MOST_LOSS * abs(mean), np.quantile(losses, 0.4)))
    least = max(losses.min(), -2 * max(worst, _MOST_LOSS * abs(mean)))
    ends = sorted(mean + sign * np.array([least - (worst - least) / 8, worst + (worst - least) / 8]))
    shown = [place(each[0][axis.path]) for each in (best, *tried)]
    is_level_shown = best[2] and mean and NEARLY * abs(mean) <= worst
    ticks = list(enumerate(map(value_text, axis.values))) if isinstance(axis, Choice) else []
    return Curves(
        "",
        axis.path,
        label,
        curves,
        log_x=not isinstance(axis, Choice) and 0 < _DECADES * min(shown) <= max(shown),
        x_ticks=dict(ticks[:: -(-len(ticks) // _MOST_TICKS) or 1]),
        y_range=(ends[0], ends[1]) if worst > least else (None, None),
        levels={mean + sign * NEARLY * abs(mean): "1% worse"} if is_level_shown else {},
        marks={place(value): value_text(value)},
    )


def optimum_chart(
    heading: str,
    label: str,
    sign: float,
    axes: Sequence[Axis],
    best: Mark,
    tried: Sequence[Mark],
    profiles: Sequence[Profile],
) -> Chart:
    """`sign` is 1 where lower is better, and -1 where higher is."""
    panels = [_panel(label, sign, axis, best, tried, profiles[n] if profiles else None) for n, axis in enumerate(axes)]
    return Chart([heading], panels, 1 + (len(panels) > 3))
