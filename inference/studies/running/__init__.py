"""Run a study: in chunks, on workers, with a folder to resume from."""
