"""Run a graph on this machine's threads or on a cluster, and hand over each result as it comes, without keeping it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..._inputs.optional import advising_extra, require
from ..._output.map_axes import memory_bytes

_SECONDS_TO_CONNECT = 10
_BYTES_A_THREAD = 600e6  # for the densest tile


@contextmanager
def connected(address: str | None, folder: Path) -> Iterator[Any]:
    """A cluster's client; or None without an address, and then the shuffles go through files in the folder."""
    if address is None:
        settings = {"temporary-directory": str(folder), "dataframe.shuffle.method": "disk"}
        with require("dask", "a map in tiles").config.set(settings):
            yield None
        return
    with advising_extra("tiles"):
        distributed = require("distributed", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client


def computed(
    tasks: dict[Any, Any], keys: list[Any], take: Callable[[Any, Any], None], client: Any, threads: int | None = None
) -> None:
    """`take` is called in this process with each key and its result, and never twice at once."""
    if client is not None:
        finished = require("distributed", "--scheduler").as_completed(client.get(tasks, keys, sync=False))
        for future in finished:
            take(future.key, future.result())
            future.release()
        return
    lock, cores = threading.Lock(), require("dask.system", "a map in tiles").CPU_COUNT

    def hand_over(key: Any, result: Any) -> None:
        with lock:
            take(key, result)

    ends = {("take", at): (partial(hand_over, key), key) for at, key in enumerate(keys)}
    threads = threads or int(max(1, min(cores, memory_bytes() / _BYTES_A_THREAD)))
    require("dask.threaded", "a map in tiles").get(tasks | ends, list(ends), num_workers=threads)
