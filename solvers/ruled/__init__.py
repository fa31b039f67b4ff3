"""The one engine for money and rules: sets and nested plans under linear side constraints on the open sites."""
