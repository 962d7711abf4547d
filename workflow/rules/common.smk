"""What a rule asks of the plan. Values are functions, so that Snakemake leaves braces alone."""

from snakemake.settings.types import RerunTrigger

from thetatheta.pipeline.batches import run_batch
from thetatheta.pipeline.observations import PRODUCTS

FOLDER = "{folder}/"


wildcard_constraints:
    folder="observations/[^/]+|" + planning.PAPER_OBSERVATION,


def product(name, folder="{folder}"):
    return f"{folder}/{PRODUCTS[name]}"


def of_observation(question):
    return lambda wildcards: question(plan.observations[wildcards.folder])


def planned(rule, wildcards):
    return plan.job(rule, getattr(wildcards, "folder", ""))


def job_of(rule):
    return lambda wildcards: planned(rule, wildcards).text


def unless_current(rule):
    """An input of no files, which forces the job if its key has changed.

    Input functions are the only code of ours that runs between Snakemake's own settings being
    fixed and its choice of jobs.
    """

    def decide(wildcards):
        # The key covers code, parameters and inputs. Snakemake cannot be kept from comparing dates.
        workflow.dag_settings.rerun_triggers = frozenset([RerunTrigger.MTIME])
        if not plan.is_current(job := planned(rule, wildcards)):
            workflow.dag.forcefiles.add(job.products[0])
        return []

    return decide


def always(wildcards):
    """Force a batch, which is asked for only if it has work, whatever a killed run left."""
    workflow.dag.forcefiles.add(f"{planning.BATCHES}/{wildcards.number}")
    return []


def ancient_if_current(rule, path):
    """An input that may be rewritten without this job following, as the table is after a move."""
    return lambda wildcards: ancient(path) if plan.is_current(planned(rule, wildcards)) else path


def pending(rule):
    """An input of a rule's products: of all observations only if jobs are forced."""

    def listed(wildcards):
        asked = workflow.dag_settings
        return plan.pending(rule, forced=bool(asked.forceall or asked.forcerun))

    return listed


def memory_for(copies):
    return of_observation(lambda observation: observation.memory_mb(copies))


minutes_for = of_observation(lambda observation: observation.minutes)
threads_for = of_observation(lambda observation: observation.threads)
