"""The main job, on a package that install.sh has put in this folder. Usage: installed.py WAY VERSION"""

import importlib.metadata
import sys
from pathlib import Path

import numpy as np
import so3dfs
from scipy.spatial.transform import Rotation

way, version = sys.argv[1:]

assert Path.cwd().resolve() in Path(so3dfs.__file__).resolve().parents
assert so3dfs.__version__ == importlib.metadata.version("so3dfs") == version
assert {"LICENSE", "py.typed"} <= {path.name for path in importlib.metadata.files("so3dfs")}

centre = Rotation.from_euler("ZXZ", [35, 45, 10], degrees=True)
grains = centre * Rotation.from_rotvec(np.random.default_rng(1).normal(0, np.radians(5), (10_000, 3)))
odf = so3dfs.estimate_density(grains, np.radians(10), "m-3m")
so3dfs.save("odf.npz", *odf)
peaks, heights = so3dfs.maxima(*so3dfs.load("odf.npz"))
distance = np.degrees(np.min((centre.inv() * peaks[0] * Rotation.create_group("O")).magnitude()))
assert distance < 0.5, distance

# Only the build that asked for FFTW has it.
try:
    assert np.allclose(odf(grains, fft="fftw"), odf(grains), atol=1e-5) and way == "sdist"
except so3dfs.Error as error:
    assert error.status == "NO_FFTW" and way != "sdist"

if way == "wheel":
    assert so3dfs.NSOFT(odf.space, grains, threads=2).gridding.threads == 1

print(
    f"so3dfs {version} from {way}: the peak is {heights[0]:.1f} high, {distance:.2f} degrees from the centre"
)
