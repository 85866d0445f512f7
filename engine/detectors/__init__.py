"""The detection schemes and classifiers. Each holds running state only."""
