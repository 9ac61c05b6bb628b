"""OBJ files as people save them, and the commands that work on them."""

import contextlib
import csv
import random

import ezdxf
import numpy as np
import pytest
from shape_meshes import angles, grid, hemisphere, load_obj, obj_text, sides, warps, waves

from aa_admm.aa_admm_addon.cli import main
from aa_admm.aa_admm_addon.shape.files.obj import read_obj
from aa_admm.solver import InputError

PLAIN = "v 0 0 0\nv 1 0 0\nv 1 1 0.5\nv 0 1 0\nf 1 2 3 4\n"
POINTS, QUADS = grid(6, waves, 3)
VARIANTS = {
    "mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "tabs": PLAIN.replace(" ", "\t ").encode(),
    "negative": PLAIN.replace("1 2 3 4", "-4 -3 -2 -1").encode(),
    "slashes": PLAIN.replace("f 1 2 3 4", "vt 0 0\nvn 0 0 1\nf 1/1 2//1 3/1/1 4/").encode(),
    "continued": PLAIN.replace("2 3", "2 \\\n 3").replace("1 0.5", "1\\\n0.5").encode(),
    "colours": PLAIN.replace("0.5", "5E-1 0.2 0.3 0.4").encode(),
    "comments": ("# C:\\models\\\nmtllib C:\\a\\\n" + PLAIN.replace("4\n", "4 # quad")).encode(),
    "latin-1 name": ("o Façade\n" + PLAIN).encode("latin-1"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_is_read_and_written_again_however_it_was_saved(tmp_path, variant):
    path, expected = tmp_path / "屋根.OBJ", np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0.5], [0, 1, 0]])
    path.write_bytes(VARIANTS[variant])
    source = read_obj(path)
    assert (source.mesh.positions == expected).all()
    assert np.array_equal(source.mesh.faces, [[0, 1, 2, 3]])
    source.write_moved(path, expected / 3)
    assert (read_obj(path).mesh.positions == expected / 3).all()


def test_all_but_the_positions_is_kept(tmp_path):
    path, head = tmp_path / "a.obj", b"usemtl Fa\xe7ade\nvt 0.1 0.2\n"
    path.write_bytes(head + VARIANTS["colours"])
    read_obj(path).write_moved(path, np.zeros((4, 3)))
    assert path.read_bytes().startswith(head)
    assert b"v 0.0 0.0 0.0 0.2 0.3 0.4\n" in path.read_bytes()


def test_solve_keeps_line_ends_and_comments_and_names_what_it_leaves_out(tmp_path, capsys):
    path = tmp_path / "a.obj"
    text = PLAIN.replace("0.5", "0.5 # ridge") + "l 1 3\nsurf 0 1 0 1 1 2 4 3\n"
    path.write_bytes(text.replace("\n", "\r\n").encode())
    assert main(["solve", str(path), "-o", str(path)]) == 0
    written = path.read_bytes()
    assert written.count(b"\r\n") == written.count(b"\n") == 7
    assert b" # ridge\r\n" in written and b"0.5 #" not in written
    said = capsys.readouterr().err
    assert "has polylines" in said and "has NURBS" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN[:-5], "line 5: a face needs three"),
        (PLAIN[:20], "line 3: a vertex needs three"),
        (PLAIN.replace("0.5", "0,5"), "line 3: '1 1 0,5' are not numbers"),
        (PLAIN.replace("0.5", "nan"), "line 3: .*NaN"),
        (PLAIN.replace("3 4", "3 " + "9" * 30), "line 5: there is no vertex 999"),
        (PLAIN.replace("3 4", "3 0"), "line 5: there is no vertex 0"),
        (PLAIN.replace("3 4", "3 -5"), "line 5: there is no vertex -5"),
        ("", "no faces"),
    ],
)
def test_a_broken_file_names_its_line(tmp_path, text, message):
    (tmp_path / "a.obj").write_text(text)
    with pytest.raises(InputError, match=f"a.obj.*{message}"):
        read_obj(tmp_path / "a.obj")


def test_mutated_text_is_read_or_refused(tmp_path):
    chance, read = random.Random(0), 0
    pieces = [b"", b"-", b"/", b"\\", b"\n", b" ", b"9", b"e", b"e308", b"\0", b"\xff", b"#", b"f"]
    for _ in range(600):
        data = bytearray(chance.choice(list(VARIANTS.values())))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 2)] = chance.choice(pieces)
        (tmp_path / "a.obj").write_bytes(data)
        with contextlib.suppress(InputError):
            source = read_obj(tmp_path / "a.obj")
            source.write_moved(tmp_path / "b.obj", source.mesh.positions)
            read += np.isfinite(source.mesh.edge_lengths()).all()
    assert 30 < read < 570


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line beside roof.obj, and returns its exit status and all that it said."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "roof.obj").write_text(obj_text(POINTS, QUADS))
    return lambda line: (main(line.split()), "".join(capsys.readouterr()))


def test_solve_then_analyse_and_export(run, tmp_path):
    status, said = run("analyse roof.obj")
    assert (status, "from the best plane" in said, "between diagonals" in said) == (3, True, True)
    assert run("export-panels roof.obj -o warped.svg")[0] == 3
    status, said = run("solve roof.obj --preset planar_quads --reference roof.obj -o flat.obj")
    assert (status, "0 of 36 faces over" in said) == (0, True)
    assert warps(*load_obj(tmp_path / "flat.obj")).max() <= 0.001
    assert run("analyse flat.obj")[0] == run("export-panels flat.obj -o flat.dxf")[0] == 0
    assert run("export-panels flat.obj --members -o bars.csv")[0] == 0
    assert len(list(csv.DictReader((tmp_path / "bars.csv").read_text().splitlines()))) == 84


def test_the_unit_scales_the_preset_and_survey_coordinates_keep_their_precision(run, tmp_path):
    (tmp_path / "mm.obj").write_text(obj_text(1000 * POINTS + [4e8, 5e9, 0], QUADS))
    assert run("solve mm.obj --unit mm -o out.obj")[0] == 0
    assert 0.01 < warps(*load_obj(tmp_path / "out.obj")).max() <= 1
    assert run("solve mm.obj --unit mm --tolerance 0.005 -o out.obj")[0] == 0
    assert warps(*load_obj(tmp_path / "out.obj")).max() <= 0.005


def test_a_net_is_laid_and_solved(run, tmp_path):
    (tmp_path / "dome.obj").write_text(obj_text(*hemisphere(10)))
    assert run("lay-net dome.obj --edge-length 0.2 -o net.obj")[0] == 0
    assert (
        run("solve net.obj --preset wire_mesh --reference dome.obj --edge-length 0.19 -o net.obj")[
            0
        ]
        == 0
    )
    assert sides(*load_obj(tmp_path / "net.obj")) == pytest.approx(0.19, abs=1e-4)
    assert abs(angles(*load_obj(tmp_path / "net.obj")) - 90).max() < 45.04


@pytest.mark.parametrize(
    ("options", "setting", "message"),
    [
        ("--preset planar_quad", "", "did you mean planar_quads"),
        ("--preset cotton", "", "role is CLOTH"),
        ("--tolerance nan", "", "tolerance"),
        ("--reference gone.obj", "", "Cannot read gone.obj"),
        ("-o nowhere/out.obj", "", "no folder"),
        ("--preset own.toml", "[shape]\ntolerence = 1", "did you mean tolerance"),
        ("--preset own.toml", "[shape]\nfairness = -1", "fairness must be from 0"),
        ("--preset own.toml", "[[shape.constraints]]\nkind = 'flat'", "kind cannot be 'flat'"),
        ("--preset own.toml", "[[shape.constraints]]\nkind = 'ON_CURVE'", "from Blender"),
        ("--preset own.toml", "[solver]\nmemory = 'six'", "memory must be a whole number"),
        ("--preset own.toml", "", "nothing to solve"),
    ],
)
def test_a_failure_says_why_and_writes_nothing(run, tmp_path, options, setting, message):
    (tmp_path / "own.toml").write_text(f"format = 1\nrole = 'SHAPE'\n{setting}")
    status, said = run(f"solve roof.obj -o out.obj {options}")
    assert status == 1
    assert message in said
    assert not (tmp_path / "out.obj").exists()


def test_a_missed_tolerance_writes_the_best_result_and_says_so(run, tmp_path):
    status, said = run("solve roof.obj --preset gridshell --boundary fixed -o out.obj")
    assert (status, "Equal Edges does not hold" in said) == (3, True)
    assert len(load_obj(tmp_path / "out.obj")[0]) == 49


@pytest.mark.parametrize(
    ("command", "is_told"),
    [
        ("find-form IN --rise 2", True),
        ("panelise IN --size 1.2 --second-size 0.6", True),
        ("solve IN --preset level.toml --reference IN", True),
        ("solve IN --reference IN", False),
        ("lay-net IN --edge-length 0.5 --turn 20", False),
        ("build-panels IN --tolerance 1", False),
    ],
)
def test_a_file_with_y_up_gives_the_same_result_turned(run, tmp_path, command, is_told):
    turn = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
    (tmp_path / "y.obj").write_text(obj_text(POINTS @ turn, QUADS))
    (tmp_path / "level.toml").write_text(
        "format = 1\nrole = 'SHAPE'\n[[shape.constraints]]\nkind = 'FLAT_LINES'\nlevel = true"
    )
    assert "--up" not in run(f"{command.replace('IN', 'roof.obj')} -o z_out.obj")[1]
    command = f"{command.replace('IN', 'y.obj')} -o y_out.obj"
    assert ("Pass --up Y" in run(command)[1]) == is_told
    assert "--up" not in run(f"{command} --up Y")[1]
    expected, found = (load_obj(tmp_path / f"{up}_out.obj")[0] for up in "zy")
    assert found == pytest.approx(expected @ turn, abs=1e-9)


WALL = np.array([(0, 0), (5, 0), (5, 3), (0, 3), (1, 1), (1, 2), (2, 2), (2, 1), (0.5, 0.5)])
WALL = np.vstack([WALL, WALL[4:8] + np.array([2, 0])])


@pytest.mark.parametrize("options", ["", "--no-join", "--thickness 0.02"])
@pytest.mark.parametrize(
    ("face", "holes"),
    [
        ([0, 4, 5, 6, 7, 4, 0, 1, 2, 3], 1),
        ([0, 8, 4, 5, 6, 7, 4, 0, 1, 2, 3], 1),
        ([0, 4, 7, 6, 5, 4, 0, 1, 2, 3], 1),
        ([0, 4, 5, 6, 10, 11, 12, 9, 10, 6, 7, 4, 0, 1, 2, 3], 2),
        ([0, 4, 0, 1, 2, 3], 0),
    ],
    ids=["plain", "divided one way", "wound alike", "two in a row", "no window"],
)
def test_the_way_in_to_a_window_is_not_cut(run, tmp_path, face, holes, options):
    (tmp_path / "wall.obj").write_text(obj_text(np.insert(WALL, 1, 0, axis=1), [face]))
    assert run(f"export-panels wall.obj -o wall.dxf {options}")[0] == 0
    lines = ezdxf.readfile(tmp_path / "wall.dxf").modelspace().query('POLYLINE[layer=="CUT"]')
    rings = [np.array([complex(*point.vec2) for point in line.points()]) for line in lines]
    assert sum(abs(z - np.roll(z, 1)).sum() for z in rings) == pytest.approx(16e3 + 4e3 * holes)
    area = sum((z.conj() * np.roll(z, -1)).imag.sum() / 2e6 for z in rings)
    assert area == pytest.approx(15 - holes)
    run(f"export-panels wall.obj --members -o bars.csv {options}")
    assert len((tmp_path / "bars.csv").read_text().splitlines()) == 5 + 4 * holes
