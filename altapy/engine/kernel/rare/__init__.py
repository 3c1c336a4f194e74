"""Rare-event simulation: RESTART splitting on a continuous scale, fed by forced firings.

Each lasting state has an *importance* I of at least 1, and the trials there weigh 1 / I. The main trial of a history
follows the model's own law to the end. When a trial moves from I to a higher J, it starts (J - I) / I *retrials* on
average, with thresholds spread from I to J. A retrial ends when the importance falls below its threshold. So a state
is visited I times too often, whatever I is, and the weighted score is unbiased.

Splitting alone would wait for each unlikely firing. So a trial also *forces* firings, at a rate of its own, on copies
of itself. A transition that is thereby tried m times too often starts m times fewer retrials each time. That is
importance sampling, but no likelihood ratio is carried along, so weights don't degenerate in a long mission.

The importance comes from tables that a pilot fills (`analysis/rare/tuning.py`). Bad tables cost time, and no bias.
"""
