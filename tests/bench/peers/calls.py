"""What the worker asks of a peer, and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Job:
    contender: str
    transform: str
    forward: bool
    bandwidth: int
    nodes: int
    real: bool
    left: str
    right: str
    tolerance: float
    threads: int
    right_orders: int  # of a beam
    shells: int  # of a correlation over shells
    batch: int  # the nodes in one call of an interpolator; or how many representatives, or pole figures

    def takes_coefficients(self) -> bool:
        return self.forward or self.transform == "grid"

    def input_doubles(self) -> int:
        n = self.bandwidth
        signal = 2 * (n + 1) ** 2
        if self.transform == "beam":
            return signal + (signal if self.forward else self.nodes)
        if self.transform == "shells":
            return self.shells * (1 + 2 * signal)
        if self.transform == "interpolator":
            return 2 * signal
        if self.transform == "figures":
            return self.batch * (8 + self.nodes)
        if self.takes_coefficients():
            arrays = 2 if self.transform == "convolve" else 1
            return arrays * 2 * (n + 1) * (2 * n + 1) * (2 * n + 3) // 3
        if self.transform == "density":
            return 1
        if self.transform == "wigner":
            return 2 * (2 * n + 1) ** 3
        return self.nodes if self.real else 2 * self.nodes


@dataclass(frozen=True)
class Call:
    run: Callable[[], Any]
    convert: Callable[[Any], Array]  # from what run returns to our layout
    axes: tuple[Array, ...] = ()  # of a grid: gamma, alpha and beta, the last running fastest


@dataclass(frozen=True, kw_only=True)
class KeptCall(Call):
    """A call whose plan is timed apart, and kept."""

    set_up: Callable[[], object]


@dataclass(frozen=True, kw_only=True)
class PlannedCall(KeptCall):
    """A forward call whose kept plan then serves the adjoint too."""

    adjoint_of: Callable[[Array], Call]
