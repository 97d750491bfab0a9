"""The Gaussian process on pooled places, for whatever the paper's filter cannot carry.

    y = trend(x) + f(x) + b + anomaly + noise

The trend is a constant, or the path loss from a source. b is a place's own offset, and the
anomaly its heavy tail. A place that heard nothing either lies below the floor, or has missed.
"""
