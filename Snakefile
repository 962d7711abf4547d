"""Pulsar dynamic spectra in, curvatures and figures out. config/README.md explains the settings."""

import atexit
import gc
import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from thetatheta import stages
from thetatheta.core.errors import InputError
from thetatheta.core.scheduling import SCHEDULER_VARIABLE
from thetatheta.io.inputs.config import parse_settings, read_config
from thetatheta.pipeline import planning
from thetatheta.pipeline.workers import run_stage

min_version("9.27")

# An archive's jobs are millions of lasting objects, which the collector would scan again and again,
# and then take apart at exit.
gc.set_threshold(200_000)
atexit.register(gc.freeze)

if not workflow.config_settings.configfiles:

    configfile: f"{workflow.basedir}/config/config.yaml"


try:
    # Snakemake's own reading lets the last of two equal keys win.
    for path in workflow.config_settings.configfiles:
        read_config(Path(path))
    plan = planning.Plan(parse_settings(config), follower=not workflow.is_main_process)
except InputError as error:
    raise WorkflowError(str(error)) from None
os.environ[SCHEDULER_VARIABLE] = plan.settings.scheduler or ""


# Snakemake's records then live with the results, and no rule's pattern holds a user's path.
workdir: plan.out


if workflow.is_main_process:
    plan.remember()


include: "workflow/rules/common.smk"
include: "workflow/rules/observations.smk"
include: "workflow/rules/aggregation.smk"
include: "workflow/rules/paper.smk"


rule all:
    default_target: True
    input:
        planning.TABLE,
        planning.REPORT,
        pending("overview"),
        pending("wavefield") if plan.settings.wavefield else [],


onsuccess:
    from thetatheta.pipeline.summary import close_run, paper_summary

    if "paper" in workflow.dag_settings.targets:
        print(paper_summary(plan))
    elif "all" in (workflow.dag_settings.targets or ["all"]) and (status := close_run(plan)):
        sys.exit(status)
