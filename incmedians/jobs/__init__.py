"""One function for each job: check the request, run an engine, and label its answer."""
