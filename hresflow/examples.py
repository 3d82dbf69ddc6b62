"""The study files that `hresflow init` writes."""

from pathlib import Path

from hresflow.errors import InputError, suggest

# A wheel holds the repository's `configs` inside the package.
FOLDER = next(
    (
        folder
        for folder in (Path(__file__).parent / "configs", Path(__file__).parents[1] / "configs")
        if folder.is_dir()
    ),
    Path(__file__).parent,
)


def write_example(name: str) -> Path:
    """Write an example into the current folder, never over another file, and return its path."""
    known = {path.stem: path for path in FOLDER.glob("*.yaml")}
    if (stem := name.removesuffix(".yaml")) not in known:
        raise InputError(f"There is no example '{name}'. {suggest(stem, known)}")
    target = Path(known[stem].name)
    try:
        with target.open("xb") as file:
            file.write(known[stem].read_bytes())
    except FileExistsError:
        raise InputError(
            f"{target} exists, and won't be overwritten. Rename it, or use another folder."
        ) from None
    return target
