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
        self._modifier = workflow.modifier
        self._has_taken_over = False

    @property
    def is_module(self) -> bool:
        """Whether another workflow has imported ours."""
        return not self._modifier.is_main_snakefile()

    @property
    def changes_paths(self) -> bool:
        """Whether that workflow puts a prefix before our rules' files."""
        return self._modifier.path_modifier.replace_prefix("file") != "file"

    @property
    def has_own_folder(self) -> bool:
        """Whether --directory has set the folder to work in, so that `workdir` does nothing."""
        return self._workflow.overwrite_workdir is not None

    @property
    def only_looks(self) -> bool:
        """Whether this is a dry run, or the linter. Only that leaves the variables unchecked."""
        return self._workflow.output_settings.dryrun or not self._workflow.check_envvars

    @property
    def runs_jobs(self) -> bool:
        return self._workflow.executor_plugin is not None and not self._workflow.dryrun

    @property
    def environment(self) -> str | None:
        """The folder of the conda environment that Snakemake has made for the rules, if any."""
        return next((each.address for each in self._workflow.dag.conda_envs.values()), None)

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
        # A host may have put a prefix before the rules' names.
        named = [*resources.overwrite_resources, *resources.overwrite_threads]
        return any(name.endswith(tuple(BY_NAME)) for name in named)

    def force(self, output: str) -> None:
        """Make the job that has this ``output`` run."""
        self._workflow.dag.forcefiles.add(output)

    def take_over_records(self) -> None:
        """Leave it to our keys and logs to say which of our jobs are current. A host's rules keep
        Snakemake's own ways.

        Snakemake would run a job again for any change of its parameters or its list of inputs. And
        it would put an empty file in place of each log that has moved into the observation's.
        """
        if self._has_taken_over:
            return
        self._has_taken_over = True
        dag, records = self._workflow.dag, self._workflow.persistence
        has_metadata, handle_log = records.has_metadata, dag.handle_log

        async def handle_others_log(job: Any) -> None:
            if not self._is_ours(job):
                await handle_log(job)

        records.has_metadata = lambda job: not self._is_ours(job) and has_metadata(job)
        dag.handle_log = handle_others_log

    def _is_ours(self, job: Any) -> bool:
        return getattr(job.rule.run_func, "__globals__", None) is self._modifier.globals
