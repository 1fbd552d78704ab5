"""Bonds by species and length. A table meets each length thousands of times."""

from collections import OrderedDict
from collections.abc import Collection
from functools import cache

from hpcpot.atoms.atom import Atom
from hpcpot.closed_shell.bond import Bond
from hpcpot.integrals.grids import SharedGrid
from hpcpot.integrals.resolution import Resolution
from hpcpot.integrals.site import Site

CACHE_BYTES = 400_000_000
_LENGTH_DECIMALS = 11

_site = cache(Site)


class BondCache:
    """A bond depends on its key alone, so results never depend on what was computed before."""

    def __init__(self, atoms: Collection[Atom], closest: float, tolerance: float) -> None:
        self.resolution = Resolution.for_atoms(atoms, closest, tolerance)
        self.sites = {atom.species: _site(atom) for atom in atoms}
        self._grids = {site: SharedGrid(site, self.resolution) for site in self.sites.values()}
        self._bonds: OrderedDict[tuple[Site, Site, float], Bond] = OrderedDict()
        self._bytes = 0

    @property
    def mean_bond_bytes(self) -> int:
        return self._bytes // max(len(self._bonds), 1)

    def clear(self) -> None:
        self._bonds.clear()
        self._bytes = 0

    def bond(self, first: Site, second: Site, distance: float) -> Bond:
        length = round(distance, _LENGTH_DECIMALS)
        key = first, second, length
        if key in self._bonds:
            self._bonds.move_to_end(key)
            return self._bonds[key]
        bond = Bond(self._grids[first], self._grids[second], length, self.resolution)
        self._bonds[key] = bond
        self._bytes += bond.nbytes
        while self._bytes > CACHE_BYTES:
            self._bytes -= self._bonds.popitem(last=False)[1].nbytes
        return bond
