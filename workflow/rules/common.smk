"""What a rule asks of the plan. Values are functions, so that Snakemake leaves braces alone."""

import os

from snakemake.exceptions import IncompleteCheckpointException

ENVIRONMENT = "../../envs/stages.yaml"
at = binding.at


wildcard_constraints:
    folder=f"observations/[^/]+|{shared.PAPER_OBSERVATION}",


def planned():
    """Return the plan. A module's has to wait until its host has made the inputs."""
    internals.take_over_records()
    if binding.awaited:
        checkpoints.inputs.get()
    binding.prepare()
    return binding.plan


def awaited_inputs(wildcards):
    """Snakemake makes a missing file only for a job that runs, so one that is missing forces it."""
    if not all(map(os.path.exists, binding.awaited)):
        internals.force(at(INPUTS_MADE))
    return binding.awaited


def stage_inputs(stage):
    """An observation's inputs to a stage. Asking for them forces the job, if that is outdated."""

    def listed(wildcards):
        plan, folder = planned(), wildcards.folder
        one = plan.observations[folder]
        if stage in binding.progress.outdated(folder):
            internals.force(at(plan.job(stage.name, folder).products[0]))
        read = stage_table.products_read(stage, one.settings)
        return list(map(at, [stage_table.path_of(name, folder) for name in read] or one.made_by))

    return listed


def shared_inputs(rule, output, *paths):
    """The inputs of a rule with one job. Asking for them forces it, unless it is current."""

    def listed(wildcards):
        job = planned().job(rule)
        if not binding.progress.is_current(job):
            internals.force(at(output))
        return list(map(at, paths))

    return listed


def simulated_inputs(wildcards):
    return list(map(at, planned().made_by))


def ancient_if_current(rule, *paths):
    """Inputs that may be rewritten without this job following, as the tables are after a move."""

    def listed(wildcards):
        job = planned().job(rule)
        if binding.progress.is_current(job) and not internals.is_forced:
            return [ancient(at(path)) for path in paths]
        return list(map(at, paths))

    return listed


def batches():
    planned()
    return binding.batches


def batch_inputs(wildcards):
    """A batch is asked for only if it has work, so it is forced, whatever a killed run left."""
    planned()
    internals.force(at(BATCH_FILE.format(**wildcards)))
    return [] if internals.is_cluster_job else list(map(at, batches().inputs(**wildcards)))


def wanted_products(stages, folder):
    plan = binding.plan
    wanted = (stage for stage in stages if stage.is_wanted(plan.observations[folder].settings))
    return [plan.job(stage.name, folder).products[0] for stage in wanted]


def pending(part):
    """What to ask Snakemake for, so that one of the `PARTS` of all observations is done.

    It plans slowly, so it is shown only those with work left, and many small ones as batches.
    """

    def listed(wildcards):
        plan = planned()
        if internals.is_cluster_job:
            return []
        is_forced = internals.is_forced
        may_batch = not (is_forced or internals.singles_out_a_stage)
        wanted = {}
        for index, folder in enumerate(plan.folders):
            due = stage_table.STAGES if is_forced else binding.progress.due(folder)
            batch = may_batch and binding.batches.file_for(part, index)
            if batch and any(stage in PARTS[part] for stage in due):
                wanted[batch] = None
            elif due and not batch:
                # Snakemake also runs a current job for its date, so every stage is waited for.
                wanted |= dict.fromkeys(wanted_products(PARTS[part], folder))
        return list(map(at, wanted))

    return listed


def job_of(rule):
    return lambda wildcards: planned().job(rule, wildcards.get("folder", "")).text


def resource(of_plan):
    """Return a resource's function. Snakemake cannot put one off, so it is 1 until there is a plan."""

    def evaluated(wildcards):
        try:
            return of_plan(planned(), wildcards.get("folder"))
        except IncompleteCheckpointException:
            return 1

    return evaluated


def threads_for(stage):
    return resource(lambda plan, folder: plan.observations[folder].threads) if stage.is_threaded else 1


def minutes_for(stage):
    return resource(lambda plan, folder: plan.observations[folder].minutes(stage.slowness))


def memory_for(stage):
    copies = stage.copies, stage.tiled_copies
    return resource(lambda plan, folder: plan.observations[folder].memory_mb(*copies))


minutes_for_all = resource(lambda plan, folder: 10 + len(plan.by_id) // 500)
