"""Ctrl-C reaches the caller at once, and ends the work."""

import _thread
import subprocess
import sys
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


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_diagrams_fit_in_a_limited_address_space(tmp_path):
    (tmp_path / "m.alt").write_text("import stdlib.components; block M NonRepairable A; end")
    command = 'unset OXIDD_STACK_SIZE; ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 "$0" -m altapy cutsets "$1" --top "$2"'
    words = ["sh", "-c", command, sys.executable, tmp_path / "m.alt", "not A.working"]
    assert b"A.failure" in subprocess.run(words, capture_output=True, check=True).stdout
