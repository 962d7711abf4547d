"""Every curvature.json → curvatures.ecsv → a series and a screen fit for each source → the report"""


rule table:
    input:
        curvatures=plan.each("curvature.json"),
    output:
        table=report(planning.TABLE, category="Tables"),
        arcs=report("arcs.ecsv", category="Tables"),
    log:
        "logs/table.log",
    params:
        job=lambda wildcards: plan.table_job(),
    threads: 4
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage(stages.table.run, params.job, input, output, log, threads)


# One job for all sources, because their names are known only once the files have been read.
rule sources:
    input:
        list(plan.made_by),
        table=rules.table.output.table,
        arcs=rules.table.output.arcs,
    output:
        sources=report(
            directory("sources"),
            patterns=["{source}/{figure}.png"],
            category="Sources",
            labels={"source": "{source}", "figure": "{figure}"},
        ),
    log:
        "logs/sources.log",
    params:
        job=lambda wildcards: plan.sources_job(),
    threads: 4
    resources:
        mem_mb=1500,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage(stages.sources.run, params.job, input, output, log, threads)


rule page:
    input:
        table=rules.table.output.table,
        sources=rules.sources.output,
    output:
        page=planning.REPORT,
    log:
        "logs/report.log",
    params:
        job=shared_settings(),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage(stages.report.run, params.job, input, output, log, threads)
