"""Where a command's batches run: on this machine's threads, or on a Dask cluster."""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from codegen.cli import options

_CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--threads", type=options.count, metavar="N", help="threads of a batch (default: all)")
    flag("--dask", metavar="ADDRESS", help="run a batch on the Dask cluster with this scheduler")


@contextmanager
def executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--dask needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answered at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr)
        yield client.get_executor(pure=False)
