"""From stations to a grid."""
