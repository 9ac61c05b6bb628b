"""Build the extension's zips with Blender's own builder. Needs `pip install bpy`, on any system."""

import argparse
import importlib.util
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MANIFEST = ROOT / "blender_manifest.toml"
CONTENTS = ("__init__.py", "solver", "aa_admm_addon", "presets", "LICENSE")
WHEEL_TAGS = {"linux-x64": "manylinux", "windows-x64": "win_amd64", "macos-arm64": "macosx"}
# By Python's tag: the first Blender that has that Python, the last, and the first that does not.
BLENDERS = {"cp311": ("4.5", "5.0", "5.1"), "cp313": ("5.1", "5.3", "5.4")}


def blenders_builder() -> Path:
    spec = importlib.util.find_spec("bpy")
    if spec is None or spec.origin is None:
        sys.exit("Blender's builder comes with bpy: run `pip install bpy` first.")
    return next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))


def fetch(wheel: Path) -> None:
    """Download the one wheel of that name, unless an earlier build has."""
    if wheel.exists():
        return
    name, version, python, _, platforms = wheel.stem.split("-")
    command = [sys.executable, "-m", "pip", "download", f"{name}=={version}", "--quiet"]
    command += ["--no-deps", "--only-binary=:all:", "--dest", str(wheel.parent)]
    command += ["--python-version", python.removeprefix("cp")]
    subprocess.run([*command, "--platform", platforms.split(".")[-1]], check=True)


def stage(platform: str, python: str, folder: Path) -> None:
    """Fill `folder` with what one zip holds, and nothing else from the checkout."""
    for name in CONTENTS:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name)
        else:
            shutil.copy(ROOT / name, folder)
    (folder / "wheels").mkdir()
    text = MANIFEST.read_text(encoding="utf-8")
    for wheel in tomllib.loads(text)["wheels"]:
        if WHEEL_TAGS[platform] in wheel and f"-{python}-" in wheel:
            fetch(ROOT / wheel)
            shutil.copy(ROOT / wheel, folder / wheel)
        else:
            text = text.replace(f'    "{wheel}",\n', "")
    text = re.sub(r"^platforms = .*", f'platforms = ["{platform}"]', text, flags=re.MULTILINE)
    first, _, beyond = BLENDERS[python]
    for key, version in ("blender_version_min", first), ("blender_version_max", beyond):
        text = re.sub(rf"^{key} = .*", f'{key} = "{version}.0"', text, flags=re.MULTILINE)
    (folder / MANIFEST.name).write_text(text, encoding="utf-8")


def build(platform: str, python: str, output: Path) -> Path:
    manifest = tomllib.loads(MANIFEST.read_text(encoding="utf-8"))
    first, last, _ = BLENDERS[python]
    name = f"{manifest['id']}-{manifest['version']}-blender-{first}-to-{last}-{platform}.zip"
    archive = output.resolve() / name
    builder = [sys.executable, str(blenders_builder())]
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        stage(platform, python, Path(folder))
        arguments = ["build", "--source-dir", folder, "--output-filepath", str(archive)]
        subprocess.run(builder + arguments, check=True)
    subprocess.run([*builder, "validate", str(archive)], check=True)
    return archive


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=WHEEL_TAGS, help="default: all")
    parser.add_argument("--python", choices=BLENDERS, help="that of one Blender; default: both")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="default: dist/")
    options = parser.parse_args()
    for platform in [options.platform] if options.platform else WHEEL_TAGS:
        for python in [options.python] if options.python else BLENDERS:
            build(platform, python, options.output)


if __name__ == "__main__":
    main()
