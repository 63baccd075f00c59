"""Figures in one house style. Functions take results and an Axes."""
