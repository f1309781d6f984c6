"""Small cases, and stand-ins for WPS, WRF and a scheduler that can run their scripts."""

import os
import subprocess
import sys
from pathlib import Path

import f90nml
import yaml

from wrfpost import prepare_case

DAY = {"start": "2020-07-05", "end": "2020-07-06"}


def case_maker(tmp_path, repository):
    """A function that prepares a small case with some keys changed, and returns its folder."""

    def prepare(farms=None, out="out", **keys):
        layout = {"outlines": str(repository / "namelists/starter-farms.geojson"), "spacing": "3km"}
        case = {"wrf": "4.6.1", "layout": layout | {"farms": farms or {}}, "period": DAY} | keys
        given = {key: value for key, value in case.items() if value is not None}
        (tmp_path / "case.yaml").write_text(yaml.safe_dump(given, sort_keys=False))
        prepare.result = prepare_case(tmp_path / "case.yaml", tmp_path / out, figures=False)
        return tmp_path / out

    return prepare


def keys_of(folder, name="namelist.input"):
    return {key: value for group in f90nml.read(folder / name).values() for key, value in group.items()}


def program(path, script, interpreter="/bin/bash"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!{interpreter}\n{script}\n")
    path.chmod(0o755)


# It takes steps of an hour. A file `trouble` holds lines of an hour and what then happens, once.
WRF = """
import os, re, signal, sys
from datetime import datetime, timedelta
from pathlib import Path

text = Path("namelist.input").read_text()
def value(key):
    return re.findall(rf"\\b{key} = (?:\\d+\\*)?([\\w.]+)", text)[-1]
def date(which):
    return datetime(*(int(value(f"{which}_{part}")) for part in ("year", "month", "day", "hour")))
def stamp(time):
    return time.strftime("%Y-%m-%d_%H:%M:%S")
def log(line):
    with open("rsl.error.0000", "a") as stream:
        print(line, file=stream)

start = time = date("start")
with open("starts", "a") as stream:
    print(stamp(start), file=stream)
if value("restart") == ".true." and Path(f"wrfrst_d02_{stamp(start)}").read_text() != "whole":
    sys.exit("a restart file is cut off")
trouble = Path("trouble").read_text().splitlines() if Path("trouble").exists() else []
while True:
    hours = (time - start) // timedelta(hours=1)
    if hours % int(value("frames_per_auxhist7")) == 0:
        output = Path(f"wrfout_d02_{stamp(time)}")
        output.write_text("")
    output.write_text(output.read_text() + stamp(time) + "\\n")
    event = trouble[0].split()[1] if trouble and int(trouble[0].split()[0]) == time.hour else None
    if hours and hours * 60 % int(value("restart_interval")) == 0:
        for domain in (1, 2):
            Path(f"wrfrst_d0{domain}_{stamp(time)}").write_text("cut" if event else "whole")
    if event:
        Path("trouble").write_text("\\n".join(trouble[1:]))
        if event == "cfl":
            log("d02 4 points exceeded cfl=2 in domain d02")
            sys.exit(1)
        if event == "pause":
            Path("paused").read_text()
        else:
            os.kill(os.getppid(), getattr(signal, event))
            if event != "SIGKILL":
                signal.pause()
            sys.exit(1)
    if time == date("end"):
        break
    time += timedelta(hours=1)
    log(f"Timing for main: time {stamp(time)} on domain   1:  360.00000 elapsed seconds")
log("wrf: SUCCESS COMPLETE WRF")
"""
_DATES = "$(grep -o '20..-..-.._..:..:..' namelist.wps | sort -u)"
_WPS = {
    "geogrid": "echo geogrid >> $CALLS; touch geo_em.d01.nc",
    "ungrib": f"""echo "ungrib $(basename "$(readlink Vtable)") $(cat GRIBFILE.* | xargs)" >> $CALLS
        for date in {_DATES}; do touch FILE:${{date:0:13}}; done; echo "${{UNGRIB_SAYS:-}}" """,
    "metgrid": f"""echo metgrid $(cat SST:* 2> /dev/null) >> $CALLS
        for date in {_DATES}; do touch met_em.d01.$date.nc; [ -z "${{METGRID_DIES:-}}" ] || exit 1; done""",
}
# A queued job is a file, named by its id, that holds its folder and its options.
_SUBMIT = """id=$(($(cat $QUEUE/../count) + 1)); echo $id > $QUEUE/../count
printf '%s\\n' "$PWD" "$*" > $QUEUE/$id; echo $id"""
_SQUEUE = """[ -z "${SCHEDULER_DOWN:-}" ] || { echo "Socket timed out" >&2; exit 1; }
id=$(grep -o 'jobs=[0-9]*' <<< "$*" | cut -d= -f2)
if [ -n "$id" ]; then
    [ -f $QUEUE/$id ] || { echo "Invalid job id specified" >&2; exit 1; }
    echo "None|$(head -n 1 $QUEUE/$id)"
else
    for id in $(ls $QUEUE); do
        [ -f $QUEUE/../running$id ] && state='RUNNING|None' || state='PENDING|Priority'
        echo "$id|$state|$(head -n 1 $QUEUE/$id)"
    done
fi"""
_QSTAT = """if [ $# = 0 ]; then for id in $(ls $QUEUE); do echo "$id.server wrf me 0 Q workq"; done; exit; fi
[ -f $QUEUE/$1 ] || { echo "qstat: Unknown Job Id $1" >&2; exit 153; }"""


class Cluster:
    """Stand-in programs, and a queue whose jobs run only when a test says so."""

    def __init__(self, root):
        self.root = root
        self.queue = root / "queue"
        self.queue.mkdir(parents=True)
        (root / "count").write_text("0")
        (root / "calls").write_text("")
        tools = {"sbatch": _SUBMIT, "qsub": _SUBMIT, "squeue": _SQUEUE, "qstat": _QSTAT}
        for name, script in (tools | {"srun": 'exec "$@"', "mpiexec": 'exec "$@"'}).items():
            program(root / "bin" / name, script)
        for name, script in _WPS.items():
            program(root / f"WPS/{name}.exe", f"{script}\necho Successful completion")
        program(root / "WPS/metgrid/METGRID.TBL.ARW", "name=SST\n  interp_option=sixteen_pt+four_pt")
        real = "ls met_em.d01.* > /dev/null && touch wrfbdy_d01 && echo SUCCESS COMPLETE REAL"
        program(root / "WRF/main/real.exe", f"echo real >> $CALLS; {real}")
        program(root / "WRF/main/wrf.exe", WRF, f"{sys.executable} -IS")
        for name in ("wind-turbine-1.tbl", "namelist.input", "LANDUSE.TBL"):
            program(root / "WRF/run" / name, "stock")
        (root / "grib").mkdir()
        (root / "grib/a file").write_text("mine\n")
        self.environment = {
            "PATH": f"{root / 'bin'}:{os.environ['PATH']}",
            "QUEUE": str(self.queue),
            "CALLS": str(root / "calls"),
            **{f"{name.upper()}_DIR": str(root / name) for name in ("WRF", "WPS", "geog", "grib")},
        }

    @property
    def calls(self):
        return (self.root / "calls").read_text().splitlines()

    @property
    def queued(self):
        return sorted(int(path.name) for path in self.queue.iterdir())

    def bash(self, script, **variables):
        environment = {name: value for name, value in (self.environment | variables).items() if value}
        return subprocess.run(["bash", script], env=environment, capture_output=True, text=True, cwd="/")

    def run_next(self, **variables):
        """Run the oldest job from a copy of its script. If it fails, drop those that needed it."""
        job = self.queued[0]
        folder = (self.queue / str(job)).read_text().splitlines()[0]
        (self.root / "spooled").write_bytes(Path(folder, "job.sh").read_bytes())
        (self.root / f"running{job}").touch()
        told = {"SLURM_JOB_ID": str(job), "PBS_JOBID": str(job), "SLURM_SUBMIT_DIR": folder}
        outcome = self.bash(self.root / "spooled", **told, **variables)
        (self.queue / str(job)).unlink()
        lost = {job} if outcome.returncode else set()
        for other in self.queued:
            _, found, needed = (self.queue / str(other)).read_text().partition("afterok:")
            if found and lost & set(map(int, needed.split()[0].split(":"))):
                lost.add(other)
                (self.queue / str(other)).unlink()
        return outcome

    def run_all(self, **variables):
        while self.queued:
            self.run_next(**variables)
