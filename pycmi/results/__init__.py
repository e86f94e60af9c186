"""What a fit returns, and the ways to read, show and keep it."""
