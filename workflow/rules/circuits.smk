rule generate_circuits:
    """Stage 1: target circuits and their Pauli terms."""
    input:
        job_inputs,
    output:
        artifact("generate_circuits"),
    log:
        log_of("generate_circuits"),
    localrule: session.stays_local("generate_circuits")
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


rule sample_training:
    """Stage 2: near-Clifford training circuits."""
    input:
        job_inputs,
    output:
        artifact("sample_training"),
    log:
        log_of("sample_training"),
    localrule: session.stays_local("sample_training")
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


rule expand_noise:
    """Stage 3: which circuit runs at which level, in which basis."""
    input:
        job_inputs,
    output:
        artifact("expand_noise"),
    log:
        log_of("expand_noise"),
    localrule: session.stays_local("expand_noise")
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
