"""`scorefollow open`: scores, inputs, takes and reports, all from the browser."""
