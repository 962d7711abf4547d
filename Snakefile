"""Pulsar dynamic spectra in, curvatures and figures out. config/README.md explains the settings."""

import atexit
import gc
import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from thetatheta.core.errors import InputError
from thetatheta.core.scheduling import SCHEDULER_VARIABLE
from thetatheta.io.inputs.config import parse_settings, read_config
from thetatheta.pipeline import shared_jobs as shared
from thetatheta.pipeline import stage_table
from thetatheta.pipeline.batches import BATCH_FILE, PARTS, Batches
from thetatheta.pipeline.cluster_paths import refuse_unsafe_paths
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.progress import Progress
from thetatheta.pipeline.snakemake_internals import Internals
from thetatheta.pipeline.workers import run_job

min_version("9.27")

# An archive's jobs are millions of lasting objects, which the collector would scan again and again,
# and then take apart at exit.
gc.set_threshold(200_000)
atexit.register(gc.freeze)

internals = Internals(workflow)
if not internals.config_files:

    configfile: f"{workflow.basedir}/config/config.yaml"


# A cluster job may start in the results' folder, but relative paths count from where the run did.
if internals.is_cluster_job:
    os.chdir(os.environ.get("THETATHETA_STARTED_IN", "."))
else:
    os.environ["THETATHETA_STARTED_IN"] = os.getcwd()

try:
    # Snakemake's own reading lets the last of two equal keys win.
    for path in internals.config_files:
        read_config(Path(path))
    plan = Plan(parse_settings(config), follower=internals.is_cluster_job)
except InputError as error:
    raise WorkflowError(str(error)) from None
os.environ[SCHEDULER_VARIABLE] = plan.settings.scheduler or ""
progress = Progress(plan)
batches = Batches(plan, progress)


# Snakemake's records then live with the results, and no rule's pattern holds a user's path.
workdir: plan.out


if not internals.is_cluster_job:
    plan.remember()


include: "workflow/rules/common.smk"
include: "workflow/rules/observations.smk"
include: "workflow/rules/aggregation.smk"
include: "workflow/rules/paper.smk"


rule all:
    default_target: True
    input:
        shared.TABLE,
        shared.REPORT,
        pending("imaging"),


onsuccess:
    from thetatheta.pipeline.summary import close_run, paper_summary

    if "paper" in internals.targets:
        print(paper_summary(plan))
    elif "all" in internals.targets and (status := close_run(plan)):
        sys.exit(status)
