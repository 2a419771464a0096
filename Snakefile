# vnCDR error mitigation. config/README.md has the config's keys.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/job.smk"
include: "workflow/rules/circuits.smk"
include: "workflow/rules/execution.smk"
include: "workflow/rules/estimation.smk"
include: "workflow/rules/results.smk"


onstart:
    session.start(on_cluster=workflow.non_local_exec, in_conda=IN_CONDA)
    drop_default_rate_limit()


onsuccess:
    session.succeed()


rule all:
    default_target: True
    input:
        final_results(),
    localrule: True
