"""A figure that changes in place, in JupyterLab and in Voilà."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import holoviews as hv
import ipywidgets
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.protocol.messages.patch_doc import patch_doc
from jupyter_bokeh.widgets import BokehModel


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

    @contextmanager
    def batch(self) -> Iterator[None]:
        self._held = events = []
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
    """A box with one figure in it. The figure is rebuilt only when its layers change."""

    def __init__(self) -> None:
        self.box = ipywidgets.Box(layout={"flex": "0 0 auto"})
        self._layers: Any = None

    def show(self, figure: hv.Overlay) -> None:
        """Replace what is drawn."""
        layers = [(type(each), each.label, each.kdims[0].label) for each in figure]
        if layers == self._layers:
            with self._widget.batch():
                self._pipe.send(figure)
            return
        self.clear()
        self._pipe = hv.streams.Pipe(data=figure)
        live = hv.DynamicMap(lambda data: data, streams=[self._pipe])
        self._plot = hv.renderer("bokeh").get_plot(live)
        self._widget = _BatchedModel(self._plot.state, combine_events=True)
        self.box.children = [self._widget]
        self._layers = layers

    def clear(self) -> None:
        """Remove the figure and free it."""
        if self._layers is not None:
            self._layers = None
            self.box.children = []
            self._plot.cleanup()
            self._widget.layout.close()
            self._widget.close()
