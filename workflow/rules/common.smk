"""What a rule asks of the plan. Values are functions, so that Snakemake leaves braces alone."""

import functools


wildcard_constraints:
    folder="observations/[^/]+|" + shared.PAPER_OBSERVATION,


def known_by(path):
    """Rules know a store by a file, because Snakemake would put one of its own into a folder."""
    return f"{path}/zarr.json" if path.endswith(".zarr") else path


@functools.cache
def prepare():
    """Do what must wait until Snakemake knows its own settings, which is in an input function."""
    # The keys cover code, parameters and inputs. Snakemake cannot be kept from comparing dates.
    internals.ignore_own_records()
    if internals.submits_jobs and not internals.is_cluster_job:
        paths = [plan.out, internals.first_folder, workflow.basedir, *internals.config_files]
        refuse_unsafe_paths(paths, internals.sends_scripts)


def stage_inputs(stage):
    """An observation's inputs to a stage. Asking for them forces the job, if that is outdated."""

    def listed(wildcards):
        prepare()
        folder, one = wildcards.folder, plan.observations[wildcards.folder]
        if stage in progress.outdated(folder):
            internals.force(known_by(plan.job(stage.name, folder).products[0]))
        read = stage_table.products_read(stage, one.settings)
        return [known_by(stage_table.path_of(name, folder)) for name in read] or list(one.made_by)

    return listed


def shared_inputs(rule, output, *paths):
    """The inputs of a rule with one job. Asking for them forces it, unless it is current."""

    def listed(wildcards):
        prepare()
        if not progress.is_current(plan.job(rule)):
            internals.force(output)
        return list(map(known_by, paths))

    return listed


def ancient_if_current(rule, *paths):
    """Inputs that may be rewritten without this job following, as the tables are after a move."""

    def listed(wildcards):
        if progress.is_current(plan.job(rule)) and not internals.is_forced:
            return [ancient(path) for path in paths]
        return list(paths)

    return listed


def batch_inputs(wildcards):
    """A batch is asked for only if it has work, so it is forced, whatever a killed run left."""
    prepare()
    internals.force(BATCH_FILE.format(**wildcards))
    return [] if internals.is_cluster_job else batches.inputs(**wildcards)


def wanted_products(stages, folder):
    settings = plan.observations[folder].settings
    wanted = (stage for stage in stages if stage.is_wanted(settings))
    return [known_by(plan.job(stage.name, folder).products[0]) for stage in wanted]


def pending(part):
    """What to ask Snakemake for, so that one of the `PARTS` of all observations is done.

    It plans slowly, so it is shown only those with work left, and many small ones as batches.
    """

    def listed(wildcards):
        if internals.is_cluster_job:
            return []
        is_forced = internals.is_forced
        may_batch = not (is_forced or internals.singles_out_a_stage)
        wanted = {}
        for index, folder in enumerate(plan.folders):
            due = stage_table.STAGES if is_forced else progress.due(folder)
            batch = may_batch and batches.file_for(part, index)
            if batch and any(stage in PARTS[part] for stage in due):
                wanted[batch] = None
            elif due and not batch:
                # Snakemake also runs a current job for its date, so every stage is waited for.
                wanted |= dict.fromkeys(wanted_products(PARTS[part], folder))
        return list(wanted)

    return listed


def job_of(rule):
    return lambda wildcards: plan.job(rule, wildcards.get("folder", "")).text


def threads_for(stage):
    return lambda wildcards: plan.observations[wildcards.folder].threads if stage.is_threaded else 1


def minutes_for(stage):
    return lambda wildcards: plan.observations[wildcards.folder].minutes(stage.slowness)


def memory_for(stage):
    copies = stage.copies, stage.tiled_copies
    return lambda wildcards: plan.observations[wildcards.folder].memory_mb(*copies)
