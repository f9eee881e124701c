"""The biology: `rates` from growth and survival, and the `year` that they drive."""
