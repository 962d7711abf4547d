"""file → dynamic.zarr → secondary.zarr → curvature.json → diagram.zarr → screen.zarr → overview.png"""


rule demo:
    output:
        planning.DEMO_TRUTH,
        planning.DEMO_EPHEMERIS,
    log:
        "logs/demo.log",
    params:
        settings=shared_settings("demo"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    run:
        run_stage(rule, params.settings, output, log, threads)


rule dynamic:
    input:
        of_observation(lambda one: list(one.made_by)),
    output:
        directory(FOLDER + "dynamic.zarr"),
    log:
        FOLDER + "logs/dynamic.log",
    params:
        settings=of_observation(lambda one: one.reading_job()),
        file=of_observation(lambda one: str(one.file)),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=7),
        runtime=minutes_for,
    run:
        run_stage(rule, params.settings, [params.file, *output], log, threads)


rule secondary:
    input:
        rules.dynamic.output,
    output:
        directory(FOLDER + "secondary.zarr"),
    log:
        FOLDER + "logs/secondary.log",
    params:
        settings=own_settings("secondary"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=1),
        runtime=minutes_for,
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)


rule curvature:
    input:
        rules.dynamic.output,
        rules.secondary.output,
    output:
        FOLDER + "curvature.json",
    log:
        FOLDER + "logs/curvature.log",
    params:
        settings=of_observation(lambda one: one.analysis_job("curvature")),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)


rule diagram:
    input:
        rules.secondary.output,
        rules.curvature.output,
    output:
        directory(FOLDER + "diagram.zarr"),
    log:
        FOLDER + "logs/diagram.log",
    params:
        settings=of_observation(lambda one: one.analysis_job("diagram")),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)


rule lines:
    input:
        rules.secondary.output,
        rules.diagram.output,
    output:
        FOLDER + "found_lines.ecsv",
    log:
        FOLDER + "logs/lines.log",
    params:
        settings=of_observation(lambda one: one.job(significance=one.settings.screen.line_significance)),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage("screen.find", params.settings, [*input, *output], log, threads)


rule screen:
    input:
        rules.secondary.output,
        rules.diagram.output,
        branch(of_observation(lambda one: one.settings.screen.find_lines), [FOLDER + "found_lines.ecsv"], []),
    output:
        directory(FOLDER + "screen.zarr"),
    log:
        FOLDER + "logs/screen.log",
    params:
        settings=of_observation(lambda one: one.analysis_job("screen")),
        lines=of_observation(lambda one: str(one.lines)),
        fingerprint=of_observation(lambda one: fingerprint(one.lines)),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(rule, params.settings, [*input[:2], params.lines, *output, *input[2:]], log, threads)


rule overview:
    input:
        rules.dynamic.output,
        rules.secondary.output,
        rules.curvature.output,
        rules.diagram.output,
        rules.screen.output,
    output:
        FOLDER + "overview.png",
    log:
        FOLDER + "logs/overview.log",
    params:
        settings=own_settings(),
    threads: 1
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)


rule wavefield:
    input:
        rules.dynamic.output,
        rules.curvature.output,
    output:
        directory(FOLDER + "wavefield.zarr"),
        FOLDER + "wavefield.png",
    log:
        FOLDER + "logs/wavefield.log",
    params:
        settings=own_settings(),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=9),
        runtime=minutes_for,
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)
