"""Linear combinations of indicators. The kernel keeps each history's terms, so the spread is that of their sum."""

from dataclasses import dataclass, replace

import numpy as np

from altapy.engine.data.study import Batch, Study

_SAMPLES_PER_FIRING = 2  # in the time that keeping and adding them takes


@dataclass(frozen=True)
class Combinations:
    """The kernel measures the parts of all the indicators, in order."""

    first_parts: list[int]  # per indicator
    sums: dict[int, tuple[float, list[float]]]  # by indicator: the offset and the factors
    keep_samples: bool

    @classmethod
    def of(cls, study: Study) -> "Combinations":
        firsts = np.cumsum([0, *(len(indicator.parts) for indicator in study.indicators)])[:-1].tolist()
        sums = {
            row: (indicator.offset, [factor for factor, _ in indicator.terms])
            for row, indicator in enumerate(study.indicators)
            if indicator.terms
        }
        return cls(firsts, sums, study.keep_samples)

    def applied(self, parts: Batch) -> Batch:
        """The batch with a row per indicator, from that with a row per part."""
        if not self.sums or parts.samples is None:
            return parts
        rows = self.first_parts
        batch = replace(parts, count=parts.count[rows], mean=parts.mean[rows], squares=parts.squares[rows])
        batch.samples = parts.samples[:, rows] if self.keep_samples else None
        batch.work += parts.samples.size // _SAMPLES_PER_FIRING
        with np.errstate(all="ignore"):  # an infinite value makes its estimate undefined
            for row, (offset, factors) in self.sums.items():
                values = np.full_like(parts.samples[:, 0], offset)
                for part, factor in enumerate(factors, rows[row]):
                    values += factor * parts.samples[:, part]
                if batch.samples is not None:
                    batch.samples[:, row] = values
                origin = values[0].copy()  # so that equal values have no spread at all
                values -= origin
                shift = values.mean(axis=0)
                batch.mean[row], batch.squares[row] = origin + shift, np.square(values - shift).sum(axis=0)
        return batch
