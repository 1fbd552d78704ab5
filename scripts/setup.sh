#!/usr/bin/env bash
# Builds .venv with hpcpot, mpi4py, parallel h5py and petsc4py. Each step is skipped once done.
#
#   PYTHON                the interpreter to build on (default python3)
#   SYSTEM_PACKAGES=no    use the MPI, HDF5 and PETSc already present, such as a cluster's modules
#   HDF5_DIR, PETSC_DIR   where those are, if not in Debian's places
set -euo pipefail
cd "$(dirname "$0")/.."

python=.venv/bin/python
pip_install() { "$python" -m pip install --quiet --disable-pip-version-check "$@"; }
fail() { echo "setup: $*" >&2; exit 1; }

install_system_packages() {
    [[ ${SYSTEM_PACKAGES:-yes} == no ]] && return
    scripts/system-packages.sh build-essential ca-certificates pkg-config python3-dev python3-venv \
        openmpi-bin libopenmpi-dev libhdf5-openmpi-dev libpetsc-real-dev libopenblas-dev ||
        fail "it needs a C compiler, Python 3.10 or later with headers and venv, MPI, parallel" \
            "HDF5 and PETSc. If they come from elsewhere, run: make setup SYSTEM_PACKAGES=no"
}

create_environment() {
    "$python" -m pip --version >/dev/null 2>&1 && return
    "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
        fail "Python 3.10 or later is needed; name one with: make setup PYTHON=..."
    "${PYTHON:-python3}" -m venv --clear .venv
}

build_parallel_h5py() {
    "$python" -c 'import h5py, sys; sys.exit(not h5py.get_config().mpi)' 2>/dev/null && return
    echo "Building h5py against parallel HDF5 (a minute or two)"
    command -v mpicc >/dev/null || fail "mpicc is not on PATH; install or load an MPI library"
    pip_install --upgrade cython setuptools wheel pkgconfig
    if [[ -z ${HDF5_DIR:-} ]] && pkg-config --exists hdf5-openmpi; then
        export HDF5_PKGCONFIG_NAME=hdf5-openmpi
    fi
    # Build isolation would first compile an old mpi4py, and pip's cache may hold a serial build.
    CC=mpicc HDF5_MPI=ON CFLAGS="-O1 -g0" pip_install --force-reinstall --no-cache-dir \
        --no-build-isolation --no-deps --no-binary h5py h5py
}

build_petsc4py() {
    export PETSC_DIR=${PETSC_DIR:-/usr/lib/petsc}
    local header=$PETSC_DIR/include/petscversion.h release
    [[ -f $header ]] || fail "no PETSc in $PETSC_DIR; set PETSC_DIR to its folder"
    release=$(awk '$2 == "PETSC_VERSION_MAJOR" {major = $3} $2 == "PETSC_VERSION_MINOR" {minor = $3}
        END {print major "." minor}' "$header")
    "$python" -c "import petsc4py, sys; sys.exit(not petsc4py.__version__.startswith('$release.'))" \
        2>/dev/null && return
    echo "Building petsc4py for PETSc $release (a minute or two)"
    # Each series of petsc4py compiles only with the tools of its day.
    if ((${release#*.} < 20)); then
        pip_install 'cython<3' 'setuptools<70' wheel
    elif ((${release#*.} < 23)); then
        pip_install 'cython>=3,<3.1' 'setuptools<75' wheel
    else
        pip_install --upgrade cython setuptools wheel
    fi
    CFLAGS="-O0 -g0" pip_install --no-cache-dir --no-build-isolation --no-deps "petsc4py==$release.*"
}

install_system_packages
create_environment
# Numba limits NumPy's version, so it comes before anything is compiled against NumPy.
pip_install numpy scipy numba mpi4py
build_parallel_h5py
build_petsc4py
pip_install --editable .
.venv/bin/hpcpot doctor
