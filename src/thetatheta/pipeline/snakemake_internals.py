"""All that the rules need of Snakemake beyond its public interface.

This is why pyproject.toml sets an upper bound on Snakemake's version.
"""

from typing import Any

from thetatheta.pipeline.stage_table import BY_NAME


class Internals:
    """Reads and changes the ``workflow`` object of a Snakefile.

    Only the configuration and the process's role are known while the Snakefile is read. The rest
    can be asked from an input function, which runs just before Snakemake chooses its jobs.
    """

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    @property
    def config_files(self) -> list[str]:
        return list(self._workflow.config_settings.configfiles)

    @property
    def is_cluster_job(self) -> bool:
        """Whether another Snakemake has started this one, to do some of its jobs."""
        return not self._workflow.is_main_process

    @property
    def submits_jobs(self) -> bool:
        """Whether the jobs go to a cluster."""
        return bool(self._workflow.non_local_exec)

    @property
    def sends_scripts(self) -> bool:
        """Whether a cluster gets each job's command as a script, and not as an argument."""
        return getattr(self._workflow.executor_settings, "pass_command_as_script", False)

    @property
    def first_folder(self) -> str:
        """The folder that Snakemake has started in, where cluster jobs start too."""
        return self._workflow.workdir_init

    @property
    def targets(self) -> set[str]:
        return set(self._workflow.dag_settings.targets or ["all"])

    @property
    def is_forced(self) -> bool:
        """Whether the user asks for jobs to run even if they are current."""
        asked = self._workflow.dag_settings
        return bool(asked.forceall or asked.forcerun)

    @property
    def singles_out_a_stage(self) -> bool:
        """Whether the user's arguments say anything of one of the observations' rules."""
        asked, resources = self._workflow.dag_settings, self._workflow.resource_settings
        if asked.until or asked.omit_from or asked.allowed_rules:
            return True
        return not BY_NAME.keys().isdisjoint(
            [*resources.overwrite_resources, *resources.overwrite_threads]
        )

    def force(self, output: str) -> None:
        """Make the job that has this ``output`` run."""
        self._workflow.dag.forcefiles.add(output)

    def ignore_own_records(self) -> None:
        """Keep Snakemake from running a job for a change of its code, parameters or inputs."""
        from snakemake.settings.types import RerunTrigger

        self._workflow.dag_settings.rerun_triggers = frozenset([RerunTrigger.MTIME])
