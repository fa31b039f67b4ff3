"""A k-median problem as numbers: its distances, and each customer's sorted list of sites."""
