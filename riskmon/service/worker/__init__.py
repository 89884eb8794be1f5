"""All that runs on the worker's thread, the only one that changes plants and writes the store."""
