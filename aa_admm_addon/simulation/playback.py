"""The settings that retime a stored bake."""

from ...solver.settings import Setting

PLAYBACK = {
    "offset": Setting(
        "Offset",
        "Frames by which the bake plays later than it was baked",
        0.0,
        limits=(-1e6, 1e6),
        digits=1,
        in_presets=False,
        section="Playback",
    ),
    "speed": Setting(
        "Speed",
        "How fast the bake plays from its first frame; 0.5 is slow motion, and 0 holds it",
        1.0,
        limits=(0, 20),
        in_presets=False,
        keyable=True,
        section="Playback",
    ),
}
