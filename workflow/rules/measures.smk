# From fits to one table of numbers for each scenario.


rule measure_fits:
    """Measure a scenario's fits."""
    input:
        LAYOUT.events("{scenario}"),
        lambda wildcards: PLAN.compiled_for(*RUN.scenarios[wildcards.scenario].fits),
        lambda wildcards: PLAN.fit_files(wildcards.scenario),
    output:
        LAYOUT.measured("{scenario}", "fits"),
    log:
        LAYOUT.log("{scenario}", "measure-fits"),
    priority: 40
    group:
        "measures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=minutes(10),
    params:
        task=lambda wildcards: PLAN.measure_fits_task(wildcards.scenario),
    shell:
        JOB


rule measure_baselines:
    """Fit and measure a scenario's baselines."""
    input:
        LAYOUT.events("{scenario}"),
        lambda wildcards: PLAN.lgcp_files(wildcards.scenario),
    output:
        LAYOUT.measured("{scenario}", "baselines"),
    log:
        LAYOUT.log("{scenario}", "measure-baselines"),
    priority: 40
    group:
        "baselines"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        task=lambda wildcards: PLAN.measure_baselines_task(wildcards.scenario),
    shell:
        JOB


rule lpo:
    """Refit without each part of the events, for D_LPO. The refits are not kept."""
    input:
        LAYOUT.events("{scenario}"),
        compiled_for_key,
    output:
        LAYOUT.measured("{scenario}", "lpo-{key}"),
    log:
        LAYOUT.log("{scenario}", "lpo-{key}"),
    priority: 56
    group:
        "lpo"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of_fit,
        runtime=minutes_of_fits(20, lambda measures: measures.parts),
    params:
        task=lambda wildcards: PLAN.lpo_task(wildcards.scenario, wildcards.key),
    shell:
        JOB


rule thinning:
    """Refit on p-thinned events and score the rest. The refits are not kept."""
    input:
        LAYOUT.events("{scenario}"),
        compiled_for_key,
    output:
        LAYOUT.measured("{scenario}", "thinning-{key}"),
    log:
        LAYOUT.log("{scenario}", "thinning-{key}"),
    priority: 53
    group:
        "thinning"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of_fit,
        runtime=minutes_of_fits(20, lambda measures: measures.thinning.splits),
    params:
        task=lambda wildcards: PLAN.thinning_task(wildcards.scenario, wildcards.key),
    shell:
        JOB


rule gather:
    """Gather a scenario's numbers into one table."""
    input:
        lambda wildcards: PLAN.measured_files(wildcards.scenario),
    output:
        numbers_file("{scenario}"),
    log:
        LAYOUT.log("{scenario}", "gather"),
    priority: 90
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(200),
        runtime=minutes(10),
    params:
        task=lambda wildcards: make_task("gather", name=wildcards.scenario),
    shell:
        JOB
