"""A figure that changes in place, in JupyterLab and in Voilà."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import holoviews as hv
import ipywidgets
import numpy as np
from bokeh.core.json_encoder import serialize_json
from bokeh.core.properties import field
from bokeh.core.serialization import Serializer
from bokeh.protocol.messages.patch_doc import patch_doc
from jupyter_bokeh.widgets import BokehModel

from signlab.plots.style import Layer, Sketch


class _BatchedModel(BokehModel):
    """A Bokeh widget that sends the changes of a frame as one patch.

    Its parent sends three messages for each change and two for each array. At a few frames a
    second that passes Jupyter's rate limit, and a dropped message breaks the figure for good.
    """

    _held: list[Any] | None = None

    def _document_patched(self, event: Any) -> None:
        if self._held is None:
            super()._document_patched(event)
        elif not any(earlier.combine(event) for earlier in self._held):
            self._held.append(event)

    def close(self) -> None:
        if self.comm is not None:  # the parent cannot be closed twice, as collecting it does
            super().close()

    @contextmanager
    def batch(self) -> Iterator[None]:
        events: list[Any] = []
        self._held = events
        try:
            yield
        finally:
            self._held = None
        models = self._model.document.models
        serializer = Serializer(references=models.synced_references, deferred=False)
        patch = {"events": serializer.encode(events)}
        models.flush_synced(lambda model: not serializer.has_ref(model))
        for part in (patch_doc.create_header(), {}, patch):
            self.send({"msg": "patch", "payload": serialize_json(part)})


class Canvas:
    """A box with one figure in it.

    HoloViews builds the figure whenever its layers change. Between those times only the numbers
    are replaced, directly in Bokeh, at a twentieth of the cost.
    """

    def __init__(self) -> None:
        self.box = ipywidgets.Box(layout={"flex": "0 0 auto"})
        self._outline: Any = None
        self._widget: Any = None

    def show(self, sketch: Sketch) -> None:
        """Replace what is drawn."""
        layers = [(each.kind, each.label, each.look) for each in sketch.layers]
        outline = replace(sketch.figure, title=""), layers, sketch.options
        if outline == self._outline:
            with self._widget.batch():
                self._refill(sketch)
            return
        self.clear()
        self.figure = hv.render(sketch.overlay(), backend="bokeh")
        self._refill(sketch)
        for renderer, layer in zip(self.figure.renderers, sketch.layers, strict=True):
            # HoloViews makes a constant of an option whose column is uniform for the moment.
            renderer.glyph.update(**{option: field(option) for option in _mapped(layer)})
        self._widget = _BatchedModel(self.figure, combine_events=True)
        self.box.children = [self._widget]
        self._outline = outline

    def _refill(self, sketch: Sketch) -> None:
        figure = self.figure
        figure.title.text = sketch.figure.title
        for shown, (low, high) in (
            (figure.x_range, sketch.x_range),
            (figure.y_range, sketch.y_range),
        ):
            if (shown.reset_start, shown.reset_end) != (low, high):  # else a user's zoom stays
                shown.update(start=low, end=high, reset_start=low, reset_end=high)
        for renderer, layer in zip(figure.renderers, sketch.layers, strict=True):
            renderer.data_source.data = _bokeh_columns(layer)

    def clear(self) -> None:
        """Remove the figure and free it."""
        if self._outline is not None:
            self._outline = None
            self.box.children = []
            self._widget.layout.close()
            self._widget.close()


def _mapped(layer: Layer) -> dict[str, str]:
    """Return the options that take their values from a column, and the names of those."""
    return {key: name for key, name in layer.look.items() if str(name) in layer.columns}


def _bokeh_columns(layer: Layer) -> dict[str, Any]:
    """Return a layer's columns under the names that HoloViews gives them."""
    aliases = _mapped(layer)
    if layer.kind is hv.Rectangles:
        aliases |= {"left": "x", "bottom": "y", "right": "x1", "top": "y1"}
    columns = layer.columns | {alias: layer.columns[name] for alias, name in aliases.items()}
    if "angle" in columns:
        columns["angle"] = np.radians(columns["angle"])
    return {
        name: rows.tolist() if rows.dtype.kind == "U" else rows for name, rows in columns.items()
    }
