"""Runs many experiments, here or in other processes. A failure stops only its own."""

from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from fwflow.progress import Progress
from fwflow.reproduce.outcome import Job, Outcome, perform

Outcomes = Generator[Outcome, None, None]


def outcomes(jobs: Sequence[Job], processes: int, progress: Progress) -> Outcomes:
    """The outcome of each job, as it finishes."""
    if min(processes, len(jobs)) > 1:
        yield from _in_processes(jobs, processes, progress)
        return
    for done, job in enumerate(jobs):
        report = _share(progress, job.name, done, len(jobs))
        report("", 0.0)
        yield perform(job, report)


def _share(progress: Progress, name: str, done: int, total: int) -> Progress:
    return lambda _, fraction: progress(name, (done + fraction) / total)


def _in_processes(jobs: Sequence[Job], processes: int, progress: Progress) -> Outcomes:
    """Each process has a pool to itself, so that one that dies takes no other job with it."""
    from fwflow.sweeps.workers import _new_process

    waiting = list(jobs)
    idle: list[Any] = []
    busy: dict[Future, tuple[Job, Any]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                job, pool = waiting.pop(0), idle.pop() if idle else _new_process()
                busy[pool.submit(perform, job)] = job, pool
            running = ", ".join(job.name for job, _ in busy.values())
            progress(running, 1 - (len(waiting) + len(busy)) / len(jobs))
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                job, pool = busy.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    pool.shutdown()
                    cause = "its process died, perhaps for lack of memory. Try fewer jobs."
                    yield Outcome(job.name, error=cause)
                else:
                    idle.append(pool)
                    yield future.result()
    finally:
        for pool in [*idle, *(pool for _, pool in busy.values())]:
            pool.shutdown(kill_workers=True)
