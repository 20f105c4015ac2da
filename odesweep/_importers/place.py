from dataclasses import dataclass, replace

from .._errors import ModelError


@dataclass(frozen=True)
class Place:
    """Where in a file something stands, for messages."""

    file: str
    line: int | None = None
    part: str = ""

    def within(self, part: str) -> "Place":
        return replace(self, part=part)

    def error(self, message: str) -> ModelError:
        where = [self.file, f"line {self.line}" if self.line else "", self.part]
        return ModelError(f"{', '.join(filter(None, where))}: {message}", self.line or None)

    def refusal(self, feature: str) -> ModelError:
        return self.error(f"{feature} cannot be imported.")
