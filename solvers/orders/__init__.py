"""Opening orders: the search for a good one, and bounds on all."""
