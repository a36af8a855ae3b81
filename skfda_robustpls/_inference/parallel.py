"""Seeded repetitions through joblib, with a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from .._arguments import check_choice
from .._numerics.arrays import Array

_Result = TypeVar("_Result")

_SEEDS_PER_TASK = 10
_SECONDS_BEFORE_PROGRESS = 2


def check_workers(n_jobs: Any, progress: Any) -> None:
    """Refuse bad values of the two arguments that never change a result."""
    check_choice("progress", progress, (False, True))
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise ValueError(f"n_jobs must be a non-zero integer or None, not {n_jobs!r}.")


def progress_bar(title: str, total: int, shown: bool) -> Any:
    """Return a bar that appears only if the work takes a while."""
    return tqdm(total=total, desc=title, delay=_SECONDS_BEFORE_PROGRESS, disable=not shown)


def for_each_seed(
    job: Callable[[Array], list[_Result]], seeds: Array, n_jobs: int | None, bar: Any
) -> list[_Result]:
    """Return the results in order. `job` takes some seeds and returns a result for each."""
    parts = np.split(seeds, range(_SEEDS_PER_TASK, len(seeds), _SEEDS_PER_TASK))
    results: list[_Result] = []
    for done in _run([delayed(job)(part) for part in parts], n_jobs):
        results += done
        bar.update(len(done))
    return results


def _run(tasks: list[Any], n_jobs: int | None) -> Iterable[Any]:
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:
        # Some backends, such as multiprocessing, only hand over all results at once.
        parallel = Parallel(n_jobs)
    return parallel(tasks)
