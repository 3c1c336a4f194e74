import math

import numpy as np
import pytest

from altapy.analysis.common.dates import study_dates
from altapy.errors import UsageError


@pytest.mark.parametrize(
    ("time", "at", "dates"),
    [
        (10, None, (10,)),
        (None, "5, 1,5", (1, 5)),
        (1, "0:0.3:0.1", (0, 0.1, 0.2, 0.3, 1)),
        (None, "0:10:4,1e2", (0, 4, 8, 100)),
        (None, ["1,2", 3.5], (1, 2, 3.5)),
        (None, np.arange(3), (0, 1, 2)),
        (None, 7, (7,)),
    ],
)
def test_dates_are_sorted_and_end_with_the_mission_time(time, at, dates):
    assert study_dates(time, at) == dates


def test_an_open_ended_study_has_an_infinite_date():
    assert study_dates(None, open_ended=True) == (math.inf,)
    assert study_dates(None, "5", open_ended=True) == (5,)
    assert study_dates(math.inf, "5", open_ended=True) == (5, math.inf)


@pytest.mark.parametrize(
    ("time", "at", "cause"),
    [
        (None, None, "mission time is needed"),
        (10, "20", "after the mission time"),
        (-1, None, "at least 0"),
        (math.nan, None, "finite"),
        (math.inf, None, "finite"),
        (None, "1,,2", "not a date"),
        (None, "1,000", "commas separate dates"),
        (None, "0:10", "FROM:TO:STEP"),
        (None, "0:10:0", "above 0"),
        (None, "10:0:1", "backwards"),
        (None, "0:1e300:1e-300", "limit"),
    ],
)
def test_wrong_dates_are_refused(time, at, cause):
    with pytest.raises(UsageError, match=cause):
        study_dates(time, at)
