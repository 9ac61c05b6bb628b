"""Each reader on files that were damaged at random: a result, or a message that names the file."""

import random
from pathlib import Path

import bpy
import numpy as np
import pytest

from aa_admm.aa_admm_addon.common.presets.checking import preset_values
from aa_admm.aa_admm_addon.common.presets.files import read_preset
from aa_admm.aa_admm_addon.shape.files import read_mesh_file
from aa_admm.solver import InputError

PRESETS = sorted(Path(__file__).parents[2].glob("presets/*.toml"))
OBJ = b"o Roof\nv 0 0 0\nv 1 0 0\nv 1 1 0.1\nv 0 1 0 # c\nv 2 0 0\n"
OBJ += b"vt 0 0\nf 1/1 2/1 3/1 4/1\nf 2 -1 3\n"
WORDS = b"nan inf -inf 1e999 1e308 -1 0 0.5 true [] [1] {} [[a]] = \" ' \\ / # 1979-05-27".split()
WORDS += [b"9" * 30, b"9" * 5000, b"\0", b"\xff\xfe", b"\r", b"\n", "２".encode(), b'"\\u0000"']
TRIES = 40


def damaged(rng, data):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(data) + 1)
        separator = rng.choice([b" ", b"\n"])
        pieces = data.split(separator)
        one, other = rng.choices(range(len(pieces)), k=2)
        match rng.randrange(6):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + rng.randbytes(rng.choice([1, 4])) + data[at + 1 :]
            case 2:
                data = separator.join(pieces[:one] + pieces[other:])
            case 3:
                pieces[one] = pieces[other]
                data = separator.join(pieces)
            case _:
                lines = data.split(b"\n")
                line = rng.randrange(len(lines))
                words = lines[line].split(b" ")
                words[rng.choice([-1, rng.randrange(len(words))])] = rng.choice(WORDS)
                lines[line] = b" ".join(words)
                data = b"\n".join(lines)
    return data


def refusals(rng, path, samples, read):
    """How many of the damaged files `read` refused. It has to take the whole ones."""
    for sample in samples:
        path.write_bytes(sample)
        read(path)
    count = 0
    for _ in range(TRIES):
        path.write_bytes(damaged(rng, rng.choice(samples)))
        try:
            read(path)
        except InputError as error:
            assert path.name in str(error)
            count += 1
    return count


def test_presets(random_seed, tmp_path):
    samples = [path.read_bytes() for path in PRESETS]

    def read(path):
        preset_values(read_preset(path))

    assert refusals(random.Random(random_seed), tmp_path / "mine.toml", samples, read) > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["obj", "stl", "ply"])
def test_mesh_files(random_seed, tmp_path, kind):
    path = tmp_path / f"roof.{kind}"
    samples = [OBJ]
    if kind != "obj":
        bpy.ops.mesh.primitive_cube_add()
        samples = []
        for is_text in (True, False):
            getattr(bpy.ops.wm, f"{kind}_export")(filepath=str(path), ascii_format=is_text)
            samples.append(path.read_bytes())

    def read(path):
        assert np.isfinite(read_mesh_file(path).mesh.warps()).all()

    assert refusals(random.Random(random_seed), path, samples, read) > 0
