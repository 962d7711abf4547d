"""The paper's figures, from the products that the ordinary rules make of one observation."""


rule standin:
    input:
        shared_inputs("standin", shared.STANDIN),
    output:
        at(shared.STANDIN),
    log:
        at("paper/logs/standin.log"),
    params:
        job=job_of("standin"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    conda:
        ENVIRONMENT
    run:
        binding.run(params.job, threads, input, conda_env)


rule paper:
    input:
        shared_inputs(
            "paper",
            shared.PAPER_PAGE,
            *(stage_table.path_of(product, shared.PAPER_OBSERVATION) for product in shared.PAPER_READS),
        ),
    output:
        [at(path) for path in shared.PAPER_FIGURES],
        at(shared.PAPER_PAGE),
        at(shared.PAPER_NUMBERS),
    log:
        at("paper/logs/figures.log"),
    params:
        job=job_of("paper"),
    threads: 8
    resources:
        mem_mb=3500,
        runtime=15,
    conda:
        ENVIRONMENT
    run:
        binding.run(params.job, threads, input, conda_env)
