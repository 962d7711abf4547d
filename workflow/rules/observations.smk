"""file → dynamic.zarr → secondary.zarr → curvature.json → diagram.zarr → screen.zarr → overview.png"""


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
        run_stage(stages.demo.run, params.job, input, output, log, threads)


rule dynamic:
    input:
        unless_current("dynamic"),
        of_observation(lambda one: list(one.made_by)),
    output:
        dynamic=FOLDER + store("dynamic"),
    log:
        FOLDER + "dynamic.log",
    params:
        job=job_of("dynamic"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=7),
        runtime=minutes_for,
    run:
        run_stage(stages.dynamic.run, params.job, input, output, log, threads)


rule secondary:
    input:
        unless_current("secondary"),
        dynamic=rules.dynamic.output,
    output:
        secondary=FOLDER + store("secondary"),
    log:
        FOLDER + "secondary.log",
    params:
        job=job_of("secondary"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=1),
        runtime=minutes_for,
    run:
        run_stage(stages.secondary.run, params.job, input, output, log, threads)


rule curvature:
    input:
        unless_current("curvature"),
        dynamic=rules.dynamic.output,
        secondary=rules.secondary.output,
    output:
        curvature=FOLDER + "curvature.json",
    log:
        FOLDER + "curvature.log",
    params:
        job=job_of("curvature"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(stages.curvature.run, params.job, input, output, log, threads)


rule diagram:
    input:
        unless_current("diagram"),
        secondary=rules.secondary.output,
        curvature=rules.curvature.output,
    output:
        diagram=FOLDER + store("diagram"),
    log:
        FOLDER + "diagram.log",
    params:
        job=job_of("diagram"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.diagram.run, params.job, input, output, log, threads)


rule lines:
    input:
        unless_current("lines"),
        secondary=rules.secondary.output,
        diagram=rules.diagram.output,
    output:
        found=FOLDER + "found_lines.ecsv",
    log:
        FOLDER + "lines.log",
    params:
        job=job_of("lines"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.lines.run, params.job, input, output, log, threads)


rule screen:
    input:
        unless_current("screen"),
        secondary=rules.secondary.output,
        diagram=rules.diagram.output,
        found=branch(of_observation(lambda one: one.settings.screen.find_lines), [FOLDER + "found_lines.ecsv"], []),
    output:
        screen=FOLDER + store("screen"),
    log:
        FOLDER + "screen.log",
    params:
        job=job_of("screen"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=3),
        runtime=minutes_for,
    run:
        run_stage(stages.screen.run, params.job, input, output, log, threads)


rule overview:
    input:
        unless_current("overview"),
        dynamic=rules.dynamic.output,
        secondary=rules.secondary.output,
        curvature=rules.curvature.output,
        diagram=rules.diagram.output,
        screen=rules.screen.output,
    output:
        overview=FOLDER + "overview.png",
        thumbnail=FOLDER + "thumbnail.jpg",
    log:
        FOLDER + "overview.log",
    params:
        job=job_of("overview"),
    threads: 1
    resources:
        mem_mb=memory_for(copies=4),
        runtime=minutes_for,
    run:
        run_stage(stages.overview.run, params.job, input, output, log, threads)


rule wavefield:
    input:
        unless_current("wavefield"),
        dynamic=rules.dynamic.output,
        curvature=rules.curvature.output,
    output:
        wavefield=FOLDER + store("wavefield"),
        figure=FOLDER + "wavefield.png",
    log:
        FOLDER + "wavefield.log",
    params:
        job=job_of("wavefield"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=9),
        runtime=minutes_for,
    run:
        run_stage(stages.wavefield.run, params.job, input, output, log, threads)
