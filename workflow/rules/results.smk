rule simulate_target:
    """The targets' exact values. Only tables and figures read them."""
    input:
        job_inputs,
    output:
        artifact("simulate_target"),
    log:
        log_of("simulate_target"),
    localrule: session.stays_local("simulate_target")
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


# Each experiment has rules of its own, because its shape decides which files it makes.
for planned in session.sweep.experiments:

    rule:
        name:
            rule_name(planned.tables)
        input:
            inputs_of(planned.tables.key),
        output:
            tables_of(planned.name),
            session.stamp(planned.tables),
        log:
            log_of("tabulate", planned.tables.key),
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            local_mb=local_memory_of(planned.tables.key),
        params:
            call=call_of(planned.tables.key),
        shell:
            COMMAND

    rule:
        name:
            rule_name(planned.figures)
        input:
            inputs_of(planned.figures.key),
        output:
            figures_of(planned.name, planned.figures),
            session.stamp(planned.figures),
        log:
            log_of("plot", planned.figures.key),
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            local_mb=local_memory_of(planned.figures.key),
        params:
            call=call_of(planned.figures.key),
        shell:
            COMMAND


if session.sweep.comparison:

    rule compare_paper:
        """The paper's improvement factors beside ours."""
        input:
            session.inputs(session.sweep.comparison.key),
        output:
            comparison_tables(),
            session.stamp(session.sweep.comparison),
        log:
            log_of("compare_paper", session.sweep.comparison.key),
        localrule: True
        conda:
            ENVIRONMENT
        params:
            call=call_of(session.sweep.comparison.key),
        shell:
            COMMAND
