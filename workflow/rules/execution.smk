rule execute_noisy:
    """Stage 4: simulated noisy values."""
    input:
        job_inputs,
    output:
        artifact("execute_noisy"),
    log:
        log_of("execute_noisy"),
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


if session.device_keys():

    ruleorder: execute_on_device > execute_noisy

    rule execute_on_device:
        """Stage 4: measured noisy values. It waits on others, so it has no time limit or retry."""
        input:
            job_inputs,
        output:
            artifact("execute_noisy"),
        log:
            log_of("execute_noisy"),
        wildcard_constraints:
            key="|".join(session.device_keys()),
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            local_mb=job_local_memory,
        params:
            call=job_call,
        shell:
            COMMAND

    # Snakemake reads `retries: 0` as no setting at all.
    rules.execute_on_device.rule.restart_times = 0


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
