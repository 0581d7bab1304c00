"""Instances, plans, prices and errors: what every problem shares."""
