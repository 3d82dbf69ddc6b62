"""What a run keeps, and how large it may grow."""

from typing import Annotated

from hresflow.config.fields import OneOf, fixed
from hresflow.config.section import Section


class StoreSettings(Section):
    """What the store keeps."""

    samples: Annotated[str, OneOf(("all", "recommended", "none"))] = "all"
    """Whose yearly figures are kept in `/samples`."""


class Limits(Section):
    """Sizes beyond which a study is refused before it starts."""

    cases: Annotated[int, fixed(1, whole=True)] = 10_000
    """Most cases."""
    years: Annotated[int, fixed(1, 10**9, whole=True)] = 1_000_000
    """Most search or validation years in a case."""
    design_years: Annotated[float, fixed(1)] = 1e11
    """Most design-years in the whole study."""
    memory_gb: Annotated[float, fixed(0, above=True)] = 8
    """Most memory for one case, summed over the workers, GB."""
    store_gb: Annotated[float, fixed(0, above=True)] = 100
    """Largest store before compression, GB."""
