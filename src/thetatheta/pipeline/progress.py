"""Which of a plan's jobs are done, and which are due. Dates play no part in that."""

import os
from pathlib import PurePosixPath

from thetatheta.pipeline.jobs import Job
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.stage_table import MAKERS, STAGES, Stage, products_read


class Progress:
    """Each answer is worked out once, so that it stays the same while the jobs run."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._current: dict[str, bool] = {}

    def is_current(self, job: Job) -> bool:
        """Return whether a job has ended under its present key, and all that it made is there."""
        if job.log not in self._current:
            log = job.kept_log or job.log
            outcome = self._plan.outcomes(log)[PurePosixPath(job.log).stem]
            folder = f"{self._plan.out}/{log.rpartition('/')[0]}"
            self._current[job.log] = outcome.key == job.key and outcome.is_whole(folder)
        return self._current[job.log]

    def outdated(self, folder: str) -> list[Stage]:
        """Return an observation's stages that are not current, or that follow one which is not."""
        settings, found = self._plan.observations[folder].settings, {}
        for stage in STAGES:
            follows = any(MAKERS[name].name in found for name in products_read(stage, settings))
            if follows or not self.is_current(self._plan.job(stage.name, folder)):
                found[stage.name] = stage
        return list(found.values())

    def due(self, folder: str) -> list[Stage]:
        """Return the stages that an observation has yet to run, in their order."""
        settings = self._plan.observations[folder].settings
        wanted = [stage for stage in STAGES if stage.is_wanted(settings)]
        if all(self._may_stay(stage, self._plan.job(stage.name, folder)) for stage in wanted):
            return []
        return [stage for stage in self.outdated(folder) if stage in wanted]

    def _may_stay(self, stage: Stage, job: Job) -> bool:
        """Return whether a job is current, or is an intermediate one that has left no trace.

        Part of a store, or one of other settings, would mislead whoever opens it.
        """
        if self.is_current(job):
            return True
        paths = (self._plan.out / product for product in job.products)
        return stage.is_intermediate and not any(map(os.path.lexists, paths))
