"""Importance sampling in dual variables, where the weights are positive."""

from functools import partial
from typing import Any

from signlab.estimators.chains import measure
from signlab.runs import checks
from signlab.runs.chain import CHAINS, SWEEPS, THERMALIZATION, chain_options
from signlab.runs.protocols import observables, require
from signlab.runs.result import Result
from signlab.runs.run import File, Progress, Run, stochastic_method


@stochastic_method
def dual(
    model: Any,
    *,
    sweeps: int = SWEEPS,
    algorithm: str = "worm",
    chains: int = CHAINS,
    thermalization: int = THERMALIZATION,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    checkpoint: File | None = None,
) -> Result:
    """Simulate the full theory as a sum over fluxes, surfaces or bags with positive weights.

    Observables are derivatives of ln Z, taken in the dual form.

    Parameters
    ----------
    model
        Any model with a positive dual form.
    sweeps : int
        Measured sweeps per chain. A sweep makes about as many proposals as there are links.
    algorithm : {"worm", "local"}
        Worms, or local updates with the global moves that they need to be ergodic.
    chains : int
        Independent chains.
    thermalization : int
        Sweeps that each chain discards first. They also fix the number of worms in a sweep.
    {common}
    """
    require(model, "dual")
    options = chain_options(sweeps, chains, thermalization)
    options["algorithm"] = checks.choice("algorithm", algorithm, ("worm", "local"))
    run = Run("dual", model, options, seed, workers, executor, progress, checkpoint)
    makers = [
        partial(model.dual_sampler, run.rng("chain", chain), algorithm)
        for chain in range(options["chains"])
    ]
    return measure(run, makers, observables)
