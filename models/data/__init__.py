"""What was observed: samples, batches of them, and the plans that produce them."""
