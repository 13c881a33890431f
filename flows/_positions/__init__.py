"""The steps of `import` and `statement`: what a desk really sold, and what that earned."""
