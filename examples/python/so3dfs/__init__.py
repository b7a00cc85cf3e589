"""Fast Fourier transforms on the rotation group SO(3), and the analysis of textures.

A function on SO(3) is a `Space`, which is a bandwidth with symmetries, and an array `fhat` of coefficients.
Rotations are SciPy's, or arrays: see `convert_rotations`. Angles are in radians. Arrays that have the right
type are not copied. Other threads run during a call, and Ctrl-C stops it.

The examples assume these imports:

>>> import numpy as np
>>> import so3dfs
>>> from scipy.spatial.transform import Rotation

>>> grains = Rotation.from_euler("ZXZ", [[35, 45, 0], [90, 35, 45]], degrees=True)  # Bunge angles
>>> odf = so3dfs.estimate_density(grains, np.radians(10), "m-3m")
>>> odf(grains).round()
array([32., 32.])
"""

from typing import TYPE_CHECKING

from ._arguments import Coefficients, Reals
from ._densities import (
    TruncationWarning,
    density,
    density_bandwidth,
    density_truncation,
    entropy,
    estimate_density,
    maxima,
    random_rotations,
    texture_index,
)
from ._files import load, save
from ._fit import Fit, NotConvergedError, fit
from ._groups import group_order, group_rotations, laue_group, point_group
from ._interpolator import Interpolator
from ._layouts import (
    export_coefficients,
    from_healpy,
    from_s2fft,
    from_sphere,
    import_coefficients,
    to_healpy,
    to_s2fft,
    to_sphere,
)
from ._library import functions as _functions
from ._operations import (
    convert_coefficients,
    convolve,
    cube_sobolev_norm,
    gradient,
    invert,
    multiply,
    rotate,
    sobolev_norm,
)
from ._operations import filter as filter
from ._plans import NSOFT, Grid, Gridding, Wigner, isa_in_use
from ._reconstruction import MeasuredFigure, Reconstruction, reconstruct_density
from ._rotations import convert_rotations
from ._series import Series, evaluate, evaluate_adjoint
from ._spaces import coefficient_count, cube_index, index, pack, space_index, symmetrize, unpack
from ._sphere import inverse_pole_figure, pole_figure, shell_correlation, sphere_correlation
from ._structs import GAUSSIAN, KAISER_BESSEL, Group, Options, Space
from ._textures import (
    HalfwidthBoundError,
    density_halfwidth,
    fibre_density,
    fibre_volume,
    mean_tensor,
    representative_rotations,
    volume,
)
from ._wigner import wigner_d, wigner_unitary
from ._work import Error

# It lacks `filter`, so that `from so3dfs import *` does not hide Python's own.
__all__ = [
    "Coefficients",
    "Error",
    "Fit",
    "GAUSSIAN",
    "Grid",
    "Gridding",
    "Group",
    "HalfwidthBoundError",
    "Interpolator",
    "KAISER_BESSEL",
    "MeasuredFigure",
    "NSOFT",
    "NotConvergedError",
    "Options",
    "Reals",
    "Reconstruction",
    "Series",
    "Space",
    "TruncationWarning",
    "Wigner",
    "coefficient_count",
    "convert_coefficients",
    "convert_rotations",
    "convolve",
    "cube_index",
    "cube_sobolev_norm",
    "density",
    "density_bandwidth",
    "density_halfwidth",
    "density_truncation",
    "entropy",
    "estimate_density",
    "evaluate",
    "evaluate_adjoint",
    "export_coefficients",
    "fibre_density",
    "fibre_volume",
    "fit",
    "from_healpy",
    "from_s2fft",
    "from_sphere",
    "gradient",
    "group_order",
    "group_rotations",
    "import_coefficients",
    "index",
    "inverse_pole_figure",
    "invert",
    "isa_in_use",
    "laue_group",
    "load",
    "maxima",
    "mean_tensor",
    "multiply",
    "pack",
    "point_group",
    "pole_figure",
    "random_rotations",
    "reconstruct_density",
    "representative_rotations",
    "rotate",
    "save",
    "shell_correlation",
    "sobolev_norm",
    "space_index",
    "sphere_correlation",
    "symmetrize",
    "texture_index",
    "to_healpy",
    "to_s2fft",
    "to_sphere",
    "unpack",
    "volume",
    "wigner_d",
    "wigner_unitary",
]

if TYPE_CHECKING:
    __version__: str
else:

    def __getattr__(name):
        """The version is the header's. Asking for it loads the library, which importing does not."""
        if name != "__version__":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _functions()["python_version"]().decode()
