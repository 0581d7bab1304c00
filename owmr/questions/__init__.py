"""Questions about a result: how it differs from another, and why it orders when it does."""
