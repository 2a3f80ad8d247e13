"""The `mtcsc` command, its sources and sinks, and the jobs that it runs."""
