"""The kernel: scheduler, random draws, indicators and integrator, the same for all models.

It is Python that numba compiles once per installation (`build.py`). Only that build imports these modules, so a run
never pays for numba's start-up. The kernel allocates nothing: its data are the records of `engine/data/layout.py`.
"""
