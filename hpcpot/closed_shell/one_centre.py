"""The terms within one atom: sum P_ab P_cd [2 (ab|cd) - (ad|cb)]."""

from functools import cache

import numpy as np

from hpcpot.closed_shell.forms import Placement, QuadraticForm
from hpcpot.integrals.site import Site


@cache
def one_centre_terms(site: Site) -> QuadraticForm:
    whole = Placement(np.arange(site.size), np.ones(site.size))
    tensor = 2 * site.repulsion - site.repulsion.transpose(0, 3, 2, 1)
    return QuadraticForm(site.size, [(tensor, (whole,) * 4)])
