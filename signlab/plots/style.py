"""The look that all figures share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options of the Bokeh backend

from signlab.runs import checks

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, BLACK, GREY = "#e69f00", "#56b4e9", "#222222", "#8a8a8a"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)
MARKERS = ("circle", "square", "diamond", "hex", "plus")

_FONTS = {"title": "14pt", "labels": "15pt", "ticks": "13pt", "legend": "13pt"}


class Labels(TypedDict, total=False):
    """The options that every figure takes."""

    xlabel: str
    ylabel: str
    title: str
    logx: bool
    logy: bool


@checks.named_options
@dataclass(frozen=True, kw_only=True)
class Figure:
    """A figure's axes. It makes the dimensions of the layers, and then puts them together."""

    xlabel: str = "x"
    ylabel: str = "y"
    title: str = ""
    logx: bool = False
    logy: bool = False

    def __post_init__(self) -> None:
        checks.flag("logx", self.logx)
        checks.flag("logy", self.logy)

    def dimensions(
        self, x_range: tuple[Any, Any] = (None, None), y_range: tuple[Any, Any] = (None, None)
    ) -> list[hv.Dimension]:
        """Return x and y. Their ranges are soft, so a layer added later can widen them."""
        return [
            hv.Dimension("x", label=self.xlabel or " ", soft_range=x_range),
            # HoloViews takes two dimensions with one label for the same dimension.
            hv.Dimension("y", label=f"{self.ylabel} ", soft_range=y_range),
        ]

    def overlay(self, layers: Iterable[Any], **options: Any) -> hv.Overlay:
        """Stack the layers. The first carries the axes too, so ``figure * other`` keeps them."""
        first, *others = layers
        axes = {"logx": self.logx, "logy": self.logy, "title": _literal(self.title)} | options
        own = {name: value for name, value in axes.items() if "legend" not in name}
        stacked = hv.Overlay([first.opts(**own, backend="bokeh"), *others])
        return stacked.opts(**(_FRAME | axes), backend="bokeh")


def figure(given: Labels, **defaults: Unpack[Labels]) -> Figure:
    """Return the axes that the user's options and a function's defaults make."""
    return Figure(**(defaults | given))


def styled(element: Any, **options: Any) -> Any:
    """Give a layer its look, and let its ranges follow its data in a live panel."""
    return element.opts(**options, framewise=True, backend="bokeh")


def _literal(title: str) -> str:
    """Escape the braces that HoloViews would read as fields."""
    return str(title).replace("{", "{{").replace("}", "}}")


def _polish(plot: Any, _: Any) -> None:
    canvas = plot.state
    canvas.output_backend = "canvas"  # a page of figures would run out of WebGL contexts
    canvas.sizing_mode = None  # the frame has the fixed size; labels and legend add to it
    canvas.toolbar.logo = None
    canvas.toolbar.autohide = True
    canvas.axis.axis_label_text_font_style = "normal"
    canvas.title.text_font_style = "normal"


_FRAME: dict[str, Any] = {
    "frame_width": 540,
    "frame_height": 340,
    "fontsize": _FONTS,
    "show_grid": True,
    "gridstyle": {"grid_line_color": "#ececec"},
    "legend_position": "right",
    "legend_opts": {"border_line_alpha": 0.0, "location": "top_left"},
    "toolbar": "above",
    "active_tools": ["pan"],  # the wheel scrolls the page, as a reader expects
    "shared_axes": False,
    "hooks": [_polish],
}


def setup() -> None:
    """Make figures show in this notebook. The scripts go inside it, so it needs no network."""
    hv.extension("bokeh", inline=True, logo=False)
    hv.opts.defaults(hv.opts.Overlay(**_FRAME))


def ensure_setup() -> None:
    """Call `setup` unless this notebook has loaded the scripts already."""
    if not hv.extension._loaded:
        setup()
