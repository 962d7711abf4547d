"""The paper's figures, from the products that the ordinary rules make of one observation."""


def paper_settings(*names):
    settings = plan.observations[planning.PAPER_OBSERVATION].settings
    return lambda wildcards: job(settings, *names)


rule standin:
    output:
        planning.STANDIN,
    log:
        "paper/logs/standin.log",
    params:
        settings=paper_settings("paper"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_stage("paper.standin", params.settings, output, log, threads)


rule paper:
    input:
        expand(
            planning.PAPER_OBSERVATION + "/{product}",
            product=["dynamic.zarr", "secondary.zarr", "curvature.json", "diagram.zarr", "screen.zarr"],
        ),
    output:
        planning.PAPER_PAGE,
        "paper/numbers.json",
        expand("paper/figure{number:02d}.{kind}", number=range(1, 15), kind=["png", "pdf"]),
    log:
        "paper/logs/figures.log",
    params:
        settings=paper_settings("paper", "curvature"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_stage("paper.figures", params.settings, [planning.PAPER_OBSERVATION, output[0]], log, threads)
