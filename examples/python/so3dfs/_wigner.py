"""The Wigner functions of one degree, as matrices."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ._arguments import COMPLEX, REAL, Coefficients, Reals, Shape, array
from ._rotations import Rotations, angles_of
from ._spaces import storage_of
from ._structs import Format, Space
from ._work import Work


def _degree_and_shape(n: int) -> tuple[int, Shape]:
    degree = storage_of(Space(n, left_orders=1, right_orders=1)).bandwidth  # which refuses what is no degree
    return degree, (2 * degree + 1, 2 * degree + 1)


def wigner_d(n: int, beta: ArrayLike) -> Reals:
    """Return the matrices d_n(beta), of the shape (..., 2n + 1, 2n + 1), with d^{kl} at [k + n, l + n].

    >>> so3dfs.wigner_d(1, np.pi / 2)[2].round(4)
    array([ 0.5   , -0.7071,  0.5   ])
    """
    degree, shape = _degree_and_shape(n)
    betas = array("beta", beta, REAL)[..., None]
    return Work().map("wigner_d", lambda row, out: (degree, row.item(), out), shape, REAL, betas)


def wigner_unitary(n: int, rotations: Rotations, *, format: Format | None = None) -> Coefficients:
    """Return the matrices U_n(R) in the same order. The basis of all series is sqrt(2n + 1) U_n.

    >>> u = so3dfs.wigner_unitary(2, Rotation.from_rotvec([1, 2, 3]))
    >>> np.allclose(u @ u.conj().T, np.eye(5))
    True
    """
    degree, shape = _degree_and_shape(n)
    angles = angles_of(rotations, format)
    return Work().map("wigner_unitary", lambda row, out: (degree, row, out), shape, COMPLEX, angles)
