"""The workflow: scenario, events, fit, measures, report. Nothing in the library imports it."""
