"""A norm-conserving pseudopotential, in the separable form of Kleinman and Bylander (1982).

    w = w_local(r) + sum_lm sum_ij |p_i Y_lm> h_ij <p_j Y_lm|

w_local ends in -Z / r, with the `valence` Z, and h is a channel's `coupling_ij`. The form factor
of f(r) is integral f(r) exp(-iqr) d^3r, with no volume in it. Units are hartree and bohr.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hpcpot.arrays import Floats

LDA, PBE = "LDA", "PBE"
MAX_L = 3

Radial = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Channel:
    """The projectors of one angular momentum.

    Each of `projectors` is 4 pi q^-l integral r^2 j_l(qr) p_i(r) dr, which is smooth at q = 0.
    """

    l: int
    projectors: tuple[Radial, ...]
    coupling_ij: Floats


@dataclass(frozen=True, eq=False)
class Pseudopotential:
    element: str
    valence: float
    digest: str  # of the numbers that define it
    short_range: Radial  # the form factor of w_local(r) + valence / r
    local_potential: Radial  # w_local(r)
    channels: tuple[Channel, ...] = ()
    core_density: Radial | None = None  # the form factor of the core correction
    functional: str | None = None  # that it was made for, if known. Every form of LDA is `LDA`
    cutoff_hint: float = 0.0  # the least cutoff that its file suggests

    def local(self, q: ArrayLike) -> Floats:
        """Return the form factor of w_local in hartree bohr^3, and at q = 0 its finite part."""
        q = np.asarray(q, dtype=float)
        return np.asarray(self.short_range(q) + coulomb_form_factor(self.valence, q))


def coulomb_form_factor(valence: float, q: Floats) -> Floats:
    """Return the form factor of -valence / r, with 0 at q = 0, where the electrons cancel it."""
    return np.asarray(-4 * np.pi * valence / np.where(q > 0, q, np.inf) ** 2)


def digest_of(form: str, *numbers: ArrayLike) -> str:
    """Return a short hash that identifies a pseudopotential by its form and numbers."""
    digest = hashlib.sha256(form.encode())
    for part in numbers:
        array = np.asarray(part, "<f8")
        digest.update(str(array.shape).encode() + array.tobytes())
    return digest.hexdigest()[:16]
