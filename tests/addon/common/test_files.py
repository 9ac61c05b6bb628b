import resource
import signal

import pytest

from aa_admm.aa_admm_addon.common.files import write_text
from aa_admm.solver import InputError


def test_a_write_that_runs_out_of_room_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "panels.csv"
    write_text(path, "old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        with pytest.raises(InputError, match=r"Cannot write .*panels\.csv: File too large"):
            write_text(path, "new" * 1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize("name", ["missing/out.txt", "folder"])
def test_an_impossible_path_is_an_input_error(tmp_path, name):
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="Cannot write"):
        write_text(tmp_path / name, "text")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


def test_overwriting_keeps_a_files_permissions(tmp_path):
    path = tmp_path / "panels.csv"
    path.touch()
    path.chmod(0o640)
    write_text(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
