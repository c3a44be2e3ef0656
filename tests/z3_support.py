"""Independent values for the Z3 tests."""

import numpy as np
from support import assert_agrees

import signlab as sl

_NAMES = ("magnetization", "conjugate_magnetization", "density", "log_phase")

# From a separately written dense transfer matrix; good to about six digits.
REFERENCE = [
    (sl.Z3Spin(*parameters), dict(zip(_NAMES, values, strict=True)))
    for parameters, values in [
        (((2, 2, 2), 0.17, 0.1, 1.2), (0.74517904, 0.90246263, 0.2202265, -0.10811448)),
        (((2, 3, 8), 0.15, 0.05, 2.0), (0.75781926, 0.86977023, 0.27409292, -0.53589191)),
        (((5, 32), 0.25, 0.1, 1.8), (0.90746875, 0.96271309, 0.53307306, -1.4251617)),
    ]
]


def configurations(model):
    """Return Σφ, the hopping sum and the logarithm of the weight of every configuration."""
    volume = int(np.prod(model.shape))
    phi = np.exp(2j * np.pi / 3 * np.indices((3,) * volume)).reshape(*model.shape, -1)
    links = sum(phi * np.roll(phi, 1, axis).conj() for axis in range(len(model.shape)))
    spin, hopping = (each.reshape(volume, -1).sum(axis=0) for each in (phi, 2 * links.real))
    hopping = hopping.round()
    fields = model.kappa * (np.exp(model.mu) * spin + np.exp(-model.mu) * spin.conj())
    return spin, hopping, model.tau * hopping + fields


def enumerated(model, quenched=False):
    """Return Q and every observable as a sum over all configurations."""
    spin, hopping, exponent = configurations(model)
    modulus = np.exp(exponent.real - exponent.real.max())
    weight = modulus if quenched else modulus * np.exp(1j * exponent.imag)
    forward = model.kappa * np.exp(model.mu) * spin
    backward = model.kappa * np.exp(-model.mu) * spin.conj()

    def per_site(operator):
        return np.average(operator, weights=weight).real / np.prod(model.shape)

    values = {} if quenched else {"phase": weight.sum().real / modulus.sum()}
    for name, operator, contact in [
        ("magnetization", spin, 0),
        ("conjugate_magnetization", spin.conj(), 0),
        ("density", forward - backward, forward + backward),
        ("energy", -hopping, 0),
    ]:
        values[name] = per_site(operator)
        centred = operator - np.average(operator, weights=weight)
        values[f"{name}_susceptibility"] = per_site(centred**2 + contact)
    return values


def assert_solves(result, model):
    """Every estimate agrees with the exact one, with an error that is small for its kind."""
    exact = sl.exact(model)
    assert set(result.estimates) >= set(exact.estimates) - {"phase", "log_phase"}
    for name, estimate in result.estimates.items():
        scale = abs(exact[name].value)
        bound = 0.15 * scale + 0.15 if "susceptibility" in name else 0.03 * scale + 0.01
        assert_agrees(estimate, exact[name], error_below=bound)
