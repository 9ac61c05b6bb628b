"""The mesh files of the command line."""

from dataclasses import replace
from pathlib import Path

from ....solver import InputError
from .axes import upright
from .obj import ObjFile, obj_of, read_obj
from .ply import read_ply
from .stl import read_stl

READERS = {".ply": read_ply, ".stl": read_stl}


def read_mesh_file(path: Path, up: str = "Z") -> ObjFile:
    """An OBJ file as it is, and an STL or a PLY file as the OBJ file of its faces."""
    source = _read(path)
    return replace(source, points=upright(source.points, up), up=up)


def _read(path: Path) -> ObjFile:
    suffix = path.suffix.lower()
    if suffix in READERS:
        return obj_of(READERS[suffix](path))
    try:
        return read_obj(path)
    except InputError as error:
        if suffix == ".obj" or not path.is_file():
            raise
        raise InputError(f"{path.name} is not an OBJ, STL or PLY file; export one") from error
