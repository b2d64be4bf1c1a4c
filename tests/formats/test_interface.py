"""What a release offers keeps working in every later one."""

import interface
import pytest

PARTS = ["library", "flags", "results", pytest.param("slow", marks=pytest.mark.slow)]


def broken(promised, offered):
    """The promises that are not kept. An argument may become optional, but none required."""
    lost = {line for line in promised - offered if ": required " not in line}
    for line in offered - promised:
        part, kind, label = line.split()[:3]
        if kind == "required" and f"{part} call {label}" in promised:
            lost.add(line)
    return sorted(lost)


@pytest.mark.parametrize("part", PARTS)
def test_the_interface_keeps_every_promise_and_lists_every_new_one(part):
    promised = {line for line in interface.stored() if line.startswith(f"{part}: ")}
    offered = interface.lines(part)
    assert not broken(promised, offered)
    assert not sorted(offered - promised), "If these are meant to be public, run interface.py"


def test_a_lost_argument_and_a_new_required_one_are_caught():
    before = {"library: call f", "library: argument f a", "library: required f a"}
    assert not broken(before, {"library: call f", "library: argument f a"})
    assert broken(before, {"library: call f"}) == ["library: argument f a"]
    assert broken(before, before | {"library: required f b"}) == ["library: required f b"]
