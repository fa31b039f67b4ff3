"""A k-median problem as numbers: its distances, and the index through which the engines read them."""
