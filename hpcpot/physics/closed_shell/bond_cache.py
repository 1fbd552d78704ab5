"""Bonds by species and length. A table meets each length thousands of times.

A bond's integrals are in its own frame, so they depend on nothing else.
"""

from collections import OrderedDict
from collections.abc import Callable, Collection
from functools import cache, partial
from math import inf
from typing import Any

import numpy as np

from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.closed_shell.bond import Bond, BondSpan
from hpcpot.physics.integrals.bond_density import BondDensity, DensitySpan
from hpcpot.physics.integrals.grids import SharedGrid
from hpcpot.physics.integrals.resolution import Resolution
from hpcpot.physics.integrals.site import Site
from hpcpot.physics.integrals.spans import Spans

CACHE_BYTES = 400_000_000
_INTERPOLATED_BYTES = 200_000_000  # such a bond is soon made again
# Lengths that differ by rounding share a bond, and none moves by more than 5e-12 bohr.
LENGTH_DECIMALS = 11
MANY_LENGTHS = 60  # about as many as tabulating takes

site_of = cache(Site)


class BondCache:
    """An entry depends on its key alone, so results never depend on what was computed before."""

    def __init__(self, atoms: Collection[Atom], resolution: Resolution) -> None:
        self._spans: Spans | None = None
        self._tables: dict[tuple[type, Site, Site, int], Any] = {}
        self.resolution = resolution
        self.sites = {atom.species: site_of(atom) for atom in atoms}
        self.grids = {site: SharedGrid(site, resolution) for site in self.sites.values()}
        self._entries: OrderedDict[tuple[type, Site, Site, float], Bond | BondDensity] = (
            OrderedDict()
        )
        self._bytes = 0
        self.most_entries = inf  # for a caller that knows it will not return to older bonds
        # From a span's key and a function that integrates it, for a caller that may have it ready.
        self.supplier: Callable[[tuple[Any, ...], Callable[[], Any]], Any] | None = None

    @property
    def mean_bond_bytes(self) -> int:
        return self._bytes // max(len(self._entries), 1)

    def tabulate(self, tolerance: float) -> None:
        """Interpolate each bond in its length. Call it before asking for any."""
        self._spans = Spans(self.resolution.closest, tolerance)

    def clear(self) -> None:
        self._entries.clear()
        self._bytes = 0

    def bond(self, first: Site, second: Site, distance: float) -> Bond:
        """Return the two-centre terms of two atoms that are `distance` bohr apart."""
        return self._entry(Bond, first, second, distance)

    def density(self, first: Site, second: Site, distance: float) -> BondDensity:
        """Return the orbital products across such a bond, as four-centre integrals need them."""
        return self._entry(BondDensity, first, second, distance)

    def _entry(self, kind: type, first: Site, second: Site, distance: float) -> Any:
        length = round(distance, LENGTH_DECIMALS)
        key = kind, first, second, length
        if key in self._entries:
            self._entries.move_to_end(key)
            return self._entries[key]
        entry: Bond | BondDensity = self._new_entry(*key)
        self._entries[key] = entry
        self._bytes += entry.nbytes
        room = _INTERPOLATED_BYTES if self._spans else CACHE_BYTES
        while self._bytes > room or len(self._entries) > self.most_entries:
            self._bytes -= self._entries.popitem(last=False)[1].nbytes
        return entry

    def _new_entry(self, kind: type, first: Site, second: Site, length: float) -> Any:
        if not self._spans:
            return kind(self._span(kind, first, second, [length]), np.ones(1), length)
        number, weights = self._spans.weights(length)
        if (key := (kind, first, second, number)) not in self._tables:
            self._tables[key] = self._span(kind, first, second, self._spans.lengths(number))
        return kind(self._tables[key], weights, length)

    def _span(
        self, kind: type, first: Site, second: Site, lengths: list[float]
    ) -> BondSpan | DensitySpan:
        if kind is Bond:
            grids = self.grids[first], self.grids[second]
            build = partial(BondSpan, *grids, lengths, self.resolution)
            return self.supplier((first, second, *lengths), build) if self.supplier else build()
        return DensitySpan(first, second, lengths, self.resolution)
