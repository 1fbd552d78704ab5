"""The memory and scratch space of PySCF's calculations, which the ranks of a host share."""

import hashlib
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from math import ceil
from pathlib import Path

from hpcpot.errors import InputError
from hpcpot.kinds.closed_shell.correlation.keys import CorrelationKeys
from hpcpot.parallel.host import memory_per_rank
from hpcpot.physics.correlation import cost, engine
from hpcpot.physics.correlation.counterpoise import Calculation
from hpcpot.physics.correlation.engine import MethodEnergies
from hpcpot.tables.file_system import is_in_memory

# PySCF can pass its limit a little, and the system needs memory too.
_USABLE_MEMORY = 0.8


class Resources:
    """What one of a host's `ranks` has for the job's `calculations`, in MB.

    `owner` tells the job's scratch folders from those of other jobs.
    """

    def __init__(
        self,
        keys: CorrelationKeys,
        scratch: Path,
        owner: str,
        calculations: Sequence[Calculation],
        ranks: int,
    ) -> None:
        self.keys, self.scratch, self._owner = keys, scratch, owner
        self._calculations, self._ranks = calculations, ranks
        self._memory_share = _USABLE_MEMORY * memory_per_rank(ranks) / 1e6
        self.memory_mb = min(keys.memory_mb, self._memory_share)
        # It is measured now, because later the other ranks' files are in it.
        self._room = self._scratch_room() if calculations and scratch.is_dir() else 0.0

    def check(self) -> None:
        """Raises an InputError unless all ranks can run the largest calculations at once."""
        if self._calculations:
            engine.require_pyscf()
            self._check_memory(max(self._calculations, key=_least_memory))
            self._check_scratch(max(self._calculations, key=_scratch_space))

    def run(self, calculation: Calculation) -> MethodEnergies:
        """Returns the energies in hartree, and leaves no scratch file behind."""
        # A resumed job has not been tried out on this host.
        engine.require_pyscf()
        self._check_memory(calculation)
        self._check_scratch(calculation)
        folder = self._folder(calculation)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700)
        try:
            return engine.energies(calculation, self.memory_mb, str(folder))
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _check_memory(self, calculation: Calculation) -> None:
        least = _least_memory(calculation)
        if least > self.keys.memory_mb:
            raise InputError(f"{calculation} needs correlation.memory_mb of {ceil(least)} or more")
        if least > self._memory_share:
            raise InputError(
                f"{calculation} needs {least:.0f} MB of memory, but with {self._ranks} on this "
                f"host a rank can use {self._memory_share:.0f} MB. Run fewer ranks on each host, "
                f"or ask for {ceil(least / _USABLE_MEMORY)} MB a rank (--mem-per-cpu in SLURM)"
            )

    def _check_scratch(self, calculation: Calculation) -> None:
        """The other ranks are taken to run the next smaller calculations."""
        if not self.scratch.is_dir():
            raise InputError(f"correlation.scratch: {self.scratch} is not a folder")
        most = _scratch_space(calculation)
        no_larger = (other for other in self._calculations if _scratch_space(other) <= most)
        at_once = sorted(no_larger, key=_scratch_space)[-self._ranks :]
        total = sum(map(_scratch_space, at_once))
        if most > self.keys.scratch_mb:
            raise InputError(
                f"{calculation} may need {most:.0f} MB of scratch space, but "
                f"correlation.scratch_mb is {self.keys.scratch_mb:.0f}"
            )
        room, place = self._room, f"{self.scratch}"
        if is_in_memory(self.scratch):
            spare = self._ranks * self._memory_share - sum(map(_least_memory, at_once))
            room, place = min(room, spare), f"{self.scratch}, which is kept in memory,"
        if total > room:
            raise InputError(
                f"the calculations may need {total:.0f} MB of scratch space with {self._ranks} at "
                f"a time on this host, but {place} has room for {room:.0f}. Name a larger folder "
                "in correlation.scratch, or run fewer ranks on each host"
            )

    def _scratch_room(self) -> float:
        """Returns the free space, with that of the files which a killed run of this job left."""
        left = 0
        for calculation in self._calculations:
            with suppress(OSError):  # most have no folder
                left += sum(file.stat().st_size for file in self._folder(calculation).iterdir())
        return (shutil.disk_usage(self.scratch).free + left) / 1e6

    def _folder(self, calculation: Calculation) -> Path:
        """Its name is the same each time, so that a resumed job clears what a kill has left."""
        digest = hashlib.sha256(os.fsencode(f"{self._owner} {calculation}")).hexdigest()[:16]
        return self.scratch / f"hpcpot-{digest}"


def _least_memory(calculation: Calculation) -> float:
    return cost.megabytes(calculation)[0]


def _scratch_space(calculation: Calculation) -> float:
    """SCF and MP2 need none, since they compute their integrals anew."""
    return cost.megabytes(calculation)[1] * calculation.level.method.startswith("cc")
