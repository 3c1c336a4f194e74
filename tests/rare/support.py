import numpy as np


def rare(model, indicator, at, precision=0.2, seed=1, **options):
    """The estimate of one indicator, which must reach its precision."""
    result = model.simulate(
        at=np.atleast_1d(at), indicators=indicator, rare=True, precision=precision, seed=seed, workers=1, **options
    )
    assert result.precision_reached, result.warnings
    return result[0]


def assert_agrees(estimate, exact):
    """Within an interval that a sound estimate misses once in 10,000 times."""
    low, high = estimate.interval(0.9999)
    assert np.all((low <= exact) & (exact <= high)), (estimate.mean, exact)
