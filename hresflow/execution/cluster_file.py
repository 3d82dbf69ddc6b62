"""Cluster files: what each kind accepts, and how one is read."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, Field, ValidationError, model_validator

from hresflow.config.fields import describe, fixed
from hresflow.config.section import Section
from hresflow.errors import InputError, suggest

ADDRESS = r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):([1-9]\d{0,3}|[1-5]\d{4}|6[0-5]\d{3})"
SAFE_PATH = r"[\w./+@=,~-]+"  # a queue's directives have no quoting that every queue understands
LARGEST_FILE_BYTES = 20_000_000  # a scheduler file lists every worker


def _like(pattern: str, wanted: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(f"needs {wanted}.")
        return text

    return AfterValidator(check)


HowMany = Annotated[Any, fixed(1, 100_000, whole=True)]
Minutes = Annotated[Any, fixed(0, above=True)]
Line = Annotated[str, _like(r"[^\x00-\x1f]+", "one line of text")]
Word = Annotated[str, _like(r"\w[\w.@:,+/-]*", "a name of letters, digits and . @ : , + / - alone")]
Host = Annotated[str, _like(r"\w[\w.-]*", "a host's name or its IPv4 address")]


class Local(Section):
    """Worker processes on this machine."""

    kind: Literal["local"]
    processes: HowMany = None
    """How many. By default, enough to use every core."""
    threads: HowMany = 1
    """Threads in each process."""


class Certificates(Section):
    """PEM files for mutual TLS, relative to the cluster file."""

    ca_file: Line
    """The authority that signed the scheduler's certificate."""
    cert: Line
    """This client's certificate."""
    key: Line | None = None
    """Its private key, unless `cert` holds that too."""


class RunningScheduler(Section):
    """A scheduler that is already running."""

    kind: Literal["scheduler"]
    address: Annotated[str, _like(ADDRESS, "an address such as tls://10.0.0.5:8786")] | None = None
    """Where it listens."""
    scheduler_file: Line | None = None
    """The file that `dask scheduler --scheduler-file` wrote, in place of `address`."""
    tls: Certificates | None = None
    """Certificates, for a `tls://` scheduler."""
    wait_minutes: Minutes = 10
    """How long to go without any worker."""

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        self.exactly_one("address", "scheduler_file")
        return self


class Ssh(Section):
    """Workers on machines that `ssh` reaches without a prompt."""

    kind: Literal["ssh"]
    hosts: tuple[Annotated[str, _like(r"\w[\w.@-]*", "a host as `ssh` takes it, such as ada@node1")], ...] = (
        Field(min_length=1)
    )
    """One worker process starts for each entry."""
    scheduler_host: Host
    """This machine's address, as the hosts see it."""
    threads: HowMany = None
    """Threads in each worker. By default, one for each of its host's cores."""
    python: Line | None = None
    """The hosts' Python that has hresflow. By default, the same path as here."""
    ssh_config: Line | None = None
    """A file to use in place of ~/.ssh/config, for ports, users and keys."""
    wait_minutes: Minutes = 2
    """How long to go without any worker."""


class JobRange(Section):
    """How many jobs to keep. A single number fixes it."""

    min: HowMany
    max: HowMany

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Read a number as a range that holds it alone."""
        if isinstance(given, dict):
            return given
        count = fixed(1, 100_000, whole=True).parse(given)
        return {"min": count, "max": count}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min}) is above max ({self.max}). Swap them.")
        return self


class Queue(Section):
    """Workers as jobs of Slurm or PBS."""

    kind: Literal["slurm", "pbs"]
    jobs: JobRange
    """A number of jobs, or `{min, max}` to follow the work."""
    cores: HowMany
    """Cores of each job, which is one worker process."""
    memory: Annotated[str, _like(r"[1-9]\d*(\.\d+)? ?[MGT]i?B", "a size with its unit, such as 8GB")]
    """Memory of each job."""
    walltime: Annotated[str, _like(r"\d+:[0-5]\d:[0-5]\d", "hours:minutes:seconds, such as 01:30:00")] = (
        "01:00:00"
    )
    """How long a job may run. One that ends is replaced."""
    queue: Word | None = None
    """The queue or partition."""
    account: Word | None = None
    """The account to charge."""
    directives: tuple[Line, ...] = ()
    """Further `#SBATCH` or `#PBS` options."""
    setup: tuple[Line, ...] = ()
    """Shell commands that each job runs first, such as `module load`."""
    python: Line | None = None
    """The nodes' Python that has hresflow. By default, the same path as here."""
    interface: Word | None = None
    """The network interface of scheduler and workers, such as ib0."""
    scheduler_host: Host | None = None
    """This machine's address, as the nodes see it. By default, its host name."""
    folder: Line = "~/.cache/hresflow/jobs"
    """A folder that the nodes share, for the jobs' logs and the run's certificate."""
    wait_minutes: Minutes = 240
    """How long to go without any worker."""


ClusterFile = Local | RunningScheduler | Ssh | Queue
KINDS: dict[str, type[ClusterFile]] = {
    "local": Local,
    "scheduler": RunningScheduler,
    "ssh": Ssh,
    "slurm": Queue,
    "pbs": Queue,
}


def read_cluster_file(path: Path) -> ClusterFile:
    """Read a cluster file, or the file that a Dask scheduler writes. All faults come in one message."""
    text, given = _read(path)
    if given.get("type") == "Scheduler":
        given = {"kind": "scheduler", "address": given.get("address")}
    kind = given.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        found = "is missing" if kind is None else f"{describe(kind)} is not known"
        raise InputError(f"{path}: kind {found}. {suggest(kind, KINDS)}")
    try:
        return KINDS[kind].model_validate(given)
    except ValidationError as error:
        faults = [
            f"{path}, line {_line(text, fault['loc'])}: {'.'.join(map(str, fault['loc'])) or 'the file'} "
            + fault["msg"].replace("unknown key", "is an unknown key")
            for fault in error.errors()
        ]
        raise InputError("\n".join(faults)) from None


def beside(folder: Path, name: str) -> Path:
    """Return the file that a cluster file in `folder` names."""
    return (folder / Path(name).expanduser()).absolute()


def _read(path: Path) -> tuple[str, dict[str, Any]]:
    try:
        with path.open(encoding="utf-8-sig") as file:
            text = file.read(LARGEST_FILE_BYTES)
        given = yaml.load(text, yaml.BaseLoader)  # all text, or YAML would read 1:30:00 as a number
    except OSError as error:
        raise InputError(
            f"Can't read {path}: {error.strerror}. Give a cluster file, a scheduler file, "
            "or an address such as tcp://10.0.0.5:8786."
        ) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{place}: this isn't valid YAML. Check its indents and quotes.") from None
    if not isinstance(given, dict):
        raise InputError(f"{path}: a cluster file needs keys, starting with `kind`.")
    return text, given


def _line(text: str, keys: tuple[Any, ...]) -> int:
    node: Any = yaml.compose(text, yaml.BaseLoader)
    line = node.start_mark.line
    for wanted in keys:
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if key.value == wanted:
                line, node = key.start_mark.line, value
    return line + 1
