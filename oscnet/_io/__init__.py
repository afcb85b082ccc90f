"""Results as Datasets and as files, and models as JSON."""
