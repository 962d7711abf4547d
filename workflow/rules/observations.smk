"""file → dynamic.zarr → secondary.zarr → curvature.json → diagram.zarr → screen.zarr → overview.png"""


rule demo:
    output:
        truth=planning.DEMO_TRUTH,
        ephemeris=planning.DEMO_EPHEMERIS,
    log:
        "logs/demo.log",
    params:
        job=shared_settings("demo"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    run:
        run_stage(stages.demo.run, params.job, input, output, log, threads)


rule dynamic:
    input:
        of_observation(lambda one: list(one.made_by)),
    output:
        dynamic=directory(FOLDER + "dynamic.zarr"),
    log:
        FOLDER + "logs/dynamic.log",
    params:
        job=of_observation(lambda one: one.reading_job()),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=7),
        runtime=minutes_for,
    run:
        run_stage(stages.dynamic.run, params.job, input, output, log, threads)


rule secondary:
    input:
        dynamic=rules.dynamic.output,
    output:
        secondary=directory(FOLDER + "secondary.zarr"),
    log:
        FOLDER + "logs/secondary.log",
    params:
        job=own_settings("secondary"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=1),
        runtime=minutes_for,
    run:
        run_stage(stages.secondary.run, params.job, input, output, log, threads)


rule curvature:
    input:
        dynamic=rules.dynamic.output,
        secondary=rules.secondary.output,
    output:
        curvature=FOLDER + "curvature.json",
    log:
        FOLDER + "logs/curvature.log",
    params:
        job=of_observation(lambda one: one.analysis_job("curvature")),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(stages.curvature.run, params.job, input, output, log, threads)


rule diagram:
    input:
        secondary=rules.secondary.output,
        curvature=rules.curvature.output,
    output:
        diagram=directory(FOLDER + "diagram.zarr"),
    log:
        FOLDER + "logs/diagram.log",
    params:
        job=of_observation(lambda one: one.analysis_job("diagram")),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.diagram.run, params.job, input, output, log, threads)


rule lines:
    input:
        secondary=rules.secondary.output,
        diagram=rules.diagram.output,
    output:
        found=FOLDER + "found_lines.ecsv",
    log:
        FOLDER + "logs/lines.log",
    params:
        job=of_observation(lambda one: one.job(significance=one.settings.screen.line_significance)),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.lines.run, params.job, input, output, log, threads)


rule screen:
    input:
        secondary=rules.secondary.output,
        diagram=rules.diagram.output,
        found=branch(of_observation(lambda one: one.settings.screen.find_lines), [FOLDER + "found_lines.ecsv"], []),
    output:
        screen=directory(FOLDER + "screen.zarr"),
    log:
        FOLDER + "logs/screen.log",
    params:
        job=of_observation(lambda one: one.screen_job()),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.screen.run, params.job, input, output, log, threads)


rule overview:
    input:
        dynamic=rules.dynamic.output,
        secondary=rules.secondary.output,
        curvature=rules.curvature.output,
        diagram=rules.diagram.output,
        screen=rules.screen.output,
    output:
        overview=FOLDER + "overview.png",
    log:
        FOLDER + "logs/overview.log",
    params:
        job=own_settings(),
    threads: 1
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(stages.overview.run, params.job, input, output, log, threads)


rule wavefield:
    input:
        dynamic=rules.dynamic.output,
        curvature=rules.curvature.output,
    output:
        wavefield=directory(FOLDER + "wavefield.zarr"),
        figure=FOLDER + "wavefield.png",
    log:
        FOLDER + "logs/wavefield.log",
    params:
        job=own_settings(),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=9),
        runtime=minutes_for,
    run:
        run_stage(stages.wavefield.run, params.job, input, output, log, threads)
