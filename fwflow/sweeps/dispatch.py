"""Hands out the tasks that have no record yet: flows first, then the longest runs."""

import heapq
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

from fwflow.progress import Progress
from fwflow.sweeps.grid import Grid
from fwflow.sweeps.parcels import Parcel
from fwflow.sweeps.tasks import Record, RunMethod, SolveFlow, Task
from fwflow.sweeps.workers import Workers

_SECONDS_BETWEEN_REPORTS = 0.5


class Dispatcher:
    """Completes `records`, and passes each new one to `keep` as soon as it arrives."""

    def __init__(
        self,
        grid: Grid,
        records: dict[str, Record],
        workers: Workers,
        keep: Callable[[Task, Record], None],
        progress: Progress,
    ) -> None:
        self._records, self._workers, self._keep, self._progress = records, workers, keep, progress
        self._tasks = grid.tasks
        self._position = {name: position for position, name in enumerate(grid.tasks)}
        parcels = {id(case): Parcel(case) for case in grid.cases.values()}
        self._cases = {seed: parcels[id(case)] for seed, case in grid.cases.items()}
        self._dependants: dict[str | None, list[Task]] = {}
        for task in grid.tasks.values():
            self._dependants.setdefault(task.needs, []).append(task)
        self._flows: dict[str | None, Parcel] = {}
        self._users: Counter[str | None] = Counter()
        self._ready: list[tuple[tuple[float, ...], str]] = []
        self._total = self._left = sum(task.cost for task in grid.tasks.values())

    def run(self) -> None:
        for task in self._dependants[None]:
            if self._is_due(task, has_flow=False) or self._is_needed_again(task):
                self._enqueue(task)
            else:
                self._left -= task.cost
                self._start_dependants(task)
        running: dict[Future, Task] = {}
        while self._ready or running:
            while self._ready and len(running) < self._workers.capacity:
                task = self._tasks[heapq.heappop(self._ready)[1]]
                running[self._submit(task)] = task
            self._report(next(iter(running.values())))
            for future in wait(running, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED).done:
                task = running.pop(future)
                if (record := self._workers.collect(future, task)) is None:
                    self._users[task.needs] -= 1
                    self._enqueue(task)
                else:
                    self._finish(task, record)
        self._progress("sweep", 1.0)

    def check_transport(self) -> None:
        self._workers.accept(self._cases.values())

    def _is_due(self, task: Task, has_flow: bool) -> bool:
        if task.needs and not has_flow and not isinstance(task, RunMethod):
            return False
        if (record := self._records.get(task.name)) is None or record.retry:
            return True
        return has_flow and record.figures.get("had_flow") is False

    def _is_needed_again(self, task: Task) -> bool:
        """Flows are not stored, so one is solved anew if something has yet to be measured on it."""
        dependants = self._dependants.get(task.name, [])
        is_solvable = self._records[task.name].reason is None
        return is_solvable and any(self._is_due(other, has_flow=True) for other in dependants)

    def _enqueue(self, task: Task) -> None:
        rank: tuple[float, ...] = (self._position[task.name],)
        if self._workers.capacity > 1:  # alone, the order of the grid holds the fewest flows
            rank = (not isinstance(task, SolveFlow), -task.cost, *rank)
        self._users[task.needs] += 1
        heapq.heappush(self._ready, (rank, task.name))

    def _submit(self, task: Task) -> Future:
        self._report(task)
        return self._workers.submit(
            task,
            self._cases[task.seed],
            self._flows.get(task.needs),
            lambda _, fraction: self._report(task, fraction),
        )

    def _finish(self, task: Task, record: Record) -> None:
        flow, record.flow = record.flow, None
        self._keep(task, record)
        self._records[task.name] = record
        self._left -= task.cost
        self._users[task.needs] -= 1
        if flow is not None:
            self._flows[task.name] = flow
        self._start_dependants(task)
        if task.needs in self._flows and not self._users[task.needs]:
            self._workers.release(self._flows.pop(task.needs))

    def _start_dependants(self, task: Task) -> None:
        for other in self._dependants.get(task.name, []):
            if self._is_due(other, has_flow=task.name in self._flows):
                self._enqueue(other)
            else:
                self._left -= other.cost

    def _report(self, task: Task, fraction: float = 0.0) -> None:
        done = 1 - (self._left - fraction * task.cost) / self._total
        self._progress(task.label, min(max(done, 0.0), 1.0))
