"""The linear programs: fractional medians, chains of them (Section 6), and bidding (Lemma 1)."""
