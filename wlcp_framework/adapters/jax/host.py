"""Call NumPy code from a JAX program, and JAX again from that code."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import jax
import numpy as np
from jax.experimental.buffer_callback import buffer_callback
from jaxlib.xla_client import make_cpu_client


def on_host(function: Callable[..., Any], types: list[Any], *data: Any) -> Any:
    """The function gets its floats as doubles, and gives arrays for these shapes and types.

    Each `vmap` puts an axis in front of every array, of length 1 in those that it does not map.
    """

    def called(*arrays: Any) -> list[Any]:
        parts = map(np.asarray, arrays)
        doubles = (a if a.dtype.kind == "u" else a.astype(float, copy=False) for a in parts)
        with np.errstate(over="ignore"):
            found = zip(function(*doubles), types, strict=True)
            return [part.astype(kind.dtype, copy=False) for part, kind in found]

    def into_buffers(_: Any, outputs: list[Any], *arrays: Any) -> None:
        for output, part in zip(outputs, called(*arrays), strict=True):
            np.asarray(output)[...] = part

    # On a CPU, pure_callback waits for a copy by the threads that are running it: on one core,
    # for ever. The buffers need no copy.
    return jax.lax.platform_dependent(
        *data,
        cpu=buffer_callback(into_buffers, types, vmap_method="expand_dims"),
        default=partial(jax.pure_callback, called, types, vmap_method="expand_dims"),
    )


@contextmanager
def apart_in_doubles() -> Iterator[None]:
    """Run JAX in doubles, on a CPU client that has threads of its own.

    A callback holds one of the usual client's threads, so work that it gave that client could
    wait for ever.
    """
    with jax.enable_x64(), jax.default_device(_own_device()):
        yield


@cache
def _own_device() -> Any:
    client: Any = make_cpu_client(asynchronous=False)
    return client.local_devices()[0]
