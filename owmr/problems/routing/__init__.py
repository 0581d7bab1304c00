"""What inventory routing and production routing share: parts of their formulations, and their methods."""
