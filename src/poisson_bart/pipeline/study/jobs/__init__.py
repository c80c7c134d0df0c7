"""One module for each kind of job, so that an edit reruns only the jobs that use it."""
