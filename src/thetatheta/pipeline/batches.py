"""Run all the stages of a few small observations as one job."""

import inspect

from thetatheta import stages
from thetatheta.pipeline.observations import PRODUCTS
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.workers import StageError, run_stage


def run_batch(plan: Plan, number: str) -> None:
    """A stage that fails stops only its own observation, and the job fails once all are tried."""
    failures = []
    for folder, observation in plan.batch(number).items():
        paths = {name: f"{folder}/{file}" for name, file in PRODUCTS.items()}
        if not observation.settings.screen.find_lines:
            del paths["found"]
        for rule in plan.due(folder):
            stage, job = getattr(stages, rule).run, plan.job(rule, folder)
            own = {
                name: paths[name] for name in inspect.signature(stage).parameters if name in paths
            }
            try:
                run_stage(stage, job.text, {}, own, 1)
            except StageError as error:
                failures.append(str(error))
                break
    if failures:
        raise StageError("\n".join(failures))
