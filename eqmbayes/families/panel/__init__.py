"""Independent units that share a process and a mean: `Pooled`, and one series by itself."""
