# From events to fits. Priorities start the longest jobs first.
# Never mark a compiled file ancient(): while its job is due, Snakemake would then overlook every
# other change to the jobs that wait for it.


rule compile_numba:
    """Compile the sampler once. The paper's prior does not wait for the field's part of it."""
    output:
        COMPILED,
    log:
        f"{RESULTS}/logs/compile_numba.log",
    priority: 100
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(15),
    params:
        task=make_task("compile_numba", field=False),
    shell:
        JOB


use rule compile_numba as compile_field with:
    input:
        COMPILED,
    output:
        LAYOUT.compiled("field"),
    log:
        f"{RESULTS}/logs/compile_field.log",
    params:
        task=make_task("compile_numba", field=True),


rule compile_stan:
    """Compile the Cox process once."""
    output:
        LAYOUT.compiled("stan"),
    log:
        f"{RESULTS}/logs/compile_stan.log",
    priority: 100
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(3500),
        runtime=minutes(15),
    params:
        task=make_task("compile_stan"),
    shell:
        JOB


rule fit:
    """Fit BART to all events."""
    input:
        LAYOUT.events("{scenario}"),
        compiled_for_key,
    output:
        LAYOUT.fit("{scenario}", "{key}"),
    log:
        LAYOUT.log("{scenario}", "fit-{key}"),
    priority: 50
    group:
        "fits"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of_fit,
        runtime=minutes_of_fits(10),
    params:
        task=lambda wildcards: PLAN.fit_task(wildcards.scenario, wildcards.key),
    shell:
        JOB


rule lgcp:
    """Fit the log-Gaussian Cox process to all events."""
    input:
        LAYOUT.events("{scenario}"),
        LAYOUT.compiled("stan"),
    output:
        LAYOUT.lgcp("{scenario}", "{key}"),
    log:
        LAYOUT.log("{scenario}", "lgcp-{key}"),
    priority: 60
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(20),
    params:
        task=lambda wildcards: PLAN.fit_task(wildcards.scenario, wildcards.key),
    shell:
        JOB
