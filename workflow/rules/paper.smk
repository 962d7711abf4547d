"""The paper's figures, from the products that the ordinary rules make of one observation."""


def paper_settings(*names):
    settings = plan.observations[planning.PAPER_OBSERVATION].settings
    return lambda wildcards: job(settings, *names)


rule standin:
    output:
        data=planning.STANDIN,
    log:
        "paper/logs/standin.log",
    params:
        job=paper_settings("paper"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_stage(stages.standin.run, params.job, input, output, log, threads)


rule paper:
    input:
        dynamic=planning.PAPER_OBSERVATION + "/dynamic.zarr",
        secondary=planning.PAPER_OBSERVATION + "/secondary.zarr",
        curvature=planning.PAPER_OBSERVATION + "/curvature.json",
        diagram=planning.PAPER_OBSERVATION + "/diagram.zarr",
        screen=planning.PAPER_OBSERVATION + "/screen.zarr",
    output:
        expand("paper/figure{number:02d}.{kind}", number=range(1, 15), kind=["png", "pdf"]),
        page=planning.PAPER_PAGE,
        numbers="paper/numbers.json",
    log:
        "paper/logs/figures.log",
    params:
        job=paper_settings("paper", "curvature"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_stage(stages.paper.run, params.job, input, output, log, threads)
