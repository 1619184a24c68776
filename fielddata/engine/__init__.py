"""The pair and resampling engine under every statistic."""
