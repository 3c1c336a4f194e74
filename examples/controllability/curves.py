"""Draw the four reliability curves of the case study: the exact values, with Monte Carlo bands."""

import sys
from pathlib import Path

from altapy.analysis.structural.assess import assess
from altapy.formats.structured_system import read_system
from altapy.report.figures import COLOURS, add_legend, draw_curve, figure_bytes, label, new_figure

figure, (axes,) = new_figure(panel=(6.4, 3.8))
lines = {}
for name, title, colour in (("actuators", "B fails", COLOURS[0]), ("all", "A and B fail", COLOURS[1])):
    system = read_system(Path(__file__).with_name(f"{name}.toml"))
    essential = assess(system, time=0, exact=True).essential
    for secure, style in ((essential, "--"), ((), "-")):
        exact = assess(system, at="0:1400:50", secure=secure, exact=True)
        _, low, high = assess(system, at="0:1400:50", secure=secure, runs=30_000, seed=1).reliability
        caption = f"{title}, {' '.join(secure)} secured" if secure else title
        lines[caption] = draw_curve(axes, exact.dates, exact.reliability.mean, low, high, color=colour, linestyle=style)
        print(f"{caption:40}", *(f"{exact.reliability.mean[date // 50]:.6f}" for date in (200, 800, 1400)))
label(axes, x="time", y="reliability of controllability")
add_legend(axes, lines, loc="lower left")
Path(sys.argv[1] if sys.argv[1:] else "curves.png").write_bytes(figure_bytes(figure, "png", dpi=100))
