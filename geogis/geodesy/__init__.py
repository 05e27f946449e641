"""Surveying, geoids, datums and field astronomy."""
