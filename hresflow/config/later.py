"""Sections that few studies have, and whose classes are therefore made only when a study names them."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from pydantic_core import core_schema

from hresflow.config.section import Section


@dataclass(frozen=True)
class Later:
    """Marks a field as the section `name` of a module of this package."""

    module: str
    name: str

    def section(self) -> type[Section]:
        """Import the class."""
        return getattr(import_module(f"hresflow.config.{self.module}"), self.name)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self._parse)

    def _parse(self, given: Any) -> Section:
        return self.section().model_validate(given)
