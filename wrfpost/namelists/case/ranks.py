"""How many MPI ranks a job gets, and how WRF lays them over the domains."""

from dataclasses import dataclass

from wrfpost.core.errors import WrfpostError, counted, warn
from wrfpost.namelists.case.model import Model
from wrfpost.namelists.case.settings import Job
from wrfpost.namelists.checks.domains import LEAST_PATCH

_USUAL_CORES = 32  # on a node


@dataclass(frozen=True)
class Ranks:
    """`keys` holds nproc_x and nproc_y where WRF's own choice would not fit."""

    per_node: int
    total: int
    keys: dict[str, int]


@dataclass(frozen=True)
class _Room:
    """What limits the ranks: the most each way, the user's nproc_x and nproc_y, and those that only write."""

    most_x: int
    most_y: int
    given_x: int | None
    given_y: int | None
    writers: int

    def meshes(self, ranks: int) -> list[tuple[int, int]]:
        """The ranks from west to east and from south to north that fit, the squarest first."""
        ranks -= self.writers
        pairs = [(x, ranks // x) for x in range(1, min(self.most_x, ranks) + 1) if ranks % x == 0]
        fitting = [
            (x, y)
            for x, y in pairs
            if y <= self.most_y and self.given_x in (None, x) and self.given_y in (None, y)
        ]
        return sorted(fitting, key=lambda mesh: abs(mesh[0] - mesh[1]))

    def fits_unaided(self, ranks: int) -> bool:
        """WRF divides a domain as squarely as it can, with the larger factor from south to north."""
        meshes = self.meshes(ranks)
        if not meshes or self.given_x or self.given_y:
            return bool(meshes)
        ranks -= self.writers
        across = max(x for x in range(1, int(ranks**0.5) + 1) if ranks % x == 0)
        return (across, ranks // across) in meshes


def _room(model: Model) -> _Room:
    def given(name: str) -> int | None:
        value = model.keys.get(name, -1)
        value = value[0] if isinstance(value, list) else value
        return value if value > 0 else None

    writers = (given("nio_tasks_per_group") or 0) * (given("nio_groups") or 1)
    most_x = min(nest.e_we for nest in model.domains.nests) // LEAST_PATCH
    most_y = min(nest.e_sn for nest in model.domains.nests) // LEAST_PATCH
    return _Room(most_x, most_y, given("nproc_x"), given("nproc_y"), writers)


def _fixed_by_nproc(job: Job, ranks: int) -> Ranks:
    if ranks % job.nodes or job.tasks_per_node not in (None, ranks // job.nodes):
        each = f" of {job.tasks_per_node} tasks" if job.tasks_per_node else ""
        raise WrfpostError(
            f"job: nproc_x and nproc_y ask for {ranks} MPI ranks, which {counted(job.nodes, 'node')}{each} "
            "cannot give, and WRF would stop. Make them agree, or remove nproc_x and nproc_y."
        )
    return Ranks(ranks // job.nodes, ranks, {})


def plan_ranks(job: Job, model: Model) -> Ranks:
    """The ranks as stated, or else the most, up to 32 on each node, that the domains allow."""
    room = _room(model)
    if room.given_x and room.given_y:
        return _fixed_by_nproc(job, room.given_x * room.given_y + room.writers)
    if job.scheduler == "none" and not job.tasks_per_node:
        return Ranks(1, 1, {})
    choices = [job.tasks_per_node] if job.tasks_per_node else range(_USUAL_CORES, 0, -1)
    tasks = next((tasks for tasks in choices if room.fits_unaided(job.nodes * tasks)), None)
    limit = (
        f"Each rank needs {LEAST_PATCH} cells a side, so the domains allow {room.most_x * room.most_y} at "
        f"most ({room.most_x} by {room.most_y})."
    )
    if tasks is not None:
        if job.nodes > 1 and not job.tasks_per_node and tasks < _USUAL_CORES:
            warn(
                f"job: the {job.nodes} nodes get only {counted(tasks, 'MPI rank')} each. {limit} "
                "Fewer nodes, with tasks_per_node set to their cores, would do the same work."
            )
        return Ranks(tasks, job.nodes * tasks, {})
    ranks = job.nodes * (job.tasks_per_node or 1)
    if job.tasks_per_node and job.scheduler != "none" and (meshes := room.meshes(ranks)):
        return Ranks(job.tasks_per_node, ranks, {"nproc_x": meshes[0][0], "nproc_y": meshes[0][1]})
    highest = min(ranks, room.most_x * room.most_y + room.writers)
    most = next((count for count in range(highest, 0, -1) if room.meshes(count)), 1)
    raise WrfpostError(f"job: WRF would stop with {counted(ranks, 'MPI rank')}. {limit} Use {most} ranks.")
