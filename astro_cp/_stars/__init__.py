"""The one input type, and its checks."""
