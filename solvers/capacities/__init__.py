"""Sites that fill up: a costing for `ruled`. A set's cost is a transportation problem, and a gain a knapsack."""
