"""Every curvature.json → curvatures.ecsv → a series and a screen fit for each source → the report"""


rule table:
    input:
        plan.each("curvature.json"),
    output:
        report(planning.TABLE, category="Tables"),
        report("arcs.ecsv", category="Tables"),
    log:
        "logs/table.log",
    params:
        settings=lambda wildcards: plan.table_job(),
    threads: 4
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage(rule, params.settings, [*output, *input], log, threads)


# One job for all sources, because their names are known only once the files have been read.
rule sources:
    input:
        tables=rules.table.output,
        simulated=list(plan.made_by),
    output:
        report(
            directory("sources"),
            patterns=["{source}/{figure}.png"],
            category="Sources",
            labels={"source": "{source}", "figure": "{figure}"},
        ),
    log:
        "logs/sources.log",
    params:
        settings=lambda wildcards: plan.sources_job(),
    threads: 4
    resources:
        mem_mb=1500,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage(rule, params.settings, [*input.tables, *output], log, threads)


rule page:
    input:
        planning.TABLE,
        rules.sources.output,
    output:
        planning.REPORT,
    log:
        "logs/report.log",
    params:
        settings=shared_settings(),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10 + len(plan.by_id) // 500,
    run:
        run_stage("report", params.settings, [*input, *output], log, threads)
