"""The paper's figures, from the products that the ordinary rules make of one observation."""


rule standin:
    input:
        shared_inputs("standin", shared.STANDIN),
    output:
        shared.STANDIN,
    log:
        "paper/logs/standin.log",
    params:
        job=job_of("standin"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_job(params.job, threads, input)


rule paper:
    input:
        shared_inputs(
            "paper",
            shared.PAPER_PAGE,
            *(stage_table.path_of(product, shared.PAPER_OBSERVATION) for product in shared.PAPER_READS),
        ),
    output:
        shared.PAPER_FIGURES,
        shared.PAPER_PAGE,
        shared.PAPER_NUMBERS,
    log:
        "paper/logs/figures.log",
    params:
        job=job_of("paper"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    run:
        run_job(params.job, threads, input)
