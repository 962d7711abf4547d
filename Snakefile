"""The workflow is in workflow/Snakefile. This file includes it, with its default target."""

workflow.include("workflow/Snakefile", overwrite_default_target=True)
