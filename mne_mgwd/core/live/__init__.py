"""The fitted models on a stream: the same decisions, from the past and a short look ahead."""
