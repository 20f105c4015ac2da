from dataclasses import dataclass

import pandas as pd

from .._types import TABLES, Json
from .tables import Tables, as_frame


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a `Result` holds but its model. Exports, figures and solutions are made from this."""

    #: The model's source and the options, as the engine took them.
    request: Json
    layout: Json
    tables: Tables
    #: The counts of statuses, the audit, and what ran where.
    outcome: Json

    @property
    def info(self) -> Json:
        return dict(self.outcome["info"])

    @property
    def units(self) -> dict[str, str]:
        columns = (column for name in TABLES for column in self.layout["tables"][name]["columns"])
        return {column["name"]: column["unit"] for column in columns if column.get("unit")}

    def frame(self, table: str) -> pd.DataFrame:
        if table not in TABLES:
            raise ValueError(f"There is no table {table!r}. Use {', '.join(map(repr, TABLES))}.")
        columns = self.tables.columns(table)
        frame = as_frame(self.layout, table, columns)
        described = self.layout["tables"][table]["columns"]
        frame.attrs["units"] = {column["name"]: column["unit"] for column in described if column.get("unit")}
        return frame
