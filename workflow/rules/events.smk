# From scenario files to events.


rule record_run:
    """Write down the run's settings."""
    output:
        RUN_FILE,
    log:
        f"{RESULTS}/logs/record_run.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(200),
        runtime=minutes(10),
    params:
        task=lambda wildcards: PLAN.run_task(),
    shell:
        JOB


rule record_scenario:
    """Write down a scenario, with its defaults filled in."""
    output:
        LAYOUT.scenario("{scenario}"),
    log:
        LAYOUT.log("{scenario}", "record"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(200),
        runtime=minutes(10),
    params:
        task=lambda wildcards: PLAN.scenario_task(wildcards.scenario),
    shell:
        JOB


rule events:
    """Simulate a scenario's events, or read them."""
    input:
        lambda wildcards: PLAN.data_files(wildcards.scenario),
    output:
        LAYOUT.events("{scenario}"),
    log:
        LAYOUT.log("{scenario}", "events"),
    priority: 80
    group:
        "events"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        task=lambda wildcards: PLAN.events_task(wildcards.scenario),
    shell:
        JOB


# The catalogue is an output only when it is asked for and absent, so no run ever replaces one.
if DOWNLOADING and RUN.usgs and not Path(RUN.earthquakes).exists():

    rule download_earthquakes:
        """Fetch the catalogue from the USGS."""
        output:
            RUN.earthquakes,
        log:
            f"{RESULTS}/logs/download_earthquakes.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(500),
            runtime=minutes(10),
        params:
            task=make_task("download", service=RUN.usgs_service, query=RUN.usgs),
        shell:
            JOB

else:

    rule download_earthquakes:
        input:
            [RUN.earthquakes] if RUN.usgs else [],
