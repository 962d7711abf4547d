"""One rule for each row of `STAGES` in pipeline/stage_table.py, under the row's name.

Once a job has succeeded, its log moves to the end of the observation's.
"""

if binding.awaited:

    # The plan needs each input's checksum, so it waits for whatever rules make them.
    checkpoint inputs:
        localrule: True
        input:
            awaited_inputs,
        output:
            touch(at(INPUTS_MADE)),


rule demo:
    input:
        shared_inputs("demo", shared.DEMO_TRUTH),
    output:
        at(shared.DEMO_TRUTH),
        at(shared.DEMO_EPHEMERIS),
    log:
        at("logs/demo.log"),
    params:
        job=job_of("demo"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        ENVIRONMENT
    run:
        binding.run(params.job, threads, input, conda_env)


for stage in stage_table.STAGES:

    rule:
        name:
            stage.name
        input:
            stage_inputs(stage),
        output:
            [at(stage_table.path_of(product, "{folder}")) for product in stage.writes],
        log:
            at("{folder}/%s.log" % stage.name),
        params:
            job=job_of(stage.name),
        threads: threads_for(stage)
        resources:
            mem_mb=memory_for(stage),
            runtime=minutes_for(stage),
        conda:
            ENVIRONMENT
        run:
            binding.run(params.job, threads, input, conda_env)


# In a large archive, this stands in for those rules.
rule batch:
    input:
        batch_inputs,
    output:
        temp(touch(at(BATCH_FILE))),
    log:
        at(BATCH_LOG),
    threads: 1
    resources:
        mem_mb=lambda wildcards: batches().memory_mb(**wildcards),
        runtime=lambda wildcards: batches().minutes(**wildcards),
    conda:
        ENVIRONMENT
    run:
        binding.batches.run(wildcards.part, wildcards.number, conda_env)
