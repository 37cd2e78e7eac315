"""Working on the blocks of a file in several threads, which Polars' own steps leave free to run."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar

import polars as pl

from gini_cli.runtime import machine

Block = TypeVar("Block")
Result = TypeVar("Result")

_MOST_THREADS = 4  # one thread reads for them all, and cannot feed more


def with_results(
    function: Callable[[Block], Result], blocks: Iterator[Block]
) -> Iterator[tuple[Block, Result]]:
    """Yields each block with its result, in order. Only a few blocks are held at a time."""
    threads = min(pl.thread_pool_size(), _MOST_THREADS)
    first = list(itertools.islice(blocks, 2))
    blocks = itertools.chain(first, blocks)
    if len(first) < 2 or machine.address_space_limit():  # each thread would take much of that
        yield from ((block, function(block)) for block in blocks)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        jobs = ((block, pool.submit(function, block)) for block in blocks)
        started = deque(itertools.islice(jobs, threads))
        while started:
            started.extend(itertools.islice(jobs, 1))
            block, job = started.popleft()
            yield block, job.result()
