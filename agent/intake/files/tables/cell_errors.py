"""Cells in which a spreadsheet shows an error in place of a value."""

import re

from agent.intake.files.tables.workbook_cells import UNCALCULATED
from policies.errors import InputError, quoted

# A saved text has them in the user's language: #N/A, #NV, #N/D, #¡REF!, #WERT!, or #### in a narrow column.
_ERROR = re.compile(r"#(N/[ABD]|NV|N\.[AD]\.?|\u041d/\u0414|[¡¿]?[^\W\d][\w/]{1,15}[!?]|##+)", re.IGNORECASE)


def is_error(cell: str) -> bool:
    return bool(_ERROR.fullmatch(cell))


def cell_error(header: str, cell: str) -> InputError:
    if cell == UNCALCULATED:
        return InputError(f"{header} is a formula with no saved result; open the workbook, and save it again")
    return InputError(f"{header} is the spreadsheet error {quoted(cell)}; mend the cell, or clear it")
