"""What a rule asks of the plan. Values are functions, so that Snakemake leaves braces alone."""

from thetatheta.pipeline.observations import job

FOLDER = "{folder}/"


wildcard_constraints:
    folder="observations/[^/]+|" + planning.PAPER_OBSERVATION,


def of_observation(question):
    return lambda wildcards: question(plan.observations[wildcards.folder])


def own_settings(*names):
    return of_observation(lambda observation: observation.job(*names))


def shared_settings(*names):
    return lambda wildcards: job(plan.settings, *names)


def memory_for(copies):
    return of_observation(lambda observation: observation.memory_mb(copies))


minutes_for = of_observation(lambda observation: observation.minutes)
threads_for = of_observation(lambda observation: observation.threads)
