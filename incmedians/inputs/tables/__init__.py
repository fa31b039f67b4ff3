"""From any file or frame with rows and columns to a `Sheet`, and what its columns hold."""
