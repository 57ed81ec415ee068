"""Pyramids, blending and measurements that methods and scores share."""
