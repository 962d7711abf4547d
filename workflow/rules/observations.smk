"""One rule for each row of `STAGES` in pipeline/stage_table.py, under the row's name.

Each job names its own log. Snakemake would leave a file for every log that a rule declares.
"""


rule demo:
    input:
        shared_inputs("demo", shared.DEMO_TRUTH),
    output:
        shared.DEMO_TRUTH,
        shared.DEMO_EPHEMERIS,
    log:
        "logs/demo.log",
    params:
        job=job_of("demo"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    run:
        run_job(params.job, threads, input)


for stage in stage_table.STAGES:

    rule:
        name:
            stage.name
        input:
            stage_inputs(stage),
        output:
            [known_by(stage_table.path_of(product, "{folder}")) for product in stage.writes],
        params:
            job=job_of(stage.name),
        threads: threads_for(stage)
        resources:
            mem_mb=memory_for(stage),
            runtime=minutes_for(stage),
        run:
            run_job(params.job, threads, input)


# In a large archive, this stands in for those rules.
rule batch:
    input:
        batch_inputs,
    output:
        temp(touch(BATCH_FILE)),
    threads: 1
    resources:
        mem_mb=lambda wildcards: batches.memory_mb(**wildcards),
        runtime=lambda wildcards: batches.minutes(**wildcards),
    run:
        batches.run(**wildcards)
