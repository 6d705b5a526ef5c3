"""Numbers in messages."""

import re


def counted(count: int, plural: str) -> str:
    """``3 cities``, or ``1 city``."""
    if count != 1:
        return f"{count:,} {plural}"
    return "1 " + re.sub("s$", "", re.sub("ies$", "y", plural.replace("vertices", "vertex")))
