"""One call from a sample to every estimate, interval and diagnostic."""
