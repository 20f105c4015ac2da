"""A pickle names the module of each class in it. These are the modules that release 0.1.0 wrote."""

import sys

from ._inputs import values
from ._results import folder, result, solution, tables
from ._solving import progress


def keep_old_pickles_loading() -> None:
    for module in (folder, progress, result, solution, tables, values):
        sys.modules[f"{__package__}._{module.__name__.rpartition('.')[2]}"] = module
