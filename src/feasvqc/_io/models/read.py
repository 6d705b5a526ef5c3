"""LP and MPS files."""

from typing import Literal

from feasvqc._io.models.lp import read_lp
from feasvqc._io.models.mps import is_from_glpk, read_mps
from feasvqc._io.models.program import as_program
from feasvqc._io.notes import note
from feasvqc._io.options import Options
from feasvqc._problems.kinds.binary_program import BinaryProgram


def read_model(
    text: str, kind: Literal["lp", "mps"], options: Options | None = None
) -> BinaryProgram:
    """The program in the text of an LP or MPS file, with its names, sense and offset."""
    model = read_lp(text) if kind == "lp" else read_mps(text)
    if model.maximize is None:
        model.maximize = options is not None and options.maximize()
        if is_from_glpk(text) and not model.maximize:
            note("GLPK writes no sense in MPS, so this is a minimisation; else give --maximize")
    return as_program(model)
