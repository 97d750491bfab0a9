"""Installs a site on its boards, over SSH."""
