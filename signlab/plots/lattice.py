"""Pictures of dual configurations."""

import itertools
from collections.abc import Mapping
from typing import Any, Unpack

import holoviews as hv
import numpy as np

from signlab.analysis.estimate import Array
from signlab.plots import loops
from signlab.plots.results import require_result
from signlab.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Figure,
    Labels,
    figure,
    styled,
)
from signlab.runs.result import Result

# Where one step along each axis leads on the page. Time points up, and further axes recede.
_PROJECTIONS = {
    1: [(0, 1)],
    2: [(1, 0), (0, 1)],
    3: [(1, 0), (0.43, 0.27), (0, 1)],
    4: [(1, 0), (0.43, 0.27), (-0.23, 0.17), (0, 1)],
}
_FLUX_STYLES = {
    loops.CLOSED: ("closed loop", BLUE),
    loops.OPEN: ("open string", GREEN),
    loops.WINDS_SPACE: ("winds round space", PURPLE),
    loops.WINDS_TIME: ("winds round time", VERMILION),
}
_ON_LINKS = ("flux", "flux_bar", "dimers")
_BAG_COLOURS = np.array([SKY, ORANGE, GREEN, PURPLE, BLUE, VERMILION])
_SIDE = 440
_MOST_ARROWS = 32


def configuration(result: Result, **labels: Unpack[Labels]) -> hv.Overlay:
    """Draw the last configuration of a dual simulation, with time upwards.

    It shows whichever the model has: flux loops, coloured by how they wind; the surfaces that
    they bound; monomers; dimers; and the bags that a fermion model's bonds leave free. Three and
    four dimensions are projected onto the page.

    Parameters
    ----------
    result : Result
        A result of `dual`.
    **labels
        ``xlabel``, ``ylabel``, ``title``, ``logx`` and ``logy``.
    """
    require_result(result)
    snapshot = {
        name: values
        for name, values in result.data.items()
        if tuple(result.dimensions.get(name, ()))[:2] != ("chain", "sweep")
    }
    if not snapshot.keys() & {*_ON_LINKS, "plaquettes"}:
        raise ValueError(
            f"this result of {result.method}() holds no dual configuration; use a result of dual()"
        )
    axes = figure(labels, xlabel="space", ylabel="time")
    return picture(snapshot, axes, keep_empty=False)


def picture(
    snapshot: Mapping[str, Array], axes: Figure, *, keep_empty: bool, side: int = _SIDE
) -> hv.Overlay:
    """Draw a snapshot. A live panel keeps the empty layers, so that its legend stays still."""
    shape = next(snapshot[name] for name in (*_ON_LINKS, "plaquettes") if name in snapshot).shape
    page = _Page(shape[:-1], axes, side)
    worm = np.asarray(snapshot.get("worm", ()), int).reshape(-1, len(page.shape))
    layers = []
    if "plaquettes" in snapshot:
        layers += page.surfaces(snapshot["plaquettes"])
    if "dimers" in snapshot and not snapshot.keys() & {"flux", "plaquettes"}:
        layers.append(page.bags(loops.bags(snapshot["dimers"], worm)))
    if "dimers" in snapshot:
        layers.append(page.links(snapshot["dimers"], "dimer", BLACK, width=1.6))
    if "flux" in snapshot:
        for kind, part in loops.split_flux(snapshot["flux"]).items():
            layers.append(page.links(part, *_FLUX_STYLES[kind]))
        layers.append(page.arrows(snapshot["flux"]))
    if "flux_bar" in snapshot:
        layers.append(page.links(snapshot["flux_bar"], "second flavour", ORANGE, 0.7, shift=0.14))
    if "monomers" in snapshot:
        layers += page.monomers(snapshot["monomers"])
    if "worm" in snapshot:
        ends = hv.Points(worm @ page.steps, page.plane, label="worm's ends")
        layers.append(styled(ends, marker="star", size=24, color="#f0e442", line_color=BLACK))
    return axes.overlay(
        [*page.background(), *(each for each in layers if keep_empty or len(each))], **page.frame
    )


def _with_far_faces(field: Array) -> Array:
    """Repeat the links that lie in a face of the box on the opposite face."""
    dimension = field.shape[-1]
    padded = np.pad(field, [(0, 1)] * dimension + [(0, 0)], mode="wrap")
    for direction in range(dimension):
        padded[..., direction].swapaxes(0, direction)[-1] = 0
    return padded


class _Page:
    """The projection of a lattice onto the page, and the layers drawn on it."""

    def __init__(self, shape: tuple[int, ...], axes: Figure, side: int) -> None:
        self.shape = shape
        self.steps = np.array(_PROJECTIONS[len(shape)], float)
        self.corners = np.array(list(itertools.product((0, 1), repeat=len(shape))))
        outline = (self.corners * shape) @ self.steps
        low, high = outline.min(axis=0) - 0.6, outline.max(axis=0) + 0.6
        self.plane = axes.dimensions((low[0], high[0]), (low[1], high[1]))
        spacing = side / (high - low).max()
        width, height = np.maximum(spacing * (high - low), side / 2).astype(int).tolist()
        self.frame = dict(frame_width=width, frame_height=height, padding=0, show_grid=False)
        self.stroke = float(np.clip(spacing / 7, 1.5, 4.5 if len(shape) < 3 else 3))

    def _segments(self, starts: Array, ends: Array, label: str = "", **columns: Array) -> Any:
        rows = (*starts.T, *ends.T, *columns.values())
        return hv.Segments(rows, [*self.plane, "x1", "y1"], list(columns), label=label)

    def background(self) -> list[Any]:
        """Return the box whose opposite faces are identified, and a flat lattice's grid."""
        box = (self.corners * self.shape) @ self.steps
        first, second = np.nonzero(np.abs(self.corners[:, None] - self.corners).sum(axis=2) == 1)
        edges = self._segments(box[first[first < second]], box[second[first < second]])
        layers = [styled(edges, color=GREY, line_width=1, line_dash="dashed")]
        if len(self.shape) == 2:
            nx, nt = self.shape
            lines = [(x, 0, x, nt) for x in range(1, nx)] + [(0, t, nx, t) for t in range(1, nt)]
            grid = self._segments(*np.hsplit(np.array(lines), 2))
            layers.append(styled(grid, color="#e2e2e2", line_width=1))
        return layers

    def _occupied(self, field: Array) -> tuple[Array, Array, Array]:
        """Return the page position, the last index and the value of each non-zero entry."""
        where = np.argwhere(field)
        return where[:, :-1] @ self.steps, where[:, -1], field[field != 0].astype(int)

    def links(
        self, field: Array, label: str, colour: str, width: float = 1.0, shift: float = 0.0
    ) -> Any:
        """Return the occupied links, thicker where they carry more."""
        starts, directions, units = self._occupied(_with_far_faces(field))
        widths = width * self.stroke * np.sqrt(np.minimum(np.abs(units), 6))
        ends = starts + self.steps[directions]
        drawn = self._segments(starts + shift, ends + shift, label, units=units, width=widths)
        tooltips = [(label, "@units")]
        look = {"color": colour, "line_width": "width", "line_cap": "round"}
        return styled(drawn, **look, hover_tooltips=tooltips)

    def arrows(self, flux: Array) -> Any:
        """Return an arrowhead on each link with flux, if there is room for them."""
        room = len(self.shape) < 3 and max(self.shape) <= _MOST_ARROWS
        starts, directions, units = self._occupied(_with_far_faces(flux * room))
        along = self.steps[directions] * np.sign(units)[:, None]
        angles = np.degrees(np.arctan2(-along[:, 0], along[:, 1]))
        heads = hv.Points((*(starts + self.steps[directions] / 2).T, angles), self.plane, "angle")
        return styled(heads, marker="triangle", angle="angle", size=2 * self.stroke, color=BLACK)

    def monomers(self, field: Array) -> list[Any]:
        """Return the sites with positive and with negative monomers."""
        layers = []
        for sign, label, fill in ((1, "monomer", BLACK), (-1, "antimonomer", "white")):
            sites, _, units = self._occupied((field * (sign * field > 0))[..., None])
            drawn = hv.Points((*sites.T, units), self.plane, "units", label=label)
            look = {"size": 2.4 * self.stroke, "color": fill, "line_color": BLACK}
            layers.append(styled(drawn, **look, hover_tooltips=[("monomers", "@units")]))
        return layers

    def _tiles(self, corners: Array, label: str, **columns: Array) -> Any:
        rows = (*corners.T, *(corners + 1).T, *columns.values())
        return hv.Rectangles(rows, [*self.plane, "x1", "y1"], list(columns), label=label)

    def surfaces(self, field: Array) -> list[Any]:
        """Return the occupied plaquettes of each orientation, darker where they hold more."""
        planes = self.steps[list(itertools.combinations(range(len(self.shape)), 2))]
        layers = []
        for sign, label, colour in ((1, "plaquette n > 0", SKY), (-1, "plaquette n < 0", ORANGE)):
            corners, plane, units = self._occupied(field * (sign * field > 0))
            if len(self.shape) == 2:
                tiles = self._tiles(corners, label, units=units, shade=1 - 0.68 ** np.abs(units))
                look = {"fill_alpha": "shade", "line_alpha": 0, "hover_tooltips": [("n", "@units")]}
            else:
                path = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (np.nan, np.nan)])
                outlines = (corners[:, None] + path @ planes[plane]).reshape(-1, 2)[:-1]
                tiles = hv.Polygons([outlines] if len(units) else [], self.plane, label=label)
                look = {"fill_alpha": 0.35, "line_color": colour, "show_legend": True}
            layers.append(styled(tiles, fill_color=colour, **look))
        return layers

    def bags(self, numbers: Array) -> Any:
        """Return the free sites, in one colour for each bag."""
        sites, _, bag = self._occupied(numbers[..., None] + 1)
        columns = {"sites": np.bincount(bag)[bag], "tint": _BAG_COLOURS[(bag - 1) % 6]}
        look = {"fill_color": "tint", "fill_alpha": 0.55, "line_alpha": 0}
        if len(self.shape) == 2:
            drawn = self._tiles(sites - 0.5, "fermion bags", **columns)
        else:
            rows = (*sites.T, *columns.values())
            drawn = hv.Points(rows, self.plane, list(columns), label="fermion bags")
            look["size"] = 4 * self.stroke
        return styled(drawn, **look, hover_tooltips=[("sites in this bag", "@sites")])
