"""Draws the {111} pole figure of a rolled cubic metal, with Matplotlib. Usage: pole_figure.py [IMAGE]"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import so3dfs
from scipy.spatial.transform import Rotation


def main() -> None:
    # The copper, S and brass components, in Bunge angles. A rolled sheet has three mirror planes.
    components = Rotation.from_euler("ZXZ", [[90, 35, 45], [59, 37, 63], [35, 45, 0]], degrees=True)
    odf = so3dfs.estimate_density(components, np.radians(8), crystal="m-3m", specimen="mmm")

    # The upper half of the sphere, in the projection that keeps areas.
    azimuth, radius = np.meshgrid(np.linspace(0, 2 * np.pi, 181), np.linspace(0, 1, 61))
    sine = radius * np.sqrt(2 - radius**2)
    directions = np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), 1 - radius**2], axis=-1)

    # Diffraction does not tell a direction from its opposite. The ripples of the kernel dip just below 0.
    values = so3dfs.pole_figure(*odf, [1, 1, 1], [directions, -directions]).mean(axis=0).clip(0)
    print(f"highest value  {values.max():.2f}")

    figure, axes = plt.subplots(subplot_kw={"projection": "polar"})
    figure.colorbar(axes.contourf(azimuth, radius, values, levels=12), label="multiples of random", pad=0.1)
    axes.set(title="{111}", xticks=[0, np.pi / 2], xticklabels=["RD", "TD"], yticks=[])
    axes.grid(False)
    if len(sys.argv) > 1:
        figure.savefig(sys.argv[1])
    else:
        plt.show()


if __name__ == "__main__":
    main()
