"""Figures drawn by forked helpers, as the command draws them."""

import subprocess
import sys

import pytest

SCRIPT = """
import os, sys, time
from assessment._report import drawing

def png(name):
    time.sleep(0.05)
    if os.getpid() != main and sys.argv[1] == "fails":
        raise ValueError
    return f"{name} {os.getpid() == main}".encode()

drawing.png = png
main, drawing.fork.spare_cores = os.getpid(), lambda: 1
wanted = {name: lambda name=name: name for name in "abcdef"}
pictures = drawing.drawn(wanted, None, lambda: time.sleep(0.5))
assert [chr(picture[0]) for picture in pictures.values()] == list(pictures) == list("abcdef")
assert any(b"False" in picture for picture in pictures.values()) == (sys.argv[1] == "works")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="helpers are forked only there")
@pytest.mark.parametrize("helper", ["works", "fails"])
def test_every_figure_arrives_in_its_place(helper):
    run = subprocess.run([sys.executable, "-c", SCRIPT, helper], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
