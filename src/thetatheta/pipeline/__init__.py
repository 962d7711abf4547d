"""What surrounds the rules: planning, launching, workers and the closing summary."""
