"""pw.x's charge-density file: Fortran records, or HDF5 where it was built with that."""

from io import BytesIO
from pathlib import Path

import h5py
import numpy as np

from hpcpot.arrays import Complexes, Integers
from hpcpot.errors import InputError, blaming_the_file
from hpcpot.inputs.text import read_bytes

_FILE_BYTES = 200_000_000


def read_density(folder: Path) -> tuple[Integers, Complexes]:
    """Return the density's Miller indices and Fourier components, for both G and -G."""
    for name, parse in (("charge-density.dat", _records), ("charge-density.hdf5", _hdf5)):
        if (folder / name).exists():
            data = read_bytes(folder / name, _FILE_BYTES)
            try:
                half, miller_gv, density_g = parse(data)
            except InputError:
                raise InputError(f"its {name} is cut short or damaged") from None
            if miller_gv.shape != (len(density_g), 3) or not np.isfinite(density_g).all():
                raise InputError(f"its {name} has too few numbers, or some that are not finite")
            if half:  # a run at the zone centre alone stores one of each G and -G
                other = miller_gv.any(axis=1)
                miller_gv = np.concatenate([miller_gv, -miller_gv[other]])
                density_g = np.concatenate([density_g, density_g[other].conj()])
            return miller_gv.astype(int), density_g
    raise InputError("it has no charge-density.dat or charge-density.hdf5")


def _records(data: bytes) -> tuple[bool, Integers, Complexes]:
    """Return gamma_only, the Miller indices and the density from Fortran's four records.

    These hold (gamma_only, count, spins), the reciprocal vectors, the indices and the values.
    """
    records, start = [], 0
    for _ in range(4):
        marker = data[start : start + 4]
        end = start + 4 + int.from_bytes(marker, "little")
        if len(marker) < 4 or data[end : end + 4] != marker:
            raise InputError("a record has no end")
        records.append(data[start + 4 : end])
        start = end + 4
    if len(records[0]) != 12 or len(records[2]) % 12 or len(records[3]) % 16:
        raise InputError("a record has the wrong length")
    half, _, _ = np.frombuffer(records[0], "<i4")
    miller_gv = np.frombuffer(records[2], "<i4").reshape(-1, 3)
    return bool(half), miller_gv, np.frombuffer(records[3], "<c16")


def _hdf5(data: bytes) -> tuple[bool, Integers, Complexes]:
    with blaming_the_file(), h5py.File(BytesIO(data), "r") as file:
        miller, values = file["MillerIndices"], file["rhotot_g"]
        if miller.nbytes + values.nbytes > _FILE_BYTES:
            raise InputError("its arrays are too large")
        gamma_only, miller_gv = file.attrs["gamma_only"], miller[:]
        density_g = np.asarray(values, float).ravel().view(complex)
    return "TRUE" in str(gamma_only).upper(), miller_gv, density_g
