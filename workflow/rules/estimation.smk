rule fit_regression:
    """Stage 6: coefficients, residuals and diagnostics."""
    input:
        job_inputs,
    output:
        artifact("fit_regression"),
    log:
        log_of("fit_regression"),
    localrule: session.stays_local("fit_regression")
    conda:
        ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
        local_mb=job_local_memory,
    params:
        call=job_call,
    shell:
        COMMAND


rule apply_correction:
    """Stage 7: estimates by method."""
    input:
        job_inputs,
    output:
        artifact("apply_correction"),
    log:
        log_of("apply_correction"),
    localrule: session.stays_local("apply_correction")
    conda:
        ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
        local_mb=job_local_memory,
    params:
        call=job_call,
    shell:
        COMMAND
