"""Run several stages of a few small observations as one job.

Snakemake takes over a millisecond to plan a job, which is too slow for a large archive. The stages
that the tables wait for are one batch, and the later ones another. So a failure of those cannot
withhold the tables.
"""

from dataclasses import dataclass
from functools import cached_property

from thetatheta.io.inputs.discovery import STATE_FOLDER
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.progress import Progress
from thetatheta.pipeline.stage_table import IMAGING, MEASURING, Stage
from thetatheta.pipeline.workers import StageError, run_job

BATCH_FILE = STATE_FOLDER + "/batches/{part}/{number}"
BATCH_LOG = "logs/batches/{part}{number}.log"
PARTS = {"measuring": MEASURING, "imaging": IMAGING}
MOST_UNBATCHED = 100
BATCH_SIZE = 5


@dataclass(frozen=True)
class Batches:
    """The batches of a plan. Each is named by one of the `PARTS` and a number."""

    plan: Plan
    progress: Progress

    @cached_property
    def are_needed(self) -> bool:
        if self.plan.is_demo:
            return False
        return sum(bool(self.progress.due(folder)) for folder in self.plan.folders) > MOST_UNBATCHED

    def file_for(self, part: str, index: int) -> str | None:
        """Return the file of the batch that has a part of the observation at ``index``, if any."""
        if not (self.are_needed and self._is_small(self.plan.folders[index])):
            return None
        return BATCH_FILE.format(part=part, number=index // BATCH_SIZE)

    def inputs(self, part: str, number: str) -> list[str]:
        """Return the files of the batches that must end before this one starts."""
        if part == "imaging" and self._work("measuring", number):
            return [BATCH_FILE.format(part="measuring", number=number)]
        return []

    def memory_mb(self, part: str, number: str) -> int:
        stages = [stage for stage in PARTS[part] if stage.is_wanted(self.plan.settings)]
        return max(
            self.plan.observations[each].memory_mb(stage.copies, stage.tiled_copies)
            for each in self._folders(number)
            for stage in stages
        )

    def minutes(self, part: str, number: str) -> int:
        return sum(
            self.plan.observations[folder].minutes(stage.slowness)
            for folder in self._folders(number)
            for stage in PARTS[part]
            if stage.is_wanted(self.plan.settings)
        )

    def run(self, part: str, number: str, environment: str | None) -> None:
        """Run a batch. A failure stops only its own observation, and is raised after the others."""
        failures = []
        for folder, stages in self._work(part, number).items():
            try:
                for stage in stages:
                    text = self.plan.job(stage.name, folder).text
                    run_job(text, out=self.plan.out, environment=environment)
            except StageError as error:
                failures.append(str(error))
        if failures:
            log = self.plan.out / BATCH_LOG.format(part=part, number=number)
            log.write_text("\n".join(failures), encoding="utf-8", errors="replace")
            raise StageError("\n".join(failures))

    def _work(self, part: str, number: str) -> dict[str, list[Stage]]:
        """Return the stages that are due in a batch, by their observation's folder."""
        due = {
            folder: [stage for stage in self.progress.due(folder) if stage in PARTS[part]]
            for folder in self._folders(number)
        }
        return {folder: stages for folder, stages in due.items() if stages}

    def _folders(self, number: str) -> list[str]:
        first = int(number) * BATCH_SIZE
        return list(filter(self._is_small, self.plan.folders[first : first + BATCH_SIZE]))

    def _is_small(self, folder: str) -> bool:
        return self.plan.observations[folder].threads == 1
