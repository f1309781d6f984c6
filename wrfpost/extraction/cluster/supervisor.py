"""A cluster that wrfpost starts: jobs that end are replaced, and jobs that do no work end in an error."""

import contextlib
import math
import time

from distributed import Client

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.core.progress import tell
from wrfpost.extraction.cluster.connection import (
    PAUSE_SECONDS,
    STALL_VARIABLE,
    START_AGAIN,
    Connection,
    spoken,
)
from wrfpost.extraction.cluster.jobs import Job, Launcher, Stage, Status
from wrfpost.extraction.cluster.servers import WorkerState, job_of, start_scheduler, worker_options

_TRIES = 3  # a job that dies or stalls may only have met a bad node
_SILENCE_SECONDS = 120.0
_BLOCKED_SECONDS = 60.0


class Supervisor(Connection):
    """Keeps `workers` workers alive while results are awaited, and so submits no job that has no work."""

    def __init__(self, launcher: Launcher, workers: int, stack: contextlib.ExitStack) -> None:
        try:
            cluster = start_scheduler(launcher.scheduler_options, stack)
        except RuntimeError as error:
            raise WrfpostError(
                f"{launcher.label}: the dask scheduler could not start ({error.__cause__ or error}). Check "
                f"{launcher.settings}."
            ) from None
        super().__init__(stack.enter_context(Client(cluster, set_as_default=False)), launcher.label)
        self._launcher = launcher
        self._scheduler = cluster.scheduler
        self._attendance = cluster.scheduler.attendance
        self._worker_options = worker_options(cluster.security, launcher.folder)
        self._all_jobs: dict[str, Job] = {}
        self._jobs: list[Job] = []
        self._polled: list[Job] = []
        self._last_poll = 0.0
        self._poll_seconds = 0.0
        # The jobs stop first, or their workers would fill their logs with the loss of the scheduler.
        stack.callback(launcher.close)
        for _ in range(math.ceil(workers / launcher.workers_per_job)):
            self._start_job()

    def _start_job(self) -> Job:
        name = f"job{len(self._all_jobs)}"
        job = self._launcher.start(name, self._scheduler.address, self._worker_options)
        job.tasks_before = self._attendance.done
        self._all_jobs[name] = job
        self._jobs.append(job)
        return job

    def _look_after_workers(self) -> None:
        workers = self.client.sync(self._attendance.workers)
        self.threads = sum(worker.threads for worker in workers)
        by_job = {job: [worker for worker in workers if worker.job == job.name] for job in self._jobs}
        self._poll([job for job, its_workers in by_job.items() if not its_workers])
        for job, its_workers in by_job.items():
            if its_workers:
                job.status = Status(Stage.RUNNING)
                troubles = [self._worker_trouble(worker) for worker in its_workers]
            else:
                troubles = [self._job_trouble(job)]
            if trouble := next(filter(None, troubles), None):
                self._replace(job, its_workers, trouble)

    def _poll(self, jobs: list[Job]) -> None:
        """Ask after the jobs that have no worker: less and less often, to spare the batch system."""
        if jobs != self._polled:
            self._poll_seconds = 1.0
            self._polled = jobs
        wait = min(self._poll_seconds, self._launcher.longest_poll_seconds)
        if jobs and time.monotonic() - self._last_poll >= wait:
            self._launcher.update(jobs)
            self._last_poll = time.monotonic()
            self._poll_seconds = 1.25 * wait

    def _outlasts(self, seconds: float, *condition: object) -> str | None:
        """The limit in words, if a condition that holds now has lasted beyond it."""
        limit = min(seconds, self._stall_seconds)
        return spoken(limit) if self._stopwatch.lasted(*condition) > limit else None

    def _worker_trouble(self, worker: WorkerState) -> str | None:
        if limit := self._outlasts(_SILENCE_SECONDS, "silent", worker.address, worker.last_heard):
            return f"stalled: its worker has not been heard from for {limit}"
        if worker.is_paused:
            if limit := self._outlasts(PAUSE_SECONDS, "paused", worker.address, worker.tasks_done):
                return f"stalled: its worker has been paused for {limit}, for want of memory"
        elif worker.is_busy and (
            limit := self._outlasts(math.inf, "busy", worker.address, worker.tasks_done)
        ):
            return f"stalled: its worker has finished no task in {limit} ({STALL_VARIABLE} sets this limit)"
        return None

    def _job_trouble(self, job: Job) -> str | None:
        """What has gone wrong with a job that has no worker, if anything has."""
        stage = job.status.stage
        word = f" ({job.status.word})" if job.status.word else ""
        has_connected = job.name in self._attendance.connected
        when = "" if has_connected else " before its worker connected"
        if stage is Stage.TIMED_OUT:
            return f"met its time limit{when}"
        if stage is Stage.ENDED:
            return f"ended{word}{when}"
        if stage is Stage.QUEUED:
            return None
        if stage is Stage.BLOCKED:
            is_lasting = self._outlasts(_BLOCKED_SECONDS, "blocked", job.name)
            return f"can never leave the queue{word}" if is_lasting else None
        if limit := self._outlasts(_SILENCE_SECONDS if has_connected else math.inf, "absent", job.name):
            return f"stalled: it has had no worker for {limit} ({STALL_VARIABLE} sets this limit)"
        return None

    def _replace(self, job: Job, workers: list[WorkerState], trouble: str) -> None:
        """Stop a job, and start another if there is reason to think that it will do better."""
        failures = self._failures(job)
        account = f"{self._launcher.noun} {job.number} {trouble}"
        self._jobs.remove(job)
        self._launcher.stop(job)
        for worker in workers:  # a node that hangs may never close their connections
            self.client.sync(self._scheduler.remove_worker, worker.address, stimulus_id="stalled")
        if failures is None:
            self._do_without(job, account)
        elif failures == _TRIES:
            self._do_without(job, f"{account}, and the {_TRIES - 1} before it failed too")
        else:
            self._submit_in_place_of(account, failures)

    def _failures(self, job: Job) -> int | None:
        """How many jobs in a row have failed, with this lost one. None if another would surely fail too."""
        has_connected = job.name in self._attendance.connected
        stage = job.status.stage
        if stage not in (Stage.ENDED, Stage.TIMED_OUT):  # it stalled, or is blocked
            return job.earlier_failures + 1 if job.name in self._attendance.worked else None
        if has_connected and self._attendance.done > job.tasks_before:  # the work went on in its time
            return 0
        if stage is Stage.TIMED_OUT and not has_connected:
            return None
        return job.earlier_failures + 1

    def _submit_in_place_of(self, account: str, failures: int) -> None:
        try:
            successor = self._start_job()
        except WrfpostError as refusal:
            if not self._jobs:
                raise
            tell(f"The {account}, and the others go on without it. {refusal}")
        else:
            successor.earlier_failures = failures
            tell(f"The {account}. The {self._launcher.noun} {successor.number} takes its place.")

    def _do_without(self, job: Job, account: str) -> None:
        """Go on if other jobs may yet do the work. Those in the queue count only once a job has done some."""
        some_run = any(other.status.stage is Stage.RUNNING for other in self._jobs)
        if some_run or (self._jobs and self._attendance.done):
            tell(f"The {account}. The others go on without it. {self._launcher.log(job)}")
            return
        raise WrfpostError(
            f"{self.label}: {account}. Check {self._launcher.settings}, and {START_AGAIN} "
            + self._launcher.log(job)
        )

    def _evidence(self, worker_name: object) -> str:
        job = self._all_jobs[job_of(worker_name)]
        return f"The last was {self._launcher.noun} {job.number}. {self._launcher.log(job)}"

    def _waiting_message(self) -> str:
        queued = [job for job in self._jobs if job.status.stage in (Stage.QUEUED, Stage.BLOCKED)]
        if not queued:
            return super()._waiting_message()
        reasons = ", ".join(sorted({job.status.word for job in queued} - {""}))
        message = f"{super()._waiting_message()}: {counted(len(queued), 'job')} in the queue"
        return f"{message} ({reasons})" if reasons else message
