"""Between tables with a row per observation and frames with a row per sample."""
