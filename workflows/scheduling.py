"""Feeding a plan's tasks to the workers: dearest cells first, and only a few tasks ahead.

A cell's graph is small: perhaps one task to factor its sampler, tasks that fit its blocks, and
one that summarises it. Graphs are submitted as room frees up, so that neither the driver nor
Dask's scheduler ever holds more than a window of them.
"""

import itertools
import math
import queue
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from ..storage.audit import CellState
from ..storage.errors import StoreFailure
from ..storage.layout import Index
from .clusters.workers import Future, UnfitWorkers, Workers
from .planning import Plan
from .progress import Progress
from .studies.subject import Subject
from .tasks import Context, Outcome, advance, prepare

TASK_SECONDS = 1.0
SECONDS_A_WORKER = 0.02
"""Past 50 workers tasks grow longer, so that the scheduler gets no more than 50 a second."""
SHORTEST_TASK_SECONDS = 0.1
TASKS_AHEAD = 3
"""For each worker."""
SHARED_PREPARATION_SECONDS = 0.25
SUMMARY_SECONDS = 0.02


@dataclass
class Errand:
    """A cell that is being worked on."""

    state: CellState
    subject: Subject
    waiting: int = 0
    prepared: Future | None = None


@dataclass(frozen=True)
class Task:
    errand: Errand
    runs: list[list[int]]
    """Runs of consecutive blocks. Each is computed in one go, then written."""
    summarise: bool
    seconds: float


@dataclass
class Report:
    """How a run's cells ended, if not well."""

    failures: dict[Index, BaseException] = field(default_factory=dict)
    imprecise: int = 0
    failed_fits: int = 0


class Schedule:
    """One pass over the unfinished cells of a plan."""

    def __init__(self, plan: Plan, context: Context, workers: Workers, progress: Progress) -> None:
        self._plan, self._context, self._workers, self._progress = plan, context, workers, progress
        self._cells = deque(sorted(plan.unfinished, key=plan.seconds_for, reverse=True))
        self._ready: deque[Task] = deque()
        self._running: dict[Future, Task] = {}
        self._done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._report = Report()
        share = plan.seconds_left / (8 * workers.slots)
        longest = max(TASK_SECONDS, SECONDS_A_WORKER * workers.slots)
        self._task_seconds = min(longest, max(SHORTEST_TASK_SECONDS, share))
        self._costed = not any(p.startswith("estimators") for p in plan.manifest.fingerprints)

    def run(self) -> Report:
        """Work until every cell is summarised or has failed. A failing store stops it at once."""
        try:
            while self._top_up():
                self._workers.tend(len(self._running) + len(self._ready) + len(self._cells))
                with suppress(queue.Empty):
                    self._collect(self._done.get(timeout=0.5))
                self._progress.advance()
        finally:
            self._workers.cancel(list(self._running))
        return self._report

    def _top_up(self) -> bool:
        while len(self._running) < TASKS_AHEAD * self._workers.slots:
            if self._ready:
                self._submit(self._ready.popleft())
            elif self._cells:
                state = self._cells.popleft()
                self._begin(Errand(state, self._plan.study.subject(state.cell)))
            else:
                break
        return bool(self._running)

    def _begin(self, errand: Errand) -> None:
        """Queue what the cell lacks of its target. A lone task goes on to summarise it."""
        runs, seconds = self._runs(errand)
        count = math.ceil(seconds / self._task_seconds) if self._costed else len(runs)
        count = max(1, min(count, len(runs)))
        if count > 1 and errand.subject.cell.preparation_cost > SHARED_PREPARATION_SECONDS:
            errand.prepared = errand.prepared or self._workers.submit(prepare, errand.subject)
        edges = [len(runs) * at // count for at in range(count + 1)]
        errand.waiting = count
        self._ready.extend(
            Task(errand, runs[start:stop], count == 1, seconds / count)
            for start, stop in itertools.pairwise(edges)
        )

    def _runs(self, errand: Errand) -> tuple[list[list[int]], float]:
        """The unfinished blocks, grouped by the batch they share, and what they will cost."""
        state, layout = errand.state, self._context.layout
        blocks = [at for at, n in layout.blocks(state.target) if state.finished.get(at, 0) < n]
        together = self._blocks_together(errand.subject, len(blocks))
        # Within a run of consecutive numbers, each is ahead of its position by the same amount.
        groups = itertools.groupby(enumerate(blocks), lambda p: (p[1] // together, p[1] - p[0]))
        return [[at for _, at in group] for _, group in groups], self._plan.seconds_for(state)

    def _blocks_together(self, subject: Subject, blocks: int) -> int:
        """A batch is simulated whole, so its blocks are best computed in one go."""
        batch = max(1, subject.cell.batch // self._context.layout.block_length)
        if all(estimator.batched for estimator in subject.estimators.values()):
            return batch
        # Fitting one replicate at a time may be slow, so share those out even within a batch.
        if subject.cell.cost([]) < SHORTEST_TASK_SECONDS:
            return 1
        return min(batch, 1 << max(0, (blocks // self._workers.slots).bit_length() - 1))

    def _submit(self, task: Task) -> None:
        errand = task.errand
        if errand.state.cell in self._report.failures:
            return
        arguments = (self._context, errand.subject, errand.state.target, task.runs, task.summarise)
        future = self._workers.submit(
            advance, *arguments, after=errand.prepared if task.runs else None
        )
        self._running[future] = task
        future.add_done_callback(self._done.put)

    def _collect(self, future: Future) -> None:
        task = self._running.pop(future)
        errand = task.errand
        try:
            outcome: Outcome = self._workers.result(future)
        except (StoreFailure, UnfitWorkers):
            raise
        except Exception as error:
            self._report.failures.setdefault(errand.state.cell, error)
            return
        self._progress.advance(fits=outcome.fits, cost=task.seconds)
        errand.waiting -= 1
        if outcome.target is not None:
            self._summarised(errand, outcome.target, outcome)
        elif not errand.waiting:
            errand.waiting = 1
            self._ready.appendleft(Task(errand, [], True, 0.0))

    def _summarised(self, errand: Errand, target: int, outcome: Outcome) -> None:
        state = errand.state
        if target == state.target:
            self._plan.targets[state.cell] = target
            self._report.imprecise += outcome.imprecise
            self._report.failed_fits += outcome.failed
            self._progress.advance(cells=1, cost=SUMMARY_SECONDS)
            return
        added = (target - state.target) * len(self._context.layout.estimators)
        state.finished = dict(self._context.layout.blocks(state.target))
        state.target = target
        self._progress.extend(added, self._plan.seconds_for(state))
        self._begin(errand)
