"""Every curvature.json → curvatures.ecsv"""


rule table:
    input:
        plan.each("curvature.json"),
    output:
        planning.TABLE,
    log:
        "logs/table.log",
    params:
        settings=shared_settings(),
    threads: 4
    resources:
        mem_mb=1000,
    run:
        run_stage(rule, params.settings, [*output, *input], log, threads)
