"""The verdicts at the end of `make bench`."""

from benchmarks.phases import PHASES
from benchmarks.targets import lines
from benchmarks.timing import PLAIN


def test_each_target_that_has_run_is_judged_by_its_own_ratio():
    seconds = {
        ("drape, n = 65", "ours"): 2.0,
        ("drape, n = 65", "Blender Cloth"): 11.0,
        ("drape, n = 65", PLAIN): 4.0,
        ("airport", "ours"): 1.1,
        ("airport", PLAIN): 1.0,
        ("curtain, n = 65", "ours"): 1.0,
    }
    found = [line.split() for line in lines({k: {"seconds": s} for k, s in seconds.items()})]
    assert [(words[-5], words[-1]) for words in found] == [
        ("5.50", "met"),
        ("1.10", "missed"),
        ("1.10", "missed"),
    ]


def test_the_methods_that_stand_for_the_phases_exist():
    methods = [method for each in PHASES.values() for method in each]
    assert [name for owner, name in methods if not hasattr(owner, name)] == []
