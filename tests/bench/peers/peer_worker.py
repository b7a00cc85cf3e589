"""The worker that calls the peers, and our library through Python. common/worker.h has the protocol."""

import contextlib
import ctypes
import dataclasses
import gc
import math
import os
import platform
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any, BinaryIO

# The benchmark writes nothing into the source tree.
sys.dont_write_bytecode = True

WORDS = dict(word.split("=", 1) for word in sys.argv[1:])

# These thread pools take their size when they are loaded.
for pool in ("OMP", "OPENBLAS", "NUMBA"):
    os.environ[f"{pool}_NUM_THREADS"] = WORDS.get("threads", "1")

# ducc0 picks its instruction set when it is loaded, by the levels of the x86-64 ABI.
ABI_LEVELS = {"sse2": "1", "avx2": "3"}
if WORDS.get("isa") in ABI_LEVELS:
    os.environ["DUCC0_MAX_PSABI_LEVEL"] = ABI_LEVELS[WORDS["isa"]]

import numpy as np  # noqa: E402
from calls import Array, Call, Job, KeptCall, PlannedCall  # noqa: E402

# Only the peer that is asked for is loaded, so that each runs without the other.
if WORDS.get("transform") == "fpt":
    from nfft3 import PACKAGES, prepare
elif WORDS.get("transform") == "beam":
    from beams import PACKAGES, prepare
elif WORDS.get("transform") == "shells":
    from shells import PACKAGES, prepare
elif WORDS.get("transform") == "convolve":
    from products import PACKAGES, prepare
elif WORDS.get("transform") == "interpolator":
    from interpolator import PACKAGES, prepare
elif WORDS.get("transform") in ("representatives", "figures"):
    from polycrystal import PACKAGES, prepare
elif WORDS.get("contender") == "python":
    from binding import PACKAGES, prepare
else:
    from peers import PACKAGES, prepare


def parse_job(words: dict[str, str]) -> Job:
    return Job(
        contender=words["contender"],
        transform=words["transform"],
        forward=words["direction"] == "forward",
        bandwidth=int(words["bandwidth"]),
        nodes=int(words["nodes"]),
        real=words["real"] == "1",
        left=words["left"],
        right=words["right"],
        tolerance=float(words["tolerance"]),
        threads=int(words["threads"]),
        right_orders=int(words.get("orders", 0)),
        shells=int(words.get("shells", 0)),
        batch=int(words.get("batch", 0)),
    )


def receive(stream: BinaryIO, doubles: int) -> Array:
    return np.frombuffer(stream.read(8 * doubles), np.float64, doubles).copy()


def load_code(job: Job) -> None:
    """Run a small job of the same kind, so that the compiler's memory is not charged to the real one."""
    bandwidth = 23  # every fold divides 2N + 2, as MTEX's grid requires
    small = dataclasses.replace(job, bandwidth=min(job.bandwidth, bandwidth), nodes=min(job.nodes, 500))
    small = dataclasses.replace(small, right_orders=min(job.right_orders, small.bandwidth + 1))
    random = np.random.default_rng(0).random
    prepare(small, random(3 * small.nodes), random(small.input_doubles())).run()


def release_free_memory() -> None:
    """Return what the conversions left on the heap. Reusing it would hide a part of the peak."""
    gc.collect()
    with contextlib.suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def grid_node(call: Call, values: Array, index: int) -> Array:
    places = np.unravel_index(index, [len(axis) for axis in call.axes])
    gamma, alpha, beta = (axis[place] for axis, place in zip(call.axes, places, strict=True))
    return np.array([alpha, beta, gamma, values[index].real, values[index].imag])


def timed(work: Callable[[], Any]) -> tuple[Any, bytes]:
    """Return the result of the work, and its seconds as a line."""
    start = time.perf_counter()
    result = work()
    return result, f"{time.perf_counter() - start:.9f}\n".encode()


def serve(job: Job, requests: BinaryIO, answers: BinaryIO) -> None:
    def answer(data: bytes) -> None:
        answers.write(data)
        answers.flush()

    # NFFT3 compiles nothing, and FFTW would remember the small job's plans. The others take no random data.
    if job.transform not in ("fpt", "representatives", "figures"):
        load_code(job)
    rotations, data = receive(requests, 3 * job.nodes), receive(requests, job.input_doubles())
    call = prepare(job, rotations, data)
    release_free_memory()
    answer(b"ready\n")
    output = None
    for request in requests:
        if request == b"call\n":
            output = None  # two outputs at once would raise the peak
            output, seconds = timed(call.run)
            answer(seconds)
        elif request == b"set up\n" and isinstance(call, KeptCall):
            answer(timed(call.set_up)[1])
        elif request == b"turn\n" and isinstance(call, PlannedCall):
            call = call.adjoint_of(receive(requests, 2 * job.nodes))
        elif request.startswith(b"tolerance "):
            call = prepare(dataclasses.replace(job, tolerance=float(request.split()[1])), rotations, data)
        elif request == b"output\n":
            answer(call.convert(output).tobytes())
        elif request == b"count\n":
            answer(f"{math.prod(len(axis) for axis in call.axes)}\n".encode())
        elif request.startswith(b"node "):
            answer(grid_node(call, call.convert(output), int(request.split()[1])).tobytes())
        else:
            sys.exit(f"bench: unknown request {request!r}")


def main() -> None:
    if "contender" not in WORDS:
        packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
        print(f"{packages}, Python {platform.python_version()}")
        return
    # The answers get the pipe to themselves, and whatever a peer prints goes to standard error.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as answers:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        serve(parse_job(WORDS), sys.stdin.buffer, answers)


if __name__ == "__main__":
    main()
