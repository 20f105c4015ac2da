import sys
from typing import Any


def ipython() -> Any:
    """The running shell, without importing IPython where it is not in use."""
    module = sys.modules.get("IPython")
    return module.get_ipython() if module else None
