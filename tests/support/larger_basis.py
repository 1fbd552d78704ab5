"""A dimer by plain CCSD(T) in aug-cc-pVQZ. It shares no code or bond functions with hpcpot's."""

from pyscf import cc, gto, scf

# The set 33211 of Cybulski and Toczylowski (1999), without its g function.
BOND = (0.94, 0.34, 0.12), (0.94, 0.34, 0.12), (0.64, 0.23), (0.35,)
CORES = {"He": 0, "Ne": 1, "Ar": 5}


def counterpoise_v2(first, second, distance):
    bond = [[l, [exponent, 1.0]] for l, shell in enumerate(BOND) for exponent in shell]

    def energy(*present):
        names = [n if n in present else f"ghost-{n}" for n in (first, second)] + ["ghost-H"]
        molecule = gto.M(
            atom=[(n, (0, 0, z * distance)) for n, z in zip(names, (0, 1, 0.5), strict=True)],
            basis={"default": "aug-cc-pVQZ", "ghost-H": bond},
            unit="bohr", symmetry="C2v", verbose=0, max_memory=8000,
        )  # fmt: skip
        field = scf.RHF(molecule).run(conv_tol=1e-10, chkfile=None)
        cluster = cc.CCSD(field, frozen=sum(map(CORES.get, present))).set(conv_tol=2e-8)
        integrals = cluster.ao2mo()
        cluster.kernel(eris=integrals)
        assert field.converged and cluster.converged
        return cluster.e_tot + (present != ("He",) and cluster.ccsd_t(eris=integrals))

    return energy(first, second) - energy(first) - energy(second)
