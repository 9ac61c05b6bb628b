"""Programs written against a release keep working. Never regenerate a version's folder."""

import json
from pathlib import Path

import pytest
from addon.released.public_surface import surface

FOLDER = Path(__file__).parent
SCRIPTS = sorted(FOLDER.glob("version_*/manual/*.txt"))


def keeps(released, now):
    """Whether each released fact still holds. A range may widen."""
    now = dict(now)
    if "low" in released:
        now["low"] = max(now["low"], released["low"])
        now["high"] = min(now["high"], released["high"])
    return released.items() <= now.items()


@pytest.mark.parametrize(
    "record", sorted(FOLDER.glob("version_*/surface.json")), ids=lambda path: path.parent.name
)
def test_every_released_name_keeps_its_meaning(record):
    now = surface()
    broken = {
        name: (facts, now.get(name))
        for name, facts in json.loads(record.read_text(encoding="utf-8")).items()
        if name not in now or not keeps(facts, now[name])
    }
    assert broken == {}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_code_of_a_released_manual_runs(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(script.read_text(encoding="utf-8"), script.name, "exec"), {"__name__": "__main__"})
