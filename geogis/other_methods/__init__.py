"""Methods beside gravity, each in a package of its own. The gravity chain imports none of them."""
