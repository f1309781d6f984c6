"""The text of an XML file, in the encoding that it declares."""

import re

from wrfpost.core.errors import WrfpostError
from wrfpost.core.text import decode

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)["']""")


def is_utf8(data: bytes) -> bool:
    """Whether an XML file is UTF-8, and declares nothing else."""
    declared = _DECLARED.match(data.removeprefix(b"\xef\xbb\xbf"))
    if declared and declared[1].lower() != b"utf-8":
        return False
    return b"\0" not in data and data.decode(errors="ignore").encode() == data


def decode_xml(data: bytes, source: object) -> str:
    """The text without its declaration, which would no longer be true.

    An editor that saves a file again leaves the declaration as it was. So a byte-order mark, or text that
    is valid UTF-8, counts for more.
    """
    declared = _DECLARED.match(data)
    encoding = declared[1].decode("ascii", "replace") if declared else "utf-8"
    valid_utf8 = data.decode(errors="ignore").encode() == data
    if not valid_utf8 and not encoding.lower().startswith("utf"):
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeError):
            raise WrfpostError(
                f"{source}: is not in the encoding that it declares, '{encoding[:30]}', or that is unknown. "
                "Save it as UTF-8."
            ) from None
    return re.sub(
        r"^<\?xml.*?\?>", "", decode(data, source, names_matter=True).strip(), flags=re.DOTALL
    ).strip()
