"""Every curvature.json → curvatures.ecsv → a series and a screen fit for each source → the report"""


rule table:
    input:
        shared_inputs("table", shared.TABLE),
        pending("measuring"),
    output:
        # The old tables stay until the new ones are whole.
        report(update(at(shared.TABLE)), category="Tables"),
        report(update(at(shared.ARCS)), category="Tables"),
    log:
        at("logs/table.log"),
    params:
        job=job_of("table"),
    threads: 4
    resources:
        mem_mb=1000,
        runtime=minutes_for_all,
    conda:
        ENVIRONMENT
    run:
        binding.run(params.job, threads, input, conda_env)


# One job for all sources, because their names are known only once the files have been read.
rule sources:
    input:
        shared_inputs("sources", shared.PACKED_FIGURES),
        simulated_inputs,
        ancient_if_current("sources", shared.TABLE, shared.ARCS),
    output:
        report(
            directory(at(shared.PACKED_FIGURES)),
            patterns=["{source}/{figure}.png"],
            category="Sources",
            labels={"source": "{source}", "figure": "{figure}"},
        ),
    log:
        at("logs/sources.log"),
    params:
        job=job_of("sources"),
    threads: 4
    resources:
        mem_mb=1500,
        runtime=minutes_for_all,
    conda:
        ENVIRONMENT
    run:
        binding.run(params.job, threads, input, conda_env)


rule page:
    input:
        shared_inputs("page", shared.REPORT, shared.TABLE, shared.PACKED_FIGURES),
    output:
        at(shared.REPORT),
    log:
        at("logs/report.log"),
    params:
        job=job_of("page"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=minutes_for_all,
    conda:
        ENVIRONMENT
    run:
        binding.run(params.job, threads, input, conda_env)
