"""Whole workflows, from files to report: scheduled jobs and the demo. The public functions are in `spreadskill`."""
