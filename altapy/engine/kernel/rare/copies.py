"""Saving the running trial, and starting retrials from it. They run depth first, so few are saved at a time."""

from altapy.engine.data.rare_layout import STACK_FULL, Frame, Splitter
from altapy.engine.kernel.common.primitives import compiled, copy, outlined, shifted
from altapy.engine.kernel.common.random import exponential, uniform
from altapy.engine.kernel.rare.ages import redraw_delays

_WORDS_PER_FIRING = 400  # copied in the time that one takes
_MOST_RETRIALS = 256.0


@outlined
def save(splitter: Splitter) -> Frame:
    """A frame from which the trial will resume. There is always room for one more."""
    frame, start = splitter.frames[splitter.frame_count], splitter.stack_size
    frame.start, frame.retrials, frame.resumes = start, 0, 1
    for index in range(splitter.segment_count):
        segment = splitter.segments[index]
        copy(shifted(splitter.stack, start), segment.words, segment.length)
        start += segment.length
    length = splitter.trial.path_length * splitter.path_width
    copy(shifted(splitter.stack, start), splitter.path, length)
    splitter.stack_size = start + length
    splitter.frame_count += 1
    if splitter.stack_size > splitter.stack_capacity:
        splitter.machine.fault = STACK_FULL
    return frame


@outlined
def load(splitter: Splitter, start: int) -> None:
    for index in range(splitter.segment_count):
        segment = splitter.segments[index]
        copy(segment.words, shifted(splitter.stack, start), segment.length)
        start += segment.length
    copy(splitter.path, shifted(splitter.stack, start), splitter.trial.path_length * splitter.path_width)
    splitter.work += 1 + splitter.trial_words // _WORDS_PER_FIRING


@compiled
def _become_retrial(splitter: Splitter, threshold: float, boost: float) -> None:
    splitter.trial.threshold, splitter.trial.boost = threshold, boost
    splitter.machine.hazard_left = exponential(splitter.machine.random)
    redraw_delays(splitter)


@compiled
def resume(splitter: Splitter) -> bool:
    """The running trial has ended: take up the next one, if there is any. The first frame is the initial state."""
    if splitter.frame_count == 1:
        return False
    frame = splitter.frames[splitter.frame_count - 1]
    load(splitter, frame.start)
    if frame.retrials:
        _become_retrial(splitter, frame.threshold, frame.boost)
        frame.retrials, frame.threshold = frame.retrials - 1, frame.threshold + frame.spacing
        if frame.retrials or frame.resumes:
            return True
    splitter.frame_count, splitter.stack_size = splitter.frame_count - 1, frame.start
    return True


@compiled
def split(splitter: Splitter, before: float, odds: float, goes_on: bool) -> bool:
    """The importance has risen from `before`. Returns whether the running trial is one that can go on at once.

    Retrials that would be too many are thinned out, and the others weigh more. That keeps the score unbiased, and
    makes every history end however bad the tables are.
    """
    trial, random = splitter.trial, splitter.machine.random
    rise = trial.importance - before
    expected, spent = rise / (before * odds), (splitter.work - splitter.history_start) / splitter.history_budget
    thinning = max(1.0, expected / _MOST_RETRIALS) * max(1.0, spent * spent)
    count = int(expected / thinning + uniform(random))
    if count == 0:
        return goes_on
    if odds > 1:
        splitter.forced_retrials += count
    else:
        splitter.split_retrials += count
    threshold = before + rise / count * uniform(random)
    if count == 1 and not goes_on:
        _become_retrial(splitter, threshold, trial.boost * thinning)
        return True
    frame = save(splitter)
    frame.retrials, frame.resumes = count, goes_on
    frame.threshold, frame.spacing, frame.boost = threshold, rise / count, trial.boost * thinning
    return False
