"""Live panels for a lecture. Each runs the real samplers while the kernel stays free.

Make one the last expression of a cell and press Start. Every panel takes a model, a ``seed`` and
``sliders``; it has `start`, `stop`, `reset` and `set` for what its controls do, and `result` for
what it has measured. Under papermill, nbval or ``SIGNLAB_STATIC=1`` it shows a figure instead.
"""

from signlab.widgets.density import DensityPanel, OscillationPanel, WindowPanel
from signlab.widgets.phase import PhasePanel
from signlab.widgets.race import RacePanel
from signlab.widgets.worm import WormPanel

__all__ = [
    "DensityPanel",
    "OscillationPanel",
    "PhasePanel",
    "RacePanel",
    "WindowPanel",
    "WormPanel",
]
