"""The rotations and reflections about one atom that leave its surroundings unchanged.

An operation counts if it takes every given atom to one of the same kind. It is kept as that
permutation, so a sum over terms becomes one over distinct terms, times their counts.
"""

import warnings

import numpy as np
import spglib
from scipy.spatial import KDTree

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.geometry.crystal import Crystal

# In bohr. Above the rounding of positions; a looser value would merge terms that differ.
_SAME_PLACE = 1e-7


def site_symmetries(offsets: Floats, kinds: Integers) -> Integers:
    """Return where each operation takes each atom. Atoms come nearest first, after the site."""
    identity = np.arange(len(offsets))
    normals = np.linalg.norm(np.cross(offsets[1:2], offsets), axis=1) if len(offsets) > 2 else [0]
    if np.max(normals) < 0.1:
        return identity[None]
    # An operation is fixed by its images of two neighbours, and its handedness.
    first, second = offsets[1], offsets[np.argmax(np.greater(normals, 0.1))]
    to_frame = np.linalg.inv([first, second, np.cross(first, second)])
    radii, tree = np.linalg.norm(offsets, axis=1), KDTree(offsets)
    operations = [identity]
    for image in offsets[np.abs(radii - np.linalg.norm(first)) < _SAME_PLACE]:
        same_angle = np.abs(offsets @ image - first @ second) < 10 * _SAME_PLACE
        for other in offsets[same_angle & (np.abs(radii - np.linalg.norm(second)) < _SAME_PLACE)]:
            for hand in (1, -1):
                moved = offsets @ to_frame @ [image, other, hand * np.cross(image, other)]
                misses, images = tree.query(moved)
                if misses.max() < _SAME_PLACE and (kinds[images] == kinds).all():
                    operations.append(images)
    return np.unique(operations, axis=0)


def equivalent_sites(crystal: Crystal) -> list[tuple[int, Floats]]:
    """Return for each site its first equivalent, and the R with which x @ R turns that into it."""
    origins: list[tuple[int, Floats]] = [(site, np.eye(3)) for site in range(len(crystal.kinds))]
    if len(origins) == 1:
        return origins
    to_fractions = np.linalg.inv(crystal.cell)
    fractions = crystal.positions @ to_fractions
    with quiet_spglib():
        group = spglib.get_symmetry((crystal.cell, fractions, crystal.kinds), _SAME_PLACE)
    for turn, shift in zip(group["rotations"], group["translations"], strict=True) if group else ():
        apart = (fractions @ turn.T + shift)[:, None] - fractions
        images = np.linalg.norm(apart - apart.round(), axis=2).argmin(axis=1)
        for site, image in enumerate(images):
            if site < origins[image][0]:
                origins[image] = site, to_fractions @ turn.T @ crystal.cell
    return origins


def distinct_terms(terms: Integers, symmetries: Integers) -> tuple[Integers, Integers]:
    """Return one of each set of equivalent rows of atoms, and the sets' sizes.

    The order of a row's last two atoms does not matter.
    """
    shape = (symmetries.shape[1],) * terms.shape[1]
    codes = np.full(len(terms), np.iinfo(np.int64).max)
    for symmetry in symmetries:
        images = symmetry[terms]
        images[:, -2:].sort(axis=1)
        # The last atoms lead the code, so that terms which share that bond come together.
        codes = np.minimum(codes, np.ravel_multi_index(tuple(images.T[::-1]), shape))
    _, first, counts = np.unique(codes, return_index=True, return_counts=True)
    return terms[first], counts


def quiet_spglib() -> warnings.catch_warnings:
    """Return a context that hides spglib's warning about the way in which it reports failure."""
    return warnings.catch_warnings(action="ignore", category=DeprecationWarning)
