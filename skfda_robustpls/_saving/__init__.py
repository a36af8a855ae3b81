"""The pickle format, and the migrations from earlier ones."""
