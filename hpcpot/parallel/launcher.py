"""What mpirun or srun told this process. Nothing here loads MPI or NumPy."""

import os
from dataclasses import dataclass

# Most specific first: mpirun's ranks also inherit the variables of a surrounding srun.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
)


@dataclass(frozen=True)
class Launch:
    size: int = 1
    rank: int = 0
    variable: str | None = None

    @property
    def is_open_mpi(self) -> bool:
        return self.variable == "OMPI_COMM_WORLD_SIZE"

    @classmethod
    def detect(cls) -> "Launch":
        for size, rank in _LAUNCHERS:
            if os.environ.get(size, "").isdigit():
                place = os.environ.get(rank, "")
                return cls(int(os.environ[size]), int(place) if place.isdigit() else 0, size)
        return cls()


def default_to_one_thread() -> None:
    """Ranks fill the cores already. This must come before NumPy is imported."""
    if not any(os.environ.get(name) for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
