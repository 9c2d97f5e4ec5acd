"""What a new run takes from earlier runs and tables, with `--from` and `--reuse`."""
