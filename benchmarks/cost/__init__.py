"""What the monitor costs beside its peers, on the same work in the same run."""
