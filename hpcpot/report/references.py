"""The papers that a report's reader should cite. docs/bibliography.md has the same entries."""

from collections.abc import Iterable, Sequence

from hpcpot import __version__
from hpcpot.report.listing import Listing
from hpcpot.report.page import Section

# By the words with which an output names them.
REFERENCES = {
    "Axilrod and Teller (1943)": (
        "Axilrod, B. M. and Teller, E. (1943). Interaction of the van der Waals type between "
        "three atoms. J. Chem. Phys. 11, 299. doi:10.1063/1.1723844"
    ),
    "Aziz et al. (1995)": (
        "Aziz, R. A., Janzen, A. R. and Moldover, M. R. (1995). Phys. Rev. Lett. 74, 1586. The "
        "helium potential HFD-B3-FCI1."
    ),
    "Bich et al. (2008)": (
        "Bich, E., Hellmann, R. and Vogel, E. (2008). Mol. Phys. 106. The neon potential. "
        "doi:10.1080/00268970801964207"
    ),
    "Dewaele et al. (2021)": (
        "Dewaele, A. et al. (2021). Stability and equation of state of face-centered cubic and "
        "hexagonal close packed phases of argon under pressure. Sci. Rep. 11. "
        "doi:10.1038/s41598-021-93995-y"
    ),
    "Fei et al. (2007)": (
        "Fei, Y. et al. (2007). Toward an internally consistent pressure scale. Proc. Natl. Acad."
        " Sci. USA 104, 9182. doi:10.1073/pnas.0609013104"
    ),
    "Grimsditch et al. (1986)": (
        "Grimsditch, M., Loubeyre, P. and Polian, A. (1986). Brillouin scattering and three-body "
        "forces in argon at high pressures. Phys. Rev. B 33, 7192. doi:10.1103/PhysRevB.33.7192"
    ),
    "Gurskii and Krawczyk (1998)": (
        "Gurskii, Z. and Krawczyk, J. (1998). How does one extract many-body interatomic "
        "potentials from ab-initio band structure calculations. Received 29 October 1998. "
        "http://dspace.nbuv.gov.ua/dspace/handle/123456789/120502"
    ),
    "Hartwigsen et al. (1998)": (
        "Hartwigsen, C., Goedecker, S. and Hutter, J. (1998). Relativistic separable dual-space "
        "Gaussian pseudopotentials from H to Rn. Phys. Rev. B 58, 3641. "
        "doi:10.1103/PhysRevB.58.3641"
    ),
    "Hellmann et al. (2017)": (
        "Hellmann, R., Jäger, B. and Bich, E. (2017). J. Chem. Phys. 147, 034304. The xenon "
        "potential. doi:10.1063/1.4994267"
    ),
    "Hill (1952)": (
        "Hill, R. (1952). The elastic behaviour of a crystalline aggregate. Proc. Phys. Soc. A "
        "65, 349."
    ),
    "Jäger et al. (2010)": (
        "Jäger, B., Hellmann, R., Bich, E. and Vogel, E. (2010). Mol. Phys. 108. The argon "
        "potential. doi:10.1080/00268976.2010.507557"
    ),
    "Jäger et al. (2016)": (
        "Jäger, B., Hellmann, R., Bich, E. and Vogel, E. (2016). J. Chem. Phys. 144, 114304. The "
        "krypton potential. doi:10.1063/1.4943959"
    ),
    "Kohn and Sham (1965)": (
        "Kohn, W. and Sham, L. J. (1965). Self-consistent equations including exchange and "
        "correlation effects. Phys. Rev. 140, A1133. doi:10.1103/PhysRev.140.A1133"
    ),
    "Kühne et al. (2020)": (
        "Kühne, T. D. et al. (2020). J. Chem. Phys. 152, 194103. The program CP2K."
    ),
    "Kumar and Meath (1985)": (
        "Kumar, A. and Meath, W. J. (1985). Mol. Phys. 54, 823. Dispersion coefficients of the "
        "rare gases."
    ),
    "Kumar and Thakkar (2010)": (
        "Kumar, A. and Thakkar, A. J. (2010). J. Chem. Phys. 132, 074301. Dipole oscillator "
        "strengths of Ne, Ar, Kr and Xe."
    ),
    "Löwdin (1950)": (
        "Löwdin, P.-O. (1950). On the non-orthogonality problem connected with the use of atomic "
        "wave functions in the theory of molecules and crystals. J. Chem. Phys. 18, 365. "
        "doi:10.1063/1.1747632"
    ),
    "Perdew and Zunger (1981)": (
        "Perdew, J. P. and Zunger, A. (1981). Phys. Rev. B 23, 5048. doi:10.1103/PhysRevB.23.5048"
    ),
    "Perdew et al. (1996)": (
        "Perdew, J. P., Burke, K. and Ernzerhof, M. (1996). Generalized gradient approximation "
        "made simple. Phys. Rev. Lett. 77, 3865."
    ),
    "Stedman and Nilsson (1966)": (
        "Stedman, R. and Nilsson, G. (1966). Phys. Rev. 145, 492. The phonons of aluminium."
    ),
    "Sun et al. (2020)": (
        "Sun, Q. et al. (2020). Recent developments in the PySCF program package. J. Chem. Phys. "
        "153, 024109."
    ),
    "Tang and Toennies (2003)": (
        "Tang, K. T. and Toennies, J. P. (2003). The van der Waals potentials between all the "
        "rare gas atoms from He to Rn. J. Chem. Phys. 118, 4976. doi:10.1063/1.1543944"
    ),
    "Troitskaya et al. (2009)": (
        "Troitskaya, E. P., Chabanenko, V. V., Zhikharev, I. V., Gorbenko, Ie. Ie. and Pylypenko,"
        " K. O. (2009). Ab initio theory of many-body interaction in short-range repulsive "
        "potential. Fizika i Tekhnika Vysokikh Davlenii; received 1 October 2009. In Russian."
    ),
    "Vavrukh and Muliava (1996)": (
        "Vavrukh, M. and Muliava, Y. (1996). Taking into account of the localized electron states"
        " in the microscopic theory of metals. In Ukrainian. Received 15 March 1996."
    ),
    "Vinet et al. (1987)": (
        "Vinet, P., Smith, J. R., Ferrante, J. and Rose, J. H. (1987). Temperature effects on the"
        " universal equation of state of solids. Phys. Rev. B 35, 1945. "
        "doi:10.1103/PhysRevB.35.1945"
    ),
    "Woods et al. (1962)": (
        "Woods, A. D. B., Brockhouse, B. N., March, R. H., Stewart, A. T. and Bowers, R. (1962). "
        "Phys. Rev. 128, 1112. The phonons of sodium."
    ),
    "Yan et al. (1996)": (
        "Yan, Z.-C., Babb, J. F., Dalgarno, A. and Drake, G. W. F. (1996). Phys. Rev. A 54, 2824."
        " Dispersion coefficients of helium."
    ),
}
_NAMED_AFTER = {
    "Axilrod-Teller": "Axilrod and Teller (1943)",
    "frozen-orbital": "Löwdin (1950), Troitskaya et al. (2009)",
    "Relaxation and correlation": "Sun et al. (2020)",
}


def credit(sources: Iterable[str]) -> str:
    """The papers that these texts name."""
    text = " ".join(sources)
    return " and ".join(name for name in REFERENCES if name in text)


def credited(name: str, computed: bool, source: str) -> str:
    """A term in a legend."""
    return name if computed else f"{name}, from {credit([source]) or source}"


def reference_section(sections: Sequence[Section], methods: Iterable[str]) -> Section:
    """`methods` are cited whether the page names them or not."""
    page = " ".join([*methods, *(text for section in sections for text in section.texts())])
    page += " ".join(paper for word, paper in _NAMED_AFTER.items() if word in page)
    rows = [[text] for name, text in REFERENCES.items() if name in page]
    own = f"Cite hpcpot {__version__} as its CITATION.cff says, and these for the parts you use."
    return Section("References", [own], [Listing("Methods and data", ("reference",), rows)])
