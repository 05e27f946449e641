"""The gridding methods. Each makes a surface from arrays of stations."""
