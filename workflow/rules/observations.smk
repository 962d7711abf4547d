"""file → dynamic.zarr → secondary.zarr → curvature.json → overview.png"""

OBSERVATION = "observations/{observation}/"


wildcard_constraints:
    observation="[^/]+",


def threads_for(wildcards):
    return plan.threads(wildcards.observation)


def memory_for(copies):
    return lambda wildcards: plan.memory_mb(wildcards.observation, copies)


def section(*names):
    # As a function, because Snakemake would read the braces of a plain string as wildcards.
    return lambda wildcards: plan.section(*names)


rule demo:
    output:
        DEMO_TRUTH,
    log:
        "logs/demo.log",
    params:
        settings=section("demo"),
    threads: 1
    resources:
        mem_mb=700,
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)


rule dynamic:
    input:
        [DEMO_TRUTH] if plan.is_demo else [],
    output:
        directory(OBSERVATION + "dynamic.zarr"),
    log:
        OBSERVATION + "logs/dynamic.log",
    params:
        settings=section("clean"),
        file=lambda wildcards: plan.file(wildcards.observation),
        fingerprint=lambda wildcards: plan.fingerprint(wildcards.observation),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=7),
    run:
        run_stage(rule, params.settings, [params.file, *output], log, threads)


rule secondary:
    input:
        rules.dynamic.output,
    output:
        directory(OBSERVATION + "secondary.zarr"),
    log:
        OBSERVATION + "logs/secondary.log",
    params:
        settings=section("secondary"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=1),
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)


rule curvature:
    input:
        rules.dynamic.output,
        rules.secondary.output,
    output:
        OBSERVATION + "curvature.json",
    log:
        OBSERVATION + "logs/curvature.log",
    params:
        settings=section("curvature"),
    threads: threads_for
    resources:
        mem_mb=memory_for(copies=4),
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)


rule overview:
    input:
        rules.dynamic.output,
        rules.secondary.output,
        rules.curvature.output,
    output:
        OBSERVATION + "overview.png",
    log:
        OBSERVATION + "logs/overview.log",
    params:
        settings=section(),
    threads: 1
    resources:
        mem_mb=memory_for(copies=4),
    run:
        run_stage(rule, params.settings, [*input, *output], log, threads)
