"""What the patch adds to WRF: two files, and a few lines that are placed by the names around them.

The patch only adds whole lines. So it is undone by taking those lines away, and needs no backup.
"""

import re
from dataclasses import dataclass
from pathlib import Path

FORTRAN = Path(__file__).parent / "fortran"
NEW_FILES = ("phys/module_wrfpost_ewp_column.F", "phys/module_wrfpost_ewp.F")
# A line that holds one of these names can only have come from this patch.
OUR_NAMES = re.compile(r"wrfpost_ewp|\bwindfarm_ewp", re.IGNORECASE)


@dataclass(frozen=True)
class Insertion:
    """Lines that go beside the one line of a file that `anchor` matches.

    Attributes
    ----------
    anchor
        A regular expression for the start of that line, in any case. None stands for the top of the file.
    place
        The same in words, for a message.
    """

    anchor: str | None
    place: str
    lines: tuple[str, ...]
    before: bool = False


@dataclass(frozen=True)
class FileEdit:
    """The insertions in one file. `uses` are the names of WRF's own on which the new lines rely."""

    name: str
    purpose: str
    insertions: tuple[Insertion, ...]
    uses: tuple[str, ...] = ()
    optional: bool = False


def _key(kind: str, name: str, default: str, meaning: str) -> str:
    return f'rconfig {kind} {name} namelist,physics max_domains {default} - "{name}" "{meaning}" ""'


def _use(routine: str) -> Insertion:
    line = f"   USE module_wrfpost_ewp, ONLY : {routine}"
    return Insertion(r"\s*use\s+module_wind_fitch\b", "the use of module_wind_fitch", (line,))


_KEYS = Insertion(
    r"rconfig\s+integer\s+windfarm_opt\s",
    "the key windfarm_opt",
    (
        _key("integer", "windfarm_ewp", "0", "1 switches on the EWP scheme of wrfpost"),
        _key("real", "windfarm_ewp_width", "1.7", "initial width of a wake, in rotor radii"),
        _key("logical", "windfarm_ewp_keep_thrust", ".false.", "put back the thrust below the surface"),
    ),
)
_PACKAGE = Insertion(
    r"package\s+fitchscheme\s",
    "the package fitchscheme",
    ("package wrfpost_ewp windfarm_ewp==1 - state:power",),
)
_START = Insertion(
    r"\s*if\s*\(\s*config_flags%windfarm_opt\s*(\.eq\.|==)\s*1\s*\)\s*then",
    "the test of windfarm_opt that starts Fitch",
    (
        "  CALL wrfpost_ewp_init(id, config_flags, xlat(MAX(ims,ids),MAX(jms,jds)), &",
        "                        xlong(MAX(ims,ids),MAX(jms,jds)), ide, jde)",
    ),
    before=True,
)
_STEP = Insertion(
    r"\s*end\s*select\s+windfarm_select\b",
    "the end of windfarm_select",
    (
        "   CALL wrfpost_ewp_step(id, dx, dy, dz8w, u_phy, v_phy, exch_m, rublten, rvblten, power, &",
        "                         ims, ime, jms, jme, kms, kme, its, ite, jts, jte, kts, kte)",
    ),
)
_OBJECTS = Insertion(
    r"\s*module_wind_fitch\.o\s*\\\s*$",
    "module_wind_fitch.o in the list of modules",
    ("\tmodule_wrfpost_ewp_column.o \\", "\tmodule_wrfpost_ewp.o \\"),
)
_DEPENDENCIES = Insertion(
    None,
    "the top",
    (
        "module_wrfpost_ewp.o: module_wrfpost_ewp_column.o ../share/module_llxy.o",
        "module_wrfpost_ewp.o: ../frame/module_configure.o ../frame/module_driver_constants.o",
        "module_pbl_driver.o module_physics_init.o: module_wrfpost_ewp.o",
    ),
)
_SOURCES = Insertion(
    r"\s*module_wind_fitch\.F\s*$",
    "module_wind_fitch.F in the list of sources",
    ("                  module_wrfpost_ewp_column.F", "                  module_wrfpost_ewp.F"),
)

EDITS = (
    FileEdit("Registry/Registry.EM_COMMON", "three namelist keys, and POWER", (_KEYS, _PACKAGE)),
    FileEdit(
        "phys/module_physics_init.F",
        "reads the turbines when a domain starts",
        (_use("wrfpost_ewp_init"), _START),
        uses=("xlat", "xlong"),
    ),
    FileEdit(
        "phys/module_pbl_driver.F",
        "adds the drag after the boundary-layer scheme",
        (_use("wrfpost_ewp_step"), _STEP),
        uses=("dz8w", "u_phy", "v_phy", "exch_m", "rublten", "rvblten", "power"),
    ),
    FileEdit("phys/Makefile", "the new files, for make", (_OBJECTS,)),
    FileEdit("main/depend.common", "the order of compiling, for make", (_DEPENDENCIES,)),
    FileEdit("phys/CMakeLists.txt", "the new files, for CMake", (_SOURCES,), optional=True),
)
