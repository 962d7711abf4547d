"""The stages that each observation goes through, stated once.

The rules, the jobs' keys, what is due, the batches and the resources all follow from `STAGES`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from thetatheta.core.names import name_in
from thetatheta.core.settings import Settings
from thetatheta.pipeline.jobs import Job
from thetatheta.pipeline.logs import OF_OBSERVATION
from thetatheta.pipeline.observations import Observation


@dataclass(frozen=True)
class Extras:
    """What a job gets from its observation, apart from products. The fields are those of `Job`."""

    details: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, Any] = field(default_factory=dict)
    after: Sequence[object] = ()


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One row of the table. ``name`` is that of its rule, and of its file in `thetatheta.stages`.

    Attributes
    ----------
    reads : tuple of str
        The earlier products that it reads, by the names of its function's arguments.
    writes : mapping
        Its own products: each argument's file.
    sections : tuple of str
        The settings that it depends on.
    copies : int
        Its memory, in copies of the input.
    tiled_copies : int
        What it takes instead for an input that is small enough to be held as one tile.
    slowness : int
        How many times as long as a usual stage it may take over a large input.
    is_intermediate : bool
        Whether its products may be deleted to save space, and then stay away until they are needed.
    """

    name: str
    reads: tuple[str, ...] = ()
    writes: Mapping[str, str]
    sections: tuple[str, ...] = ()
    copies: int
    tiled_copies: int = 0
    slowness: int = 1
    is_threaded: bool = True
    is_intermediate: bool = False
    is_wanted: Callable[[Settings], bool] = lambda settings: True
    extras: Callable[[Observation], Extras] = lambda observation: Extras()


def _input_files(one: Observation) -> Extras:
    """Give the first stage its files, their checksums, and what the sample sheet says of them."""
    details = {"band": one.band, **one.some_facts("source", "mjd", "telescope", "telescope_xyz")}
    files = {"file": str(one.file), "joined": list(map(str, one.joined))}
    if one.made_by:
        return Extras(details, files)
    parts = one.file, *one.joined
    details["checksums"] = [one.known.checksum(part, one.settings.read) for part in parts]
    # A file that names no pulsar gets the one in its path.
    return Extras(details, files, [name_in(str(part)) for part in parts])


def _whether_for_paper(one: Observation) -> Extras:
    return Extras({"for_paper": one.for_paper})


def _table_of_lines(one: Observation) -> Extras:
    """Give the screen's fit the user's table of lines, whose content its key then depends on."""
    files = {"table": str(one.lines)}
    return Extras({"for_paper": one.for_paper}, files, [one.known.checksum(one.lines)])


# In the order in which they run.
STAGES = (
    Stage(
        name="dynamic",
        writes={"dynamic": "dynamic.zarr"},
        sections=("read", "prepare", "clean"),
        copies=7,
        is_intermediate=True,
        extras=_input_files,
    ),
    Stage(
        name="secondary",
        reads=("dynamic",),
        writes={"secondary": "secondary.zarr"},
        sections=("secondary",),
        copies=1,
        is_intermediate=True,
    ),
    Stage(
        name="curvature",
        reads=("dynamic", "secondary"),
        writes={"curvature": "curvature.json"},
        sections=("curvature",),
        copies=4,
        extras=_whether_for_paper,
    ),
    Stage(
        name="diagram",
        reads=("secondary", "curvature"),
        writes={"diagram": "diagram.zarr"},
        sections=("diagram", "storage"),
        copies=3,
        is_intermediate=True,
        extras=_whether_for_paper,
    ),
    Stage(
        name="lines",
        reads=("secondary", "diagram"),
        writes={"found": "found_lines.ecsv"},
        copies=3,
        is_intermediate=True,
        is_wanted=lambda settings: settings.screen.find_lines,
        extras=lambda one: Extras({"significance": one.settings.screen.line_significance}),
    ),
    Stage(
        name="screen",
        reads=("secondary", "diagram", "found"),
        writes={"screen": "screen.zarr"},
        sections=("screen", "storage"),
        copies=3,
        is_intermediate=True,
        extras=_table_of_lines,
    ),
    Stage(
        name="overview",
        reads=("dynamic", "secondary", "curvature", "diagram", "screen"),
        writes={"overview": "overview.png", "thumbnail": "thumbnail.jpg", "page": "fit.html"},
        sections=("figures", "storage"),
        copies=4,
        is_threaded=False,
        # The figure's title is the file's name.
        extras=lambda one: Extras(after=[one.file.name]),
    ),
    Stage(
        name="wavefield",
        reads=("dynamic", "curvature"),
        writes={
            "wavefield": "wavefield.zarr",
            "figure": "wavefield.png",
            "summary": "wavefield.html",
        },
        sections=("figures", "screen", "limits"),
        copies=9,
        # A tile's fit holds some 500 bytes for each sample.
        tiled_copies=125,
        slowness=15,
        is_wanted=lambda settings: settings.wavefield,
    ),
)
BY_NAME = {stage.name: stage for stage in STAGES}
MAKERS = {product: stage for stage in STAGES for product in stage.writes}
# The tables wait for the stages up to this one, and for no later one.
MEASURING = STAGES[: STAGES.index(BY_NAME["curvature"]) + 1]
IMAGING = STAGES[len(MEASURING) :]


def path_of(product: str, folder: str) -> str:
    """Return where a product lies in an observation's ``folder``."""
    return f"{folder}/{MAKERS[product].writes[product]}"


def products_read(stage: Stage, settings: Settings) -> Iterator[str]:
    """Yield the products that a stage reads, but for those that the settings do not ask for."""
    return (product for product in stage.reads if MAKERS[product].is_wanted(settings))


def jobs_of(
    one: Observation, folder: str, simulation: str, setbacks: Mapping[str, int]
) -> dict[str, Job]:
    """Return an observation's job for each stage.

    ``simulation`` is the key of the job that simulates its file, if one does. Each of a stage's
    ``setbacks`` changes its key, so that it and all that follows are tried again.
    """
    jobs: dict[str, Job] = {}
    # The limits change nothing for a small file, so they must not make its jobs run again.
    limits = ("limits",) if one.may_exceed_limits else ()
    for stage in STAGES:
        read, extras = list(products_read(stage, one.settings)), stage.extras(one)
        paths = {product: path_of(product, folder) for product in (*read, *stage.writes)}
        earlier = [jobs[MAKERS[product].name].key for product in read]
        jobs[stage.name] = Job(
            stage=stage.name,
            products=tuple(paths[product] for product in stage.writes),
            log=f"{folder}/{stage.name}.log",
            kept_log=f"{folder}/{OF_OBSERVATION}",
            settings=one.settings,
            sections=(*stage.sections, *limits),
            details=extras.details,
            files={**paths, **extras.files},
            after=[simulation, *earlier, *extras.after, setbacks.get(stage.name, 0)],
        )
    return jobs
