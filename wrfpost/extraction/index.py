"""The cache's record of a run's files, which outlives them."""

import base64
import dataclasses
import functools
import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.calendar import usual_step
from wrfpost.core.errors import DamagedFile, WrfpostError, counted, warn
from wrfpost.core.grid import Grid
from wrfpost.core.output import atomic_file
from wrfpost.core.progress import progress
from wrfpost.core.projection import Projection
from wrfpost.core.version import FORMAT_VERSION, check_format
from wrfpost.extraction.pool import Pool
from wrfpost.readers.wrf.cuts import Cut
from wrfpost.readers.wrf.files import find_files, tidy
from wrfpost.readers.wrf.geography import Geography, read_geography
from wrfpost.readers.wrf.header import Contents, FileHeader, shared
from wrfpost.readers.wrf.origins import Origin
from wrfpost.readers.wrf.records import Record, has_finished, planned_folders, read_record, record_version
from wrfpost.readers.wrf.run import WrfRun, assemble_run, domain_files, header_or_fault
from wrfpost.readers.wrf.survey import Survey, survey_run

_FILES_PER_TASK = (8, 32)  # the least and the most
# The least and the most cells × frames in one task, and so in one part.
# Each part has a fixed cost, but a short run must still be shared among the workers.
_TASK_CELLS = (6_000_000, 18_000_000)
_PART_FRAMES, _LEAST_TASKS = 1008, 4
_SPANS = tuple(60 * m for m in (1, 2, 5, 10, 20, 30, 60, 120, 240, 360, 480, 720, 1440, 2880, 10080))


@dataclass(frozen=True)
class Source:
    """Where a study says a run is: `path` as it is written there, relative to `root`."""

    root: Path
    path: str
    domain: int | None
    stream: str | None

    @property
    def location(self) -> Path:
        return self.root / Path(self.path.replace("\\", "/")).expanduser()

    @property
    def home(self) -> str:
        """Tells studies in different folders apart."""
        return hashlib.sha256(os.fsencode(self.root.resolve())).hexdigest()[:16]

    @property
    def identity(self) -> list[Any]:
        return [self.path, self.domain, self.stream]

    def name_of(self, folder: Path) -> str:
        """A folder of the run as the index names it, so that a study can be moved with its runs."""
        if Path(self.path).expanduser().is_absolute():
            return str(folder)
        name = os.path.relpath(folder, self.root)
        if tidy(self.root / name) == folder:
            return name
        return os.path.relpath(folder, self.root.resolve())


@dataclass(frozen=True, eq=False)
class IndexedRun:
    """A run with its folder in the cache. Each part there holds the frames of `span` seconds.

    `purged` holds the paths of files that are known only from the cache, and `records` what the namelist
    and the logs of each of the run's folders say, or said before a purge.
    """

    run: WrfRun
    folder: Path
    survey: Survey
    span: int
    purged: frozenset[str]
    records: Mapping[Path, Record]

    @cached_property
    def signatures(self) -> np.ndarray:
        """A number for each frame that changes when its file does."""
        texts = map(_version, self.run.files)
        files = np.array([int.from_bytes(hashlib.sha256(text.encode()).digest()[:7]) for text in texts])
        files += [file.sample for file in self.run.files]
        return files[self.run.file_numbers] + self.run.rows

    def periods(self) -> list[range]:
        """The frames of each part."""
        return stretches(self.run.times, self.span)


def stretches(times: np.ndarray, span: int) -> list[range]:
    """The places of the times within each span of seconds."""
    starts = np.flatnonzero(np.diff(times.astype("datetime64[s]").astype(np.int64) // span)) + 1
    return [range(start, stop) for start, stop in itertools.pairwise([0, *starts.tolist(), times.size])]


@dataclass(frozen=True)
class _Index:
    """What index.json held. One that is not `traced` has only each file's labels of its origin."""

    home: str
    files: dict[str, FileHeader]
    surveyed: str
    geography: Geography
    survey: Survey
    span: int
    records: dict[Path, Record]
    traced: bool


def _tupled(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tupled(item) for key, item in value.items()}
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def _stored_headers(stored: dict[str, Any], source: Source) -> dict[str, FileHeader]:
    kinds = [shared(Contents(**_tupled(kind))) for kind in stored["contents"]]
    folder_of = functools.cache(lambda name: tidy(source.root / name))
    headers = {}
    for name, size, modified, times, start, launch, moves, kind, *further in stored["files"]:
        folder, file_name = os.path.split(name)
        path = str(folder_of(folder) / file_name)
        origin = Origin(start, launch, *_tupled(further[1:]))
        sample = further[0] if further else 0
        headers[path] = FileHeader(path, size, modified, tuple(times), origin, moves, kinds[kind], sample)
    return headers


def _stored_geography(stored: dict[str, Any]) -> Geography:
    grid = stored.pop("grid")
    grid["projection"] = grid["projection"] and Projection(**grid["projection"])
    cut = Cut(**stored.pop("cut", {}))
    return Geography(Grid(**grid), **_tupled(stored), cut=cut)


def _load(path: Path, source: Source) -> _Index | None:
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        check_format(stored["format_version"], path)
        if stored["source"] != source.identity:
            return None
        geography = _stored_geography(stored["geography"])
        grid = geography.grid
        bits = np.unpackbits(np.frombuffer(base64.b64decode(stored["land"]), np.uint8))
        land = bits[: grid.nx * grid.ny].reshape(grid.shape) > 0 if bits.size else None
        records = stored.get("records", {})
        return _Index(
            home=stored["home"],
            files=_stored_headers(stored, source),
            surveyed=stored["surveyed"],
            geography=geography,
            survey=Survey(land, tuple(stored["level_heights"])),
            span=stored["span"],
            records={tidy(source.root / name): Record(**_tupled(said)) for name, said in records.items()},
            traced="records" in stored,
        )
    except WrfpostError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        warn(
            f"{path}: cannot be read, so the run's files are indexed again. Frames that were only in the "
            "cache, after a purge, are left out."
        )
        return None


def cached_run(folder: Path) -> IndexedRun | None:
    """A run as its folder in the cache remembers it, with no look at its files."""
    try:
        source = Source(Path(), *json.loads((folder / "index.json").read_text(encoding="utf-8"))["source"])
    except (OSError, ValueError, LookupError, TypeError):
        return None
    if (index := _load(folder / "index.json", source)) is None:
        return None
    run = assemble_run(
        source.path,
        index.files.values(),
        source.domain,
        skip_damaged=False,
        geography=lambda _: index.geography,
        record_of=lambda place, _: index.records.get(place) or Record(),
    )
    return IndexedRun(run, folder, index.survey, index.span, frozenset(), index.records)


def _save(path: Path, source: Source, indexed: IndexedRun) -> None:
    run = indexed.run
    land = indexed.survey.land
    kinds = {id(file.contents): file.contents for file in run.files}
    numbers = {key: number for number, key in enumerate(kinds)}
    names = {folder: source.name_of(folder) for folder in indexed.records}
    index = {
        "format_version": FORMAT_VERSION,
        "source": source.identity,
        "home": source.home,
        "span": indexed.span,
        "surveyed": _version(run.files[0]),
        "geography": dataclasses.asdict(run.geography),
        "land": "" if land is None else base64.b64encode(np.packbits(land).tobytes()).decode(),
        "level_heights": indexed.survey.level_heights,
        "contents": [dataclasses.asdict(kind) for kind in kinds.values()],
        "records": {names[folder]: dataclasses.asdict(said) for folder, said in indexed.records.items()},
        "files": [
            [
                str(Path(names[Path(f.path).parent], Path(f.path).name)),
                *(f.size, f.modified, f.times, f.origin.start, f.origin.launch, f.moves),
                *(numbers[id(f.contents)], f.sample),
                *(f.origin.basis, f.origin.opening, f.origin.joins, f.origin.blank),
            ]
            for f in run.files
        ],
    }
    with atomic_file(path) as temporary:
        temporary.write_text(json.dumps(index, separators=(",", ":")), encoding="utf-8")


def _version(file: FileHeader) -> str:
    return f"{Path(file.path).name} {file.size} {file.modified}"


def _unchanged(header: FileHeader | None, path: Path) -> bool:
    if header is None:
        return False
    try:
        status = path.stat()
    except OSError:
        return False
    return (header.size, header.modified) == (status.st_size, status.st_mtime_ns)


def _scan(paths: Sequence[Path]) -> list[FileHeader | DamagedFile]:
    return [header_or_fault(path, sampled=True) for path in paths]


def _read_headers(paths: list[Path], pool: Pool) -> list[FileHeader | DamagedFile]:
    """Workers get absolute paths, and the headers come back under the paths as they were given."""
    size = int(np.clip(math.ceil(len(paths) / pool.workers), *_FILES_PER_TASK))
    batches = [[p.absolute() for p in paths[n : n + size]] for n in range(0, len(paths), size)]
    found = (
        item
        for batch in progress(pool.map(_scan, batches, in_python=True), "Indexing files", len(batches))
        for item in batch
    )
    return [
        item
        if isinstance(item, DamagedFile)
        else dataclasses.replace(item, path=str(path), contents=shared(item.contents))
        for path, item in zip(paths, found, strict=True)
    ]


def _frames_per_part(cells: int, frames: float) -> int:
    """Few enough that even a short run keeps several workers busy, and enough to be worth a task."""
    return int(max(min(np.clip(cells * frames / _LEAST_TASKS, *_TASK_CELLS) // cells, _PART_FRAMES), 1))


def _span(run: WrfRun, growing: bool) -> int:
    frames = _frames_per_part(run.grid.nx * run.grid.ny, np.inf if growing else run.times.size)
    step = int(usual_step(run.times).astype(int)) or 600
    return max((span for span in _SPANS if span <= frames * step), default=_SPANS[0])


def finished_files(files: list[Path]) -> list[Path]:
    """Leave out the newest file of each folder where WRF may still be writing it."""
    newest = {file.parent: file for file in sorted(files)}
    growing = {file for folder, file in newest.items() if not has_finished(folder)}
    return [file for file in files if file not in growing]


def source_files(source: Source) -> list[Path]:
    """The run's files that are on disk now."""
    found = domain_files(str(source.location), find_files(source.location, source.stream), source.domain)
    folders = {folder: tidy(folder) for folder in {file.parent for file in found}}
    return [folders[file.parent] / file.name for file in found]


def _frames(file: FileHeader) -> set[tuple[int, int]]:
    """The start, by the labels, and the time of each frame."""
    return set(zip(file.origin.labels(len(file.times)), file.times, strict=True))


def _last_frame(file: FileHeader) -> tuple[int, int, int]:
    return file.origin.start, file.origin.launch, file.times[-1]


def _standing_in(
    gone: list[FileHeader], known: Iterable[FileHeader], present: list[FileHeader], folder: Path
) -> list[FileHeader]:
    """Of the files that are gone, those whose frames no other has taken over, as by renaming or ncrcat.

    They are refused if the run has been done again since, because two simulations would be mixed.
    """
    if not gone:
        return []
    held = {frame for file in present for frame in _frames(file)}
    gone = [file for file in gone if not _frames(file) <= held]
    samples = {_last_frame(file): file.sample for file in known}
    for file in present if gone else ():
        if file.sample and samples.get(_last_frame(file), 0) not in (0, file.sample):
            raise WrfpostError(
                f"{file.path}: holds other values than when it was cached, and {counted(len(gone), 'file')} "
                f"of that time, such as {Path(gone[0].path).name}, can be had only in the cache. If the run "
                f"was done again, delete {folder}. To keep the earlier run, move the changed files away."
            )
    return gone


def _warn_of_purge(indexed: IndexedRun) -> None:
    run = indexed.run
    cached = {file.origin.start for file in run.files if file.path in indexed.purged}
    remedy = "To leave them out, delete that folder."
    if any(file.origin.start not in cached for file in run.files):
        remedy = (
            "The files on disk are of a simulation with another start, and both are used: if the new one "
            "replaces the old, delete that folder."
        )
    warn(
        f"{run.label}: {counted(len(indexed.purged), 'file')} of {len(run.files)} no longer on disk, so the "
        f"extracts cached in {indexed.folder} stand in. {remedy}"
    )


def index_run(
    source: Source, folder: Path, pool: Pool, *, skip_damaged: bool, growing: bool = False
) -> IndexedRun:
    """Index a run, opening only the files that are new or changed since the cache last saw it."""
    index = _load(folder / "index.json", source)
    known = index.files if index else {}
    listed = finished_files(source_files(source)) if growing else source_files(source)
    gone = {path: file for path, file in known.items() if not os.path.exists(path)}  # or links to nothing
    on_disk = [path for path in listed if str(path) not in gone]
    unchanged = {str(path): known[str(path)] for path in on_disk if _unchanged(known.get(str(path)), path)}
    current = unchanged if index and index.traced else {}
    fresh = _read_headers([path for path in on_disk if str(path) not in current], pool)
    new = [file for file in fresh if isinstance(file, FileHeader)]
    # Files that are gone were purged, unless this is another study's run that has the same relative path.
    copied = {file.sample for file in new} & {file.sample for file in known.values()} - {0}
    same_place = index is not None and (index.home == source.home or unchanged or copied or not on_disk)
    standing = _standing_in(list(gone.values()) if same_place else [], known.values(), new, folder)
    purged = frozenset(file.path for file in standing)
    purged_folders = {Path(path).parent for path in purged}

    def remembered(first: FileHeader) -> _Index | None:
        if index is None or first.path in purged:
            return index
        has_companion = os.path.exists(index.geography.companion or ".")
        return index if index.traced and index.surveyed == _version(first) and has_companion else None

    def geography(first: FileHeader) -> Geography:
        kept = remembered(first)
        return kept.geography if kept else read_geography(Path(first.path), first.contents)

    @functools.cache
    def record_of(place: Path, domain: int) -> Record:
        kept = index.records.get(place) if index else None
        if kept and kept.version and (place in purged_folders or kept.version == record_version(place)):
            return kept
        return read_record(place, domain, thorough=not growing)

    run = assemble_run(
        str(source.location),
        [*current.values(), *standing, *fresh],
        source.domain,
        skip_damaged=skip_damaged,
        geography=geography,
        record_of=record_of,
    )
    run.require_fixed_grid("A paired study")
    kept = remembered(run.files[0])
    # Parts are found by their span, so it stays for as long as any of them is of use.
    span = index.span if index and (unchanged or purged) else _span(run, growing)
    places = dict.fromkeys([*run.folders, *planned_folders(source.location)])
    records = {place: record_of(place, run.domain) for place in places}
    if index and purged:
        records = {place: kept for place, kept in index.records.items() if not place.exists()} | records
    indexed = IndexedRun(run, folder, kept.survey if kept else survey_run(run), span, purged, records)
    is_as_stored = kept and kept.home == source.home and (kept.records == records or not kept.traced)
    if fresh or not is_as_stored or len(run.files) != len(known):
        _save(folder / "index.json", source, indexed)
    if purged and not growing:
        _warn_of_purge(indexed)
    return indexed
