"""Each reader on files that were damaged at random: a result, or a message that names the file."""

import random
from pathlib import Path

import pytest

from aa_admm.aa_admm_addon.common.presets.checking import preset_values
from aa_admm.aa_admm_addon.common.presets.files import read_preset
from aa_admm.aa_admm_addon.shape.files.obj import read_obj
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
    """How many of the damaged files `read` refused."""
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

    assert 0 < refusals(random.Random(random_seed), tmp_path / "mine.toml", samples, read) < TRIES


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_obj_files(random_seed, tmp_path):
    assert 0 < refusals(random.Random(random_seed), tmp_path / "roof.obj", [OBJ], read_obj) < TRIES
