"""All that a solve must be trusted for: the judges, which measure, and the ledger, which keeps what they pass."""
