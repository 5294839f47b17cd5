"""Tangent planes in place of cones, so that HiGHS can solve them."""
