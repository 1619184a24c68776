"""The causes of synchrony, estimated from time series with the model of Kendall et al. (2000)."""
