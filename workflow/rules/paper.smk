"""The paper's figures, from the products that the ordinary rules make of one observation."""


rule standin:
    input:
        unless_current("standin"),
    output:
        data=planning.STANDIN,
    log:
        "paper/logs/standin.log",
    params:
        job=job_of("standin"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_stage(stages.standin.run, params.job, input, output, threads)


rule paper:
    input:
        unless_current("paper"),
        dynamic=product("dynamic", planning.PAPER_OBSERVATION),
        secondary=product("secondary", planning.PAPER_OBSERVATION),
        curvature=product("curvature", planning.PAPER_OBSERVATION),
        diagram=product("diagram", planning.PAPER_OBSERVATION),
        screen=product("screen", planning.PAPER_OBSERVATION),
    output:
        planning.PAPER_FIGURES,
        page=planning.PAPER_PAGE,
        numbers="paper/numbers.json",
    log:
        "paper/logs/figures.log",
    params:
        job=job_of("paper"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_stage(stages.paper.run, params.job, input, output, threads)
