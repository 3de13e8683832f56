"""Finds the package that implements each ``kind`` of source or sink."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from pydantic import ValidationInfo

from boilermon.config.quantities import ConfigKeyError, Section


@dataclass(frozen=True, slots=True)
class KindRegistry:
    """The package of each kind, imported by name only when a config uses that kind.

    Each package has a module ``config`` whose ``SECTION`` is the class of its config table.
    Neither that module nor the package's ``__init__`` may import a client library: commands
    that only load a config must start quickly.
    """

    subject: str  # "source" or "sink", for messages
    packages: dict[str, str]

    def import_part(self, kind: str, module: str) -> ModuleType:
        """Import one module of a kind's package."""
        return import_module(f"{self.packages[kind]}.{module}")

    def section_class(self, kind: str) -> type[Section]:
        """Return the class of a kind's config table."""
        section: type[Section] = self.import_part(kind, "config").SECTION
        return section

    def parse_table(self, table: object, info: ValidationInfo) -> object:
        """Validate a config table with the class that its ``kind`` selects."""
        if not isinstance(table, dict):
            return table  # pydantic accepts a finished section and rejects anything else
        kind = table.get("kind")
        if not (isinstance(kind, str) and kind in self.packages):
            problem = "is required" if kind is None else f"{kind!r} is not a kind of {self.subject}"
            known = ", ".join(map(repr, sorted(self.packages)))
            raise ConfigKeyError("kind", f"{problem}. Use one of: {known}.")
        return self.section_class(kind).model_validate(table, context=info.context)
