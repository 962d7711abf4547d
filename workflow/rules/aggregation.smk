"""Every curvature.json → curvatures.ecsv → a series and a screen fit for each source → the report"""


rule table:
    input:
        shared_inputs("table", shared.TABLE),
        pending("measuring"),
    output:
        # The old tables stay until the new ones are whole.
        report(update(shared.TABLE), category="Tables"),
        report(update(shared.ARCS), category="Tables"),
    log:
        "logs/table.log",
    params:
        job=job_of("table"),
    threads: 4
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_job(params.job, threads, input)


# One job for all sources, because their names are known only once the files have been read.
rule sources:
    input:
        shared_inputs("sources", shared.PACKED_FIGURES, *plan.made_by),
        ancient_if_current("sources", shared.TABLE, shared.ARCS),
    output:
        report(
            directory(shared.PACKED_FIGURES),
            patterns=["{source}/{figure}.png"],
            category="Sources",
            labels={"source": "{source}", "figure": "{figure}"},
        ),
    log:
        "logs/sources.log",
    params:
        job=job_of("sources"),
    threads: 4
    resources:
        mem_mb=1500,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_job(params.job, threads, input)


rule page:
    input:
        shared_inputs("page", shared.REPORT, shared.TABLE, shared.PACKED_FIGURES),
    output:
        shared.REPORT,
    log:
        "logs/report.log",
    params:
        job=job_of("page"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_job(params.job, threads, input)
