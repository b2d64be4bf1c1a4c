"""From a stock and a model to the engine's padded arrays."""
