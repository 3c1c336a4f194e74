"""The data that Python and the kernel share: a study, its sums, and the records that hold a running model."""
