"""The buttons, sliders, figures and status line of a panel."""

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets

from signlab.plots.style import Sketch
from signlab.widgets.canvas import Canvas
from signlab.widgets.sliders import Slider

_STYLE = """<style>
.signlab-panel { --jp-widgets-font-size: 17px; --jp-widgets-inline-height: 34px; }
.signlab-panel button { font-size: 17px; }
.signlab-panel .widget-readout { min-width: 5em; text-align: left; }
.signlab-error { color: #b34700; font-weight: 600; }
</style>"""
_ICONS = {"Start": "play", "Stop": "pause", "Reset": "undo", "Step": "step-forward"}


class View:
    """The widgets of a panel. They call `buttons` when pressed, and `change` when moved."""

    def __init__(
        self, buttons: Mapping[str, Callable[[], None]], sliders: Mapping[str, Slider],
        settings: Mapping[str, Any], change: Callable[..., None],
    ) -> None:  # fmt: skip
        self._sliders = sliders
        self._buttons = {
            name: ipywidgets.Button(description=name, icon=_ICONS[name], layout={"width": "104px"})
            for name in buttons
        }
        for button in self._buttons.values():
            button.on_click(lambda pressed: buttons[pressed.description]())
        self._buttons["Start"].button_style = "primary"
        style = {"description_width": "initial"}
        seed = ipywidgets.IntText(
            description="seed", style=style, layout={"width": "150px", "margin": "2px 20px"}
        )
        self._controls = {"seed": seed} | {
            name: ipywidgets.SelectionSlider(
                options=slider.positions, description=slider.label, style=style,
                continuous_update=False, layout={"width": "340px"},
            )
            for name, slider in sliders.items()
        }  # fmt: skip
        self._echoing = False
        self.echo(settings)

        def moved(name: str, event: Any) -> None:
            if not self._echoing:
                change(**{name: event.new})

        for name, control in self._controls.items():
            control.observe(partial(moved, name), "value")
        self._status = ipywidgets.HTML().add_class("signlab-status")
        self._canvases: list[Canvas] = []
        row = partial(ipywidgets.Box, layout={"flex_flow": "row wrap"})
        bars = row([*self._buttons.values(), seed]), row([self._controls[name] for name in sliders])
        self._stage = row()
        style_sheet = ipywidgets.HTML(_STYLE, layout={"display": "none"})
        self.root = ipywidgets.VBox([style_sheet, *bars, self._status, self._stage])
        self.root.add_class("signlab-panel")

    def echo(self, settings: Mapping[str, Any]) -> None:
        """Move the controls to settings that were changed in code."""
        self._echoing = True
        try:
            for name, control in self._controls.items():
                if name in self._sliders and settings[name] not in control.options:
                    control.options = [*self._sliders[name].positions, settings[name]]
                control.value = settings[name]
        finally:
            self._echoing = False

    def draw(self, figures: Sequence[Sketch]) -> None:
        """Show these figures."""
        if not self._canvases:
            self._canvases = [Canvas() for _ in figures]
            self._stage.children = [canvas.box for canvas in self._canvases]
        for canvas, figure in zip(self._canvases, figures, strict=True):
            canvas.show(figure)

    def report(self, words: str, *, running: bool, failed: bool) -> None:
        """Show the state of the run."""
        kind = "signlab-error" if failed else ""
        self._status.value = f'<span class="{kind}">{html.escape(words)}</span>'
        self._buttons["Start"].disabled = running

    def close(self) -> None:
        """Free every widget, which ipywidgets would otherwise keep for the kernel's life."""
        for canvas in self._canvases:
            canvas.clear()
        for widget in list(_family(self.root)):
            widget.close()


def _family(widget: Any) -> Iterator[Any]:
    yield widget
    yield from (getattr(widget, part) for part in ("layout", "style") if hasattr(widget, part))
    for child in getattr(widget, "children", ()):
        yield from _family(child)
