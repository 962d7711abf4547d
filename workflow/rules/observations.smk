"""file → dynamic.zarr → secondary.zarr → curvature.json → diagram.zarr → screen.zarr → overview.png

Each job names its own log. Snakemake would leave a file for every log that a rule declares.
"""


rule demo:
    input:
        unless_current("demo"),
    output:
        truth=planning.DEMO_TRUTH,
        ephemeris=planning.DEMO_EPHEMERIS,
    log:
        "logs/demo.log",
    params:
        job=job_of("demo"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    run:
        run_stage(stages.demo.run, params.job, input, output, threads)


rule dynamic:
    input:
        unless_current("dynamic"),
        of_observation(lambda one: list(one.made_by)),
    output:
        dynamic=product("dynamic"),
    params:
        job=job_of("dynamic"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=7),
        runtime=minutes_for,
    run:
        run_stage(stages.dynamic.run, params.job, input, output, threads)


rule secondary:
    input:
        unless_current("secondary"),
        dynamic=rules.dynamic.output,
    output:
        secondary=product("secondary"),
    params:
        job=job_of("secondary"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=1),
        runtime=minutes_for,
    run:
        run_stage(stages.secondary.run, params.job, input, output, threads)


rule curvature:
    input:
        unless_current("curvature"),
        dynamic=rules.dynamic.output,
        secondary=rules.secondary.output,
    output:
        curvature=product("curvature"),
    params:
        job=job_of("curvature"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(stages.curvature.run, params.job, input, output, threads)


rule diagram:
    input:
        unless_current("diagram"),
        secondary=rules.secondary.output,
        curvature=rules.curvature.output,
    output:
        diagram=product("diagram"),
    params:
        job=job_of("diagram"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.diagram.run, params.job, input, output, threads)


rule lines:
    input:
        unless_current("lines"),
        secondary=rules.secondary.output,
        diagram=rules.diagram.output,
    output:
        found=product("found"),
    params:
        job=job_of("lines"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.lines.run, params.job, input, output, threads)


rule screen:
    input:
        unless_current("screen"),
        secondary=rules.secondary.output,
        diagram=rules.diagram.output,
        found=branch(of_observation(lambda one: one.settings.screen.find_lines), [product("found")], []),
    output:
        screen=product("screen"),
    params:
        job=job_of("screen"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.screen.run, params.job, input, output, threads)


rule overview:
    input:
        unless_current("overview"),
        dynamic=rules.dynamic.output,
        secondary=rules.secondary.output,
        curvature=rules.curvature.output,
        diagram=rules.diagram.output,
        screen=rules.screen.output,
    output:
        overview=product("overview"),
        thumbnail=product("thumbnail"),
    params:
        job=job_of("overview"),
    threads: 1
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(stages.overview.run, params.job, input, output, threads)


rule wavefield:
    input:
        unless_current("wavefield"),
        dynamic=rules.dynamic.output,
        curvature=rules.curvature.output,
    output:
        wavefield=product("wavefield"),
        figure=product("figure"),
    params:
        job=job_of("wavefield"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=9),
        runtime=minutes_for,
    run:
        run_stage(stages.wavefield.run, params.job, input, output, threads)


# In a large archive, this stands in for all the rules above.
rule batch:
    input:
        always,
    output:
        temp(touch(planning.BATCHES + "/{number}")),
    threads: 1
    resources:
        mem_mb=lambda wildcards: max(one.memory_mb(9) for one in plan.batch(wildcards.number).values()),
        runtime=lambda wildcards: sum(4 * one.minutes for one in plan.batch(wildcards.number).values()),
    run:
        run_batch(plan, wildcards.number)
