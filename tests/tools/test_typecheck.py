import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CHECKER = Path(sys.prefix, "checker")


@pytest.mark.skipif(not CHECKER.is_dir(), reason="`make lint` has not installed mypy")
def test_mypy_finds_planted_errors_across_relative_imports_and_against_blenders_stubs(tmp_path):
    files = {
        "__init__.py": "",
        "solver/__init__.py": "def twice(x: int) -> int:\n    return 2 * x\n",
        "aa_admm_addon/__init__.py": (
            "import bpy\nfrom ..solver import twice\ntwice('a')\nbpy.data.meshs\n"
        ),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    command = [sys.executable, ROOT / "tools" / "typecheck.py", CHECKER, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 1
    assert 'to "twice" has incompatible type' in done.stdout
    assert 'has no attribute "meshs"' in done.stdout
