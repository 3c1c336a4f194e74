"""Ctrl-C reaches the caller at once, and ends the work."""

import _thread
import threading
import time

import pytest

from altapy.analysis.cutsets.worker import on_deep_stack, stop_if_abandoned


def test_an_interruption_ends_the_work():
    ended = threading.Event()

    def work():
        try:
            _thread.interrupt_main()
            for _ in range(1000):
                time.sleep(0.01)
                stop_if_abandoned()
        except KeyboardInterrupt:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        on_deep_stack(work)
    assert ended.wait(5)
