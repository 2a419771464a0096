rule execute_noisy:
    """Stage 4: noisy values, simulated or measured."""
    input:
        job_inputs,
    output:
        artifact("execute_noisy"),
    log:
        log_of("execute_noisy"),
    localrule: session.stays_local("execute_noisy")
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


rule draw_shots:
    """Finite shots from simulated values, so that a new count repeats no simulation."""
    input:
        job_inputs,
    output:
        artifact("draw_shots"),
    log:
        log_of("draw_shots"),
    localrule: session.stays_local("draw_shots")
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


rule simulate_exact:
    """Stage 5: exact values of the training circuits."""
    input:
        job_inputs,
    output:
        artifact("simulate_exact"),
    log:
        log_of("simulate_exact"),
    localrule: session.stays_local("simulate_exact")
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


