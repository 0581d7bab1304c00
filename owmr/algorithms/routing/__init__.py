"""Tours, subtour cuts, and the remove-and-reinsert heuristic."""
