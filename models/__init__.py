"""What is described: schemes, samples, families, priors, quantities and the likelihood."""

from censura.models.cache_folder import ensure_cache_folder

ensure_cache_folder()
