"""A real Blender window under Xvfb, read by OCR and worked with the mouse and the keyboard."""

import csv
import io
import json
import os
import re
import subprocess
import sysconfig
import time
from contextlib import ExitStack
from pathlib import Path

from PIL import ImageGrab

PROGRAMS = ("blender", "Xvfb", "xdotool", "tesseract")
WIDTH, HEIGHT = 1280, 1400
ZOOM = 4
START = Path(__file__).parent / "window" / "start.py"


def wait_for(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


class Window(ExitStack):
    def __init__(self, folder, screenshots):
        super().__init__()
        self.folder, self.screenshots = folder, screenshots
        self.log = folder / "blender.log"
        self._readings = {}

    def open(self):
        screen = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0"]
        server = self._spawn([*screen, f"{WIDTH}x{HEIGHT}x24"], stdout=subprocess.PIPE)
        self.display = f":{int(server.stdout.readline())}"
        # Debian's Blender must find Debian's Python first on the path.
        self.environment = os.environ | {
            "DISPLAY": self.display,
            "PATH": f"/usr/bin:/bin:{os.environ['PATH']}",
            "BLENDER_USER_CONFIG": str(self.folder),
            "BLENDER_USER_SCRIPTS": str(self.folder),
            "TMPDIR": str(self.folder),
            "PYTHONUNBUFFERED": "1",
            "OMP_THREAD_LIMIT": "1",
        }
        command = ["blender", "--factory-startup", "-noaudio", "--window-geometry", "0", "0"]
        command += [str(WIDTH), str(HEIGHT), "--python", START]
        command += ["--", self.folder, sysconfig.get_path("purelib")]
        log = self.enter_context(self.log.open("w"))
        self.blender = self._spawn(command, env=self.environment, stdout=log, stderr=log)
        self.ask("1")

    def _spawn(self, command, **options):
        process = self.enter_context(subprocess.Popen(command, **options))
        self.callback(process.terminate)
        return process

    def ask(self, expression):
        """The value of `expression` inside Blender, where start.py defines what it may use."""
        (self.folder / "asking").write_text(expression)
        (self.folder / "asking").rename(self.folder / "question")
        answer = self.folder / "answer"
        wait_for(lambda: answer.exists() or self.blender.poll() is not None, expression)
        assert answer.exists(), f"Blender has gone:\n{self.log.read_text()}"
        reply = json.loads(answer.read_text())
        answer.unlink()
        assert "error" not in reply, reply["error"]
        return reply["value"]

    def until(self, expression):
        return wait_for(lambda: self.ask(expression), expression, 200)

    def _input(self, *arguments):
        subprocess.run(["xdotool", *map(str, arguments)], env=self.environment, check=True)
        self.ask("0")  # Each answer takes a turn of Blender's event loop.
        self.ask("0")

    def move(self, x, y):
        self._input("mousemove", x - 1, y)
        self._input("mousemove", x, y)

    def click_at(self, x, y):
        self.move(x, y)
        self._input("click", 1)

    def press(self, keys):
        """With the mouse over the viewport."""
        self.move(200, HEIGHT // 2)
        self.type(keys)

    def type(self, keys):
        """With the mouse where it is."""
        self._input("key", keys)

    def enter(self, text):
        """Type into the field that is being edited, and confirm it."""
        self._input("type", text)
        self.type("Return")

    def open_tab(self, depth=170):
        """Open the sidebar, and click the tab that is `depth` pixels down its edge."""
        self.press("n")
        left, bottom, width, height = self.ask("sidebar()")
        self.click_at(left + width - 10, HEIGHT - bottom - height + depth)

    def click(self, text):
        """Click the lowest phrase in the sidebar that reads `text`."""
        self.click_at(*self.find(text))

    def choose(self, menu, entry):
        self.click(menu)
        self.click_at(*self.find(entry, in_menu=True))

    def find(self, text, in_menu=False):
        def place():
            self.seen = self.read(in_menu)
            return next((spot for line, spot in self.seen[::-1] if _reads(line, text)), None)

        def resting_place():
            """Sections slide when one above them folds, and a click would then miss."""
            spot = place()
            time.sleep(0.15)
            later = spot and place()
            return later if later and abs(later[1] - spot[1]) < 4 else None

        try:
            return wait_for(resting_place, text, 30)
        except AssertionError:
            self.screenshot("failure")
            raise AssertionError(f"'{text}' is not among {self.seen}") from None

    def read(self, in_menu=False):
        """The bright phrases in the sidebar or an open menu, from the top, each with its centre."""
        left, bottom, width, height = self.ask("sidebar()")
        top = HEIGHT - bottom - height
        box = (
            (0, top + 50, WIDTH, top + 350) if in_menu else (left, top, left + width, top + height)
        )
        picture = ImageGrab.grab(box, xdisplay=self.display).getchannel("R")
        key = box, picture.tobytes()
        if key not in self._readings:
            self._readings[key] = self._phrases(picture, box)
        return self._readings[key]

    def _phrases(self, picture, box):
        picture = picture.resize((picture.width * ZOOM, picture.height * ZOOM))
        picture.point(lambda value: 0 if value > 150 else 255).save(self.folder / "text.bmp")
        command = ["tesseract", self.folder / "text.bmp", "-", "--psm", "11", "--dpi", "300", "tsv"]
        table = subprocess.check_output(command, env=self.environment, text=True)
        lines = {}
        for word in csv.DictReader(io.StringIO(table), delimiter="\t", quoting=csv.QUOTE_NONE):
            if word["text"].strip():
                lines.setdefault((word["block_num"], word["line_num"]), []).append(word)
        found = [
            (" ".join(w["text"] for w in words), _centre(words, box)) for words in lines.values()
        ]
        return sorted(found, key=lambda entry: entry[1][1])

    def clipped(self):
        """The phrases in the sidebar that Blender has cut short with an ellipsis."""
        return [line for line, _ in self.read() if re.search(r"[A-Za-z] ?(\.\.|…)", line)]

    def screenshot(self, name):
        self.screenshots.mkdir(parents=True, exist_ok=True)
        picture = ImageGrab.grab(xdisplay=self.display)
        picture.save(self.screenshots / f"{name}.png")
        return picture


def _reads(line, text):
    """Whether `line` is `text`, but for the stray letter or two that an icon is read as."""
    words = [word for word in line.split() if len(word) > 2 or word in text.split()]
    return " ".join(words).rstrip(".") == text


def _centre(words, box):
    word = max(words, key=lambda word: len(word["text"]))
    x = (int(word["left"]) + int(word["width"]) // 2) // ZOOM
    y = (int(word["top"]) + int(word["height"]) // 2) // ZOOM
    return box[0] + x, box[1] + y
