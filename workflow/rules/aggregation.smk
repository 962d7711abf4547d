"""Every curvature.json → curvatures.ecsv → a series and a screen fit for each source → the report"""


rule table:
    input:
        unless_current("table"),
        pending("curvature"),
    output:
        table=report(planning.TABLE, category="Tables"),
        arcs=report(planning.ARCS, category="Tables"),
    log:
        "logs/table.log",
    params:
        job=job_of("table"),
    threads: 4
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage(stages.table.run, params.job, input, output, threads)


# One job for all sources, because their names are known only once the files have been read.
rule sources:
    input:
        unless_current("sources"),
        list(plan.made_by),
        table=ancient_if_current("sources", planning.TABLE),
        arcs=ancient_if_current("sources", planning.ARCS),
    output:
        sources=report(
            directory(planning.SOURCES),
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
        run_stage(stages.sources.run, params.job, input, output, threads)


rule page:
    input:
        unless_current("page"),
        table=rules.table.output.table,
        sources=rules.sources.output,
    output:
        page=planning.REPORT,
    log:
        "logs/report.log",
    params:
        job=job_of("page"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage(stages.report.run, params.job, input, output, threads)
