"""One user at one file: what they have done so far, and what they may expect of it."""

import copy
from dataclasses import dataclass, field

import bpy
from addon.sequences import buttons
from addon.sequences.belongings import TOKEN, belongings, tracked

ACTIONS = {}
"""By name. `action` fills it."""
PROMISES = []
"""Functions of a session, which assert what must hold after every action."""


@dataclass
class Action:
    function: object
    weights: dict
    presses: tuple
    is_neutral: bool
    meanwhile: bool


def action(*presses, simulation=0, shape=0, neutral=False, meanwhile=True):
    """Declare a function of a session as something that a user does.

    It `presses` those operators. `simulation` and `shape` say how often it comes up in each kind of
    sequence. A `neutral` one leaves a bake up to date. One that is not `meanwhile` is never done
    while a job runs.
    """

    def declare(function):
        weights = {"simulation": simulation, "shape": shape, "both": simulation + shape}
        ACTIONS[function.__name__] = Action(function, weights, presses, neutral, meanwhile)
        return function

    return declare


def promise(function):
    PROMISES.append(function)
    return function


@dataclass
class Expected:
    """Undo takes it back along with the file."""

    bakes: dict = field(default_factory=dict)
    """By token, what its last bake simulated."""
    is_up_to_date: bool = False
    """Nothing that a bake depends on has changed since the last."""


class Session:
    def __init__(self, rng, kind, folder):
        self.rng = rng
        self.kind = kind
        self.folder = folder
        self.expected = Expected()
        self.history = []
        """What was expected at each step that Undo can go back to."""
        self.job = None
        self.was_meddled_with = False
        self._sidebar = buttons.Sidebar()
        self._tokens = 0

    def track(self, obj):
        self._tokens += 1
        obj[TOKEN] = self._tokens
        return obj

    def pick(self, suits=lambda obj: True):
        """Make a random object that `suits` the only selected one. None if there is none."""
        objects = [obj for _, obj in sorted(tracked().items()) if suits(obj)]
        if not objects:
            return None
        chosen = self.rng.choice(objects)
        bpy.context.view_layer.update()
        for obj in bpy.context.view_layer.objects:
            obj.select_set(obj == chosen)
        bpy.context.view_layer.objects.active = chosen
        self.note(f"on {chosen.name!r}")
        return chosen

    def note(self, text):
        """pytest shows these if the sequence fails."""
        print("    " * (1 + bool(self.job)), text, flush=True)

    def act(self):
        """Do one random thing, and check every promise."""
        names = [name for name, each in ACTIONS.items() if each.meanwhile or not self.job]
        (name,) = self.rng.choices(names, [ACTIONS[name].weights[self.kind] for name in names])
        self.do(name)

    def do(self, name, **options):
        print("    " * bool(self.job) + name, flush=True)
        if not ACTIONS[name].is_neutral:
            self.expected.is_up_to_date = False
        ACTIONS[name].function(self, **options)
        self._sidebar.draw()
        if not self.job:
            for check in PROMISES:
                check(self)
        if name != "undo":
            self.mark_step()

    def mark_step(self):
        bpy.ops.ed.undo_push(message="Step")
        self.history.append(copy.deepcopy(self.expected))

    def press(self, name, *, changes=(), plainly=False, endless=False, **arguments):
        """Run an operator if its button is enabled. Returns what it said if it finished.

        Of the user's belongings it may alter only the aspects in `changes`, and a refusal none.
        Unless it is pressed `plainly`, that may be in Edit Mode, and a job may be meddled with or
        stopped. An `endless` job waits for Esc.
        """
        if not getattr(bpy.ops.aa_admm, name).poll():
            self.note("is disabled")
            return None
        self.note(f"{name}({arguments or ''})")
        self._before = belongings()
        obj = bpy.context.object
        if not (plainly or self.job) and obj and obj.type == "MESH" and self.rng.random() < 0.1:
            self.note("in Edit Mode")
            bpy.ops.object.mode_set(mode="EDIT")
        is_outermost = not self.job
        if is_outermost:
            self.was_meddled_with = False
        if not getattr(bpy.ops.aa_admm, name).poll():
            finished, said = False, "is disabled there"
        elif buttons.is_job(name) and not plainly and self.rng.random() < 0.5:
            finished, said = self._watch(buttons.Modal(name, arguments), endless)
        else:
            finished, said = buttons.call(name, arguments)
        _leave_edit_mode()
        self.note(said.strip())
        assert finished or len(said.split()) > 2
        assert "was deleted" not in said or self.was_meddled_with
        assert "bake from the start" not in said or "from_frame" in arguments
        self._require_intact(changes if finished or name == "live" else ())
        return said if finished else None

    def _watch(self, job, endless):
        job.advance(self.rng.randrange(8))
        if job.is_running and self.rng.random() < 0.4:
            _leave_edit_mode()
            self._require_intact(("points", "shape keys") if endless else ())
            self.job, self.was_meddled_with = job, True
            try:
                self.act()
            finally:
                self.job = None
            self._before = belongings()
            job.advance(self.rng.randrange(3))
        if job.is_running and (endless or self.rng.random() < 0.6):
            self.note("Esc")
            job.send(buttons.ESC)
        while job.is_running:
            job.send(buttons.TIMER)
        return job.status == {"FINISHED"}, job.said

    def _require_intact(self, changes):
        now = belongings()
        altered = {
            key: (value, now.get(key))
            for key, value in self._before.items()
            if now.get(key) != value and key[1] not in changes
        }
        assert altered == {}


def _leave_edit_mode():
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
