"""The accept step that keeps a variable inside an LLR window."""

from signlab.kernels.jit import inline


@inline
def admits(old: float, new: float, low: float, high: float) -> bool:
    """Tell whether the variable may move from `old` to `new`.

    Inside [low, high] it must stay inside. Outside, it may not move further away, which
    drives a fresh configuration into its window.
    """
    return (new >= min(low, old)) & (new <= max(high, old))
