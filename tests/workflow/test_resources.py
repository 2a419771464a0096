def test_local_jobs_run_side_by_side_only_while_their_memory_fits(finished):
    rules = ["simulate_exact", "expand_noise"]
    arguments = ["--cores", "2", "-p", "--forcerun", *rules, "--until", *rules]

    def events(megabytes):
        lines = finished.run(*arguments, VNCDR_MEMORY_MB=megabytes).splitlines()
        return [line.split()[0] for line in lines if line.startswith(("Execute ", "Finished "))]

    assert events("700") == ["Execute", "Finished", "Execute", "Finished"]
    assert events("2000") == ["Execute", "Finished", "Finished"]
