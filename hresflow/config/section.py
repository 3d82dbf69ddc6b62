"""The base of every part of a study: frozen, and strict about its keys."""

from collections.abc import Mapping
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    StringConstraints,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from hresflow.config.fields import describe
from hresflow.errors import suggest

PLAIN_WORDS = {
    "model_type": "needs keys of its own",
    "dict_type": "needs keys of its own",
    "list_type": "needs a list",
    "tuple_type": "needs a list",
    "string_type": "needs text",
    "bool_type": "needs true or false",
    "bool_parsing": "needs true or false",
    "string_pattern_mismatch": "needs a name of letters, digits and underscores",
}


class Section(BaseModel):
    """A part of a study. The text under each field is its entry in the reference."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, serialize_by_alias=True)

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Turn a short form into the full one. A section that has short forms overrides this."""
        return given

    @model_validator(mode="wrap")
    @classmethod
    def _in_plain_words(cls, given: Any, handler: Any) -> Self:
        try:
            return handler(cls.expand(given))
        except ValidationError as error:
            known = [field.alias or name for name, field in cls.model_fields.items()]
            faults = [_reworded(fault, known) for fault in error.errors()]
            raise ValidationError.from_exception_data(cls.__name__, faults) from None

    def exactly_one(self, *names: str) -> str:
        """Return which of these keys is given, and refuse none or several."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"needs exactly one of {', '.join(names)}{found}.")
        return given[0]


class Named(Section):
    """A section whose short form is its name alone."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Read `NAME`, or a choice of names, as `{name: ...}`."""
        is_choice = isinstance(given, Mapping) and set(given) == {"choices"}
        return {"name": given} if isinstance(given, str) or is_choice else given


Unit = TypeVar("Unit", bound=Section)
UnitName = Annotated[str, StringConstraints(pattern=r"^\w{1,40}$")]


class Several(Section, Generic[Unit]):
    """Several units of one kind of component."""

    units: dict[UnitName, Unit] = Field(min_length=1)
    """Each unit under a name of your choice."""


def _form(given: Any) -> str:
    # Messages leave out the parts of a path that are in angle brackets.
    several = isinstance(given, Several) or (isinstance(given, Mapping) and "units" in given)
    return "<several>" if several else "<one>"


ONE, SEVERAL, BY_FORM = Tag("<one>"), Tag("<several>"), Discriminator(_form)


def _reworded(fault: ErrorDetails, known: list[str]) -> InitErrorDetails:
    kind, message = fault["type"], fault["msg"].removeprefix("Value error, ")
    if kind == "extra_forbidden":
        message = f"unknown key. {suggest(fault['loc'][-1], known)}"
    elif kind == "missing":
        message = "is missing. Add it."
    elif kind in PLAIN_WORDS:
        message = f"{PLAIN_WORDS[kind]}, not {describe(fault['input'])}."
    return {
        "type": PydanticCustomError("study", "{text}", {"text": message}),
        "loc": fault["loc"],
        "input": None,
    }
